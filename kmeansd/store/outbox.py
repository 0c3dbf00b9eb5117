"""The outbox, which holds the webhooks that are yet to be delivered."""

from typing import NamedTuple

from kmeansd.store.connection import Connection
from kmeansd.store.records import Job, decode_fields


class Delivery(NamedTuple):
    """One attempt to deliver a job's webhook. Attempts are numbered from 1."""

    job: Job
    url: str
    attempt: int


class Outbox:
    """Hands out the webhooks that are due, and records how each attempt went.

    The script that ends a job also adds its webhook, so none is missed.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def take(self, lease_seconds: float) -> Delivery | None:
        """Leases a webhook that is due, or returns None if there is none to take.

        Unless it is settled within `lease_seconds`, it falls due again.
        """
        reply = self.connection.run("take_delivery", lease=lease_seconds)
        if reply is None:
            return None
        fields = decode_fields(reply)
        attempt = int(fields["callback_attempts"])
        return Delivery(Job.from_fields(fields), fields["callback_url"], attempt)

    def settle(self, delivery: Delivery, error: str | None, retry_in: float | None = None) -> None:
        """Records the outcome of an attempt.

        Without an `error` the webhook was delivered. With one, it falls due again after `retry_in`
        seconds or, if that is None, has failed for good.
        """
        self.connection.run(
            "settle_delivery",
            id=delivery.job.id,
            attempt=delivery.attempt,
            error=error,
            retry_in=retry_in,
        )
