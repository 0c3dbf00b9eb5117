"""The worker's side of a lease: renewing it, enforcing the job's timeout, and giving it up."""

import logging
import threading
import time
from contextlib import suppress

from kmeansd.base.notices import Notice
from kmeansd.engine import Control
from kmeansd.store import Attempt, Parts, Unavailable

logger = logging.getLogger(__name__)

# The pause between renewals of a lease, which is also how soon a cancel is noticed.
RENEWAL_SECONDS = 0.2
# A backfilled part that takes longer is not small after all, and must not hold up those that are.
LONGEST_BACKFILL_SECONDS = 5.0


class Lease:
    """A worker's hold on one part. Once it is lost or given up, the engine is told to stop."""

    def __init__(
        self, parts: Parts, attempt: Attempt, threads: int, backfilled: bool = False
    ) -> None:
        self.parts = parts
        self.attempt = attempt
        self.backfilled = backfilled
        self.began = time.monotonic()
        self.lost = threading.Event()
        self.progress: tuple[float, float | None] = (0.0, None)
        self.control = Control(threads, on_progress=self.note_progress)

    @property
    def age(self) -> float:
        return time.monotonic() - self.began

    def note_progress(self, runs_done: float, best_objective: float | None) -> None:
        self.progress = (float(runs_done), best_objective)

    def renew(self) -> None:
        """Extends the lease and reports progress. Another thread calls this while the engine works.

        If the job has timed out, this fails it instead. A backfilled part that has timed out or run
        for too long is preempted. If the store refuses the renewal, as after a cancel, the lease is
        marked as lost.
        """
        if self.lost.is_set():
            return
        timed_out = time.monotonic() > self.attempt.times_out_at
        if self.backfilled and (timed_out or self.age > LONGEST_BACKFILL_SECONDS):
            # Do not fail the job: it may be quicker once it has all of a worker's threads.
            self.preempt()
        elif timed_out:
            seconds = self.attempt.job.timeout_seconds
            self.fail(
                "timeout",
                f"The job ran for longer than its timeout_seconds ({seconds:g}). Raise that, or "
                "set time_budget_seconds to get the best result found in a given time.",
            )
        elif not self.parts.renew(self.attempt, *self.progress):
            self._mark_lost()

    def fail(self, code: str, message: str) -> None:
        """Fails the whole job, provided that this lease still holds its part."""
        if self.parts.fail(self.attempt, Notice(code=code, message=message)):
            logger.warning("job failed", extra={"job_id": self.attempt.job.id, "code": code})
        self._mark_lost()

    def preempt(self) -> None:
        """Gives a backfilled part back to the queue, and keeps its job from further backfill."""
        self.parts.preempt(self.attempt)
        self._mark_lost()

    def requeue(self) -> None:
        """Gives the part back to the queue, without counting a death against it."""
        # If Redis is unreachable, the lease will lapse, and that requeues the part too.
        with suppress(Unavailable):
            self.parts.requeue(self.attempt)
        self._mark_lost()

    def _mark_lost(self) -> None:
        self.lost.set()
        self.control.stop()
