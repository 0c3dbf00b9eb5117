"""Uploads the data and follows the job to its end, with a progress bar. Ctrl-C cancels it."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kmeansd_client import Client, Job, KmeansdError, Progress
from service.submit.connecting import failure_of
from service.submit.failures import Exit, Failure
from service.submit.outputs import STANDARD_STREAM
from service.submit.progress_bar import progress_bar


def run_job(
    client: Client, one_try: Client, fields: dict[str, Any], file: Path | None, *, wait: bool
) -> Job:
    """Submits a job, and returns it once it has succeeded or, without `wait`, once it is accepted.

    Raises Failure if it fails, is canceled or is interrupted. `one_try`, a client that does not
    retry, sends the cancel after Ctrl-C.
    """
    with _deferred_interrupt(job_may_exist=file is None) as interrupt, progress_bar() as show:

        def on_upload(progress: Progress) -> None:
            # Retry only a request that got no answer, and not after Ctrl-C. A service that answers
            # that it is busy gives exit code 5 at once.
            if progress.error and (progress.error.status or interrupt.pending):
                raise progress.error
            interrupt.job_may_exist |= progress.fraction == 1
            show(progress)

        data = sys.stdin.buffer if file == STANDARD_STREAM else file
        job = client.submit(data, on_progress=on_upload, **fields)
        interrupt.job_may_exist = True
        if wait:
            job = _follow(client, job, interrupt, show)
        if interrupt.pending:
            job = one_try.cancel(job.id)
            raise Failure(Exit.INTERRUPTED, f"Interrupted. Job {job.id} is {job.status}.")

    if job.status == "failed" and job.error:
        raise Failure(Exit.JOB_FAILED, f"Job {job.id} failed: {job.error['message']}")
    if job.status == "canceled":
        raise Failure(Exit.CANCELED, f"Job {job.id} was canceled.")
    return job


@dataclass
class _Interrupt:
    """The handler of Ctrl-C, which avoids leaving a job running unseen.

    Until a job may exist, Ctrl-C stops the command at once. After that it only sets `pending`, so
    that the job can be canceled once its id is known. A second Ctrl-C stops at once.
    """

    job_may_exist: bool
    pending: bool = False

    def on_signal(self, *_: Any) -> None:
        if not self.job_may_exist:
            raise Failure(Exit.INTERRUPTED, "Interrupted before the job was made.")
        if self.pending:
            raise Failure(Exit.INTERRUPTED, "Interrupted twice. The job may still be running.")
        self.pending = True


@contextmanager
def _deferred_interrupt(*, job_may_exist: bool) -> Iterator[_Interrupt]:
    """Handles Ctrl-C with an _Interrupt during the `with` block."""
    interrupt = _Interrupt(job_may_exist)
    previous = signal.signal(signal.SIGINT, interrupt.on_signal)
    try:
        yield interrupt
    finally:
        signal.signal(signal.SIGINT, previous)


def _follow(
    client: Client, job: Job, interrupt: _Interrupt, show: Callable[[Progress], None]
) -> Job:
    """Waits for the job to end and returns it. After Ctrl-C, returns `job` as it was passed in."""

    def on_progress(progress: Progress) -> None:
        if interrupt.pending:
            raise InterruptedError
        show(progress)

    try:
        return client.wait(job.id, on_progress=on_progress)
    except InterruptedError:
        return job
    except KmeansdError as error:
        if error.code == "not_found":
            raise Failure(Exit.CANCELED, f"Job {job.id} was deleted.") from None
        raise failure_of(error, f"Job {job.id} may still finish.") from None
