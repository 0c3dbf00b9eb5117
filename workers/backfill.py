"""Backfill: running small jobs on a second thread, so that they need not wait for a long part."""

import threading
from collections.abc import Callable

from kmeansd.store import Parts
from workers.job_cache import JobCache
from workers.lease import Lease

# Backfill starts once a part has run for this long. Small jobs simply wait for a shorter part.
LONG_PART_SECONDS = 2.0
MOST_INPUT_BYTES = 8 * 2**20


class Backfill:
    """Runs small jobs out of turn, one at a time, in the memory that a long part leaves.

    `foreground` is the lease of the part that the worker's main thread is running, if any.
    """

    def __init__(
        self, parts: Parts, cache: JobCache, execute: Callable[[str, JobCache, Lease], None]
    ) -> None:
        self.parts = parts
        self.cache = cache
        self.execute = execute
        self.foreground: Lease | None = None
        self._running = threading.Lock()

    def run_small_jobs(self) -> None:
        """Runs small jobs from the queue, if the foreground part has been running for long enough.

        Returns when none is left, or when the foreground part is over.
        """
        foreground = self.foreground
        if foreground is None or foreground.age < LONG_PART_SECONDS:
            return
        with self._running:
            spare = self.cache.spare_bytes(foreground.attempt.job.id)
            cache, most_bytes = JobCache(self.parts, spare), min(spare, MOST_INPUT_BYTES)
            while self.foreground is foreground and not foreground.lost.is_set():
                job_id = self.parts.dequeue_backfill(foreground.attempt, most_bytes)
                if job_id is None:
                    return
                self.execute(job_id, cache, foreground)

    def drain(self) -> None:
        """Stops backfilling, and waits for any small job that is still running.

        The next part counts on having the worker to itself.
        """
        self.foreground = None
        with self._running:
            pass
