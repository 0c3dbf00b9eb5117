"""The store's side of recovering from dead workers, and of erasing what has expired."""

import math
import time
from typing import NamedTuple

from kmeansd.runtime.settings import Settings
from kmeansd.store.bundles import Bundles
from kmeansd.store.connection import Connection
from kmeansd.store.errors import Unavailable
from kmeansd.store.records import to_json

BATCH = 100
# The pause before a blob that could not be deleted is tried again.
RETRY_SECONDS = 10


class Recovered(NamedTuple):
    """A part whose lease lapsed, and how many deaths have been counted against that part."""

    job_id: str
    part: int
    deaths: int


class Maintenance:
    """Chores that any worker may do at any time. None takes a lock that it could leave behind."""

    def __init__(self, connection: Connection, bundles: Bundles, settings: Settings) -> None:
        self.connection = connection
        self.bundles = bundles
        self.settings = settings
        self._failed_at = -math.inf

    def recover(self) -> list[Recovered]:
        """Requeues what dead workers held: leased parts, and entries that they had only dequeued.

        A job fails instead once `max_attempts` workers have died on one of its parts. Returns the
        parts whose leases had lapsed.
        """
        attempts = self.settings.max_attempts
        error = {
            "code": "worker_died",
            "message": f"The job's worker died {attempts} times on the same part of it. "
            "The usual cause is too little memory.",
        }
        reply = self.connection.run(
            "recover",
            batch=BATCH,
            max_attempts=attempts,
            error=to_json(error).decode(),
            claim_grace=self.settings.lease_seconds / 2,
        )
        return [Recovered(job_id.decode(), part, deaths) for job_id, part, deaths in reply]

    def sweep(self) -> None:
        """Erases the jobs and datasets that have expired, and the blobs that nothing refers to."""
        failure = None
        while True:
            rest = RETRY_SECONDS if time.monotonic() < self._failed_at + RETRY_SECONDS else 0
            expired, locators = self.connection.run("sweep", batch=BATCH, due_for=rest)
            try:
                self.bundles.collect(locators)
            except Unavailable as error:
                failure, self._failed_at = error, time.monotonic()
            if max(expired, len(locators)) < BATCH:
                break
        if failure:
            raise failure
