"""Sends the webhooks in the outbox, as the Standard Webhooks specification describes."""

import asyncio
import base64
import hmac
import logging
import random
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

import httpx
import orjson

from kmeansd.base.errors import Invalid, SettingsError
from kmeansd.engine import Stopped
from kmeansd.runtime.settings import Settings
from kmeansd.runtime.webhook_policy import check_callback_url
from kmeansd.store import Delivery, Job, Outbox
from workers.retry import retry

logger = logging.getLogger(__name__)

MOST_IN_FLIGHT = 32


class Undelivered(Exception):
    """An attempt to deliver a webhook failed. If it is `final`, there is to be no retry."""

    def __init__(self, reason: str, *, final: bool = False) -> None:
        super().__init__(reason)
        self.final = final


def event_body(job: Job, path_prefix: str) -> bytes:
    links = {"self": f"{path_prefix}/v1/jobs/{job.id}"}
    if job.status == "succeeded":
        links["result"] = f"{links['self']}/result"
    assert job.finished_at is not None
    event = {
        "type": f"job.{job.status}",
        "timestamp": datetime.fromtimestamp(job.finished_at, UTC),
        "data": {"id": job.id, "status": job.status, "error": job.error, "links": links},
    }
    return orjson.dumps(event, option=orjson.OPT_UTC_Z)


def signed_headers(message_id: str, body: bytes, secrets: Iterable[bytes]) -> dict[str, str]:
    """Returns a webhook's headers, with one signature for each secret."""
    timestamp = str(int(time.time()))
    content = f"{message_id}.{timestamp}.".encode() + body
    digests = (base64.b64encode(hmac.digest(secret, content, "sha256")) for secret in secrets)
    return {
        "content-type": "application/json",
        "user-agent": "kmeansd",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{digest.decode()}" for digest in digests),
    }


class WebhookSender:
    """Takes due webhooks from the outbox, posts them, and records how each attempt went."""

    def __init__(self, outbox: Outbox, settings: Settings, stop: threading.Event) -> None:
        self.outbox = outbox
        self.settings = settings
        self.stop = stop
        try:
            self.tls = httpx.create_ssl_context()
        except OSError as error:
            raise SettingsError(f"SSL_CERT_FILE must be a PEM file: {error.strerror}.") from None
        self.in_flight: list[threading.Thread] = []

    def send_webhooks(self) -> None:
        """Starts the deliveries that are due, up to MOST_IN_FLIGHT at a time.

        Each has its own thread, so that a slow receiver delays no other.
        """
        lease_seconds = self.settings.webhook_timeout_seconds + self.settings.lease_seconds
        self.in_flight = [thread for thread in self.in_flight if thread.is_alive()]
        while len(self.in_flight) < MOST_IN_FLIGHT and (due := self.outbox.take(lease_seconds)):
            self.in_flight.append(threading.Thread(target=self.deliver, args=[due], daemon=True))
            self.in_flight[-1].start()

    def deliver(self, delivery: Delivery) -> None:
        """Makes one attempt at a delivery, and records its outcome and when any retry is due."""
        fields = {"job_id": delivery.job.id, "attempt": delivery.attempt}
        reason, retry_in = None, None
        try:
            asyncio.run(self._post(delivery))
            logger.info("webhook delivered", extra=fields)
        except Undelivered as error:
            reason = str(error)
            pauses = self.settings.webhook_retry_seconds
            if not error.final and delivery.attempt <= len(pauses):
                # Jitter keeps a receiver that comes back from getting all retries at once.
                retry_in = pauses[delivery.attempt - 1] * random.uniform(1, 1.1)
            logger.warning("webhook not delivered", extra={**fields, "reason": reason})
        with suppress(Stopped):
            retry(lambda: self.outbox.settle(delivery, reason, retry_in), self.stop)

    async def _post(self, delivery: Delivery) -> None:
        """Posts the signed event. Raises Undelivered unless the receiver answers 2xx in time."""
        body = event_body(delivery.job, self.settings.path_prefix)
        headers = signed_headers(f"msg_{delivery.job.id}", body, self.settings.webhook_secrets)
        seconds = self.settings.webhook_timeout_seconds
        try:
            check_callback_url(delivery.url, self.settings)
            # httpx's own timeout is for each read, which a receiver could stretch without end.
            async with (
                asyncio.timeout(seconds),
                httpx.AsyncHTTPTransport(verify=self.tls) as transport,
            ):
                # A bare transport follows no redirect, uses no proxy, and leaves the body unread.
                request = httpx.Request("POST", delivery.url, headers=headers, content=body)
                response = await transport.handle_async_request(request)
                await response.aclose()
        except Invalid as error:
            raise Undelivered(error.detail, final=True) from None
        except TimeoutError:
            raise Undelivered(f"The receiver did not answer within {seconds:g} s.") from None
        except Exception as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise Undelivered("The receiver's certificate is not trusted.") from None
            # Resolvers and TLS raise more kinds than httpx wraps, and each must use up an attempt.
            raise Undelivered(f"The request failed: {type(error).__name__}.") from None
        if not response.is_success:
            note = "; redirects are not followed" if response.is_redirect else ""
            gone = response.status_code == httpx.codes.GONE
            raise Undelivered(f"The receiver answered {response.status_code}{note}.", final=gone)
