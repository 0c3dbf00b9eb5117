"""Implements `Prefer: wait=N` (RFC 7240), which holds a request until its job ends."""

import logging
import re
import threading
import time
from contextlib import ExitStack
from socket import MSG_DONTWAIT, MSG_PEEK
from wsgiref.types import WSGIEnvironment

from kmeansd.store import Job, Store, Unavailable

logger = logging.getLogger(__name__)

WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)"?\s*(?:$|[,;])', re.IGNORECASE)
# How often a wait checks whether to end early. This is well within the time that gunicorn gives a
# request once it has been told to stop.
CHECK_SECONDS = 1.0


def preferred_wait(prefer: str) -> float | None:
    """Returns the seconds that a Prefer header asks to wait, or None.

    A preference that cannot be understood is ignored, as the RFC asks.
    """
    match = WAIT.search(prefer)
    return float(match[1]) if match else None


class LongPolls:
    """Lets requests wait for a job to end. Each holds a thread, so only `waits` may at a time.

    Each also takes one of the `slots`, which heavy reads share.
    """

    def __init__(
        self, store: Store, slots: threading.Semaphore, waits: int, longest_seconds: float
    ) -> None:
        self._store = store
        self._slots = slots
        self._waits = threading.Semaphore(waits)
        self._longest_seconds = longest_seconds

    def wait(self, job: Job, seconds: float, environ: WSGIEnvironment) -> tuple[Job, int | None]:
        """Waits for the job to end. Returns its latest state, and the whole seconds that were
        granted.

        The seconds are None if no slot was free, or if the wait was cut short because the server is
        stopping, the caller has gone or the store is unavailable.
        """
        seconds = min(seconds, self._longest_seconds)
        if job.ended or seconds == 0:
            return job, int(seconds)
        with ExitStack() as held:
            for limit in (self._waits, self._slots):
                if not limit.acquire(blocking=False):
                    return job, None
                held.callback(limit.release)
            return self._wait(job, seconds, environ)

    def _wait(self, job: Job, seconds: float, environ: WSGIEnvironment) -> tuple[Job, int | None]:
        try:
            deadline = time.monotonic() + seconds
            while not job.ended and (left := deadline - time.monotonic()) > 0:
                job = self._store.jobs.wait(job, min(left, CHECK_SECONDS))
                if not job.ended and (_server_is_stopping(environ) or _caller_has_gone(environ)):
                    return job, None
            return job, int(seconds)
        except Unavailable:
            # The job is accepted. A 503 here would have the caller submit it again.
            logger.warning("wait cut short: the store is unavailable", extra={"job_id": job.id})
            return job, None


def _server_is_stopping(environ: WSGIEnvironment) -> bool:
    worker = environ.get("kmeansd.gunicorn_worker")
    return worker is not None and not worker.alive


def _caller_has_gone(environ: WSGIEnvironment) -> bool:
    connection = environ.get("gunicorn.socket")
    try:
        return connection is not None and not connection.recv(1, MSG_PEEK | MSG_DONTWAIT)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
