"""Admits new jobs, datasets and versions of models to the store, through `admit.lua`."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from kmeansd.base.errors import TooLarge
from kmeansd.runtime.settings import Settings
from kmeansd.store.bundles import Bundles, Packed
from kmeansd.store.connection import Connection
from kmeansd.store.errors import (
    BLOB_LAPSED,
    IdempotencyConflict,
    QueueFull,
    QuotaExceeded,
    StorageFull,
    StoreError,
    Unavailable,
)
from kmeansd.store.records import Arrays, Fields, Idempotency, decode_fields, new_id
from kmeansd.store.redis_errors import REDIS_FULL


def digest_of(key: str) -> str:
    return hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()


def idempotency_fields(idempotency: Idempotency) -> dict[str, str]:
    """Returns the arguments of `admit.lua` for a key. Only the key's digest is stored."""
    return {"idempotency": digest_of(idempotency.key), "fingerprint": idempotency.fingerprint}


@dataclass(frozen=True)
class Admission:
    """Makes new records of one kind, subject to quotas and idempotency keys."""

    kind: str
    connection: Connection
    bundles: Bundles
    settings: Settings

    def create(
        self,
        id: str,
        owner: str,
        arrays: Arrays,
        fields: Mapping[str, str],
        idempotency: Idempotency | None,
        queue_entry: Sequence[Any] = (),
        promote: bool | None = None,
    ) -> tuple[Fields, bool]:
        """Stores the arrays as the input of a new record. Returns the record, and whether it is
        new.

        A request that repeats one under the same idempotency key stores nothing, and gets the first
        one's record. Raises TooLarge, or one of the errors in `refusal`. `promote` says whether a
        model's version becomes the current one.
        """
        packed = Packed(arrays)
        if packed.size > self.settings.max_stored_bytes:
            raise TooLarge(
                f"The data takes {packed.size:,} bytes, and a caller may store "
                f"{self.settings.max_stored_bytes:,} (KMEANSD_MAX_STORED_BYTES)."
            )
        request = {"id": id, "owner": owner, "size": packed.size, "fields": fields}
        if idempotency:
            request |= idempotency_fields(idempotency)

        # Check first, so that large data is not written only to be refused or found a repeat.
        if not packed.inline and (first := self._admit(**request)):
            return first, False
        try:
            self.bundles.check_room(packed)
        except StorageFull:
            if first := self._admit(**request):
                return first, False
            raise
        record = self._admit(self.bundles.stage(packed), *queue_entry, promote=promote, **request)
        return record, record["id"] == id

    def replay(self, owner: str, idempotency: Idempotency) -> Fields:
        """Returns the record that was first made under this key, or an empty one if there is none.

        Raises IdempotencyConflict if the key was used with a different request.
        """
        return self._admit(
            id=new_id(), owner=owner, replay_only=True, **idempotency_fields(idempotency)
        )

    def check_room(self, owner: str, key: str | None = None) -> None:
        """Raises the error that even the smallest new record of this owner's would meet, if any.

        It passes if the idempotency key is in use, since such a request creates nothing.
        """
        self._admit(id=new_id(), owner=owner, size=1, idempotency=key and digest_of(key))

    def _admit(self, *payload: Any, **request: Any) -> Fields:
        """Runs `admit.lua` and returns the record, or raises the error for the script's verdict.

        The payload is the input's reference and, for a job, its queue entry. With no payload the
        script only checks, and the record is empty unless the request is a repeat.
        """
        verdict, record = self.connection.run(
            "admit",
            *payload,
            kind=self.kind,
            max_unfinished_jobs=self.settings.max_unfinished_jobs,
            max_stored_bytes=self.settings.max_stored_bytes,
            max_queue_jobs=self.settings.max_queue_jobs,
            min_replicas=self.settings.redis_min_replicas,
            **request,
        )
        if verdict == b"few_replicas":
            # The replicas may have gone over to another primary, which a new connection will find.
            self.connection.redis.reconnect()
        if verdict != b"ok":
            raise refusal(verdict.decode(), self.settings)
        fields = decode_fields(record)
        if fields:
            # Wait for a repeat as well, since the first request may have failed at this very step.
            self.connection.wait_for_replicas(self.kind, fields["id"])
        return fields


def refusal(verdict: str, settings: Settings) -> StoreError:
    """Returns the error for a verdict of `admit.lua`."""
    return {
        "conflict": IdempotencyConflict(
            "This Idempotency-Key was first used with a different request."
        ),
        "unfinished_jobs": QuotaExceeded(
            f"You have {settings.max_unfinished_jobs:,} unfinished jobs, which is the limit "
            "(KMEANSD_MAX_UNFINISHED_JOBS). Wait for one to end, or cancel one.",
            retry_after=5,
        ),
        "stored_bytes": QuotaExceeded(
            f"This would take your stored data past {settings.max_stored_bytes:,} bytes "
            "(KMEANSD_MAX_STORED_BYTES). Delete jobs, datasets or models, or wait for some to "
            "expire.",
            retry_after=60,
        ),
        "queue_full": QueueFull(
            f"The queue is full, with {settings.max_queue_jobs:,} jobs (KMEANSD_MAX_QUEUE_JOBS)."
        ),
        "redis_full": StorageFull(REDIS_FULL),
        "few_replicas": Unavailable(
            f"Redis has fewer than the {settings.redis_min_replicas} live replicas that must hold "
            "new data (KMEANSD_REDIS_MIN_REPLICAS). Nothing was stored."
        ),
        "blob_lapsed": Unavailable(BLOB_LAPSED),
    }[verdict]
