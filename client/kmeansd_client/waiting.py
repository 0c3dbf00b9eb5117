"""Waits for a job to end, by long polling."""

import time

from kmeansd_client.connection import PROMPT_ANSWER_SECONDS, Connection
from kmeansd_client.documents import Job, JobOrId, OnProgress, Progress
from kmeansd_client.errors import KmeansdError, NoResult
from kmeansd_client.paths import id_of, job_path

# How long the service may hold a poll: briefly, if someone is watching the progress.
HOLD_SECONDS, WATCHED_HOLD_SECONDS = 20.0, 0.25


async def poll(
    connection: Connection,
    job: JobOrId,
    labels: bool,
    on_progress: OnProgress | None,
    wait_seconds: float,
) -> Job:
    """Polls the job until it has ended or `wait_seconds` have passed, and returns it.

    `labels` says whether the result of a job that has succeeded should include its labels.
    """
    deadline = time.monotonic() + wait_seconds
    while True:
        began = time.monotonic()
        longest = WATCHED_HOLD_SECONDS if on_progress else HOLD_SECONDS
        hold = max(0, min(longest, deadline - began))
        try:
            answer = await connection.json(
                "GET",
                job_path(job),
                params={"labels": labels},
                headers={"Prefer": f"wait={hold:.3f}"},
                timeout=hold + PROMPT_ANSWER_SECONDS,
                on_progress=on_progress,
                # A job outlives a restart, whatever a proxy answers in the meantime.
                retry_if=lambda _: True,
            )
        except KmeansdError as error:
            error.job_id = id_of(job)
            raise
        job = Job(answer)
        if on_progress:
            on_progress(Progress(job.status, job.progress["fraction"], job))
        if job.ended or time.monotonic() >= deadline:
            return job
        # With too many callers waiting, the service answers at once, with Retry-After: 1. The pause
        # keeps that from becoming a busy loop.
        await connection.transport.sleep(max(0, began + min(hold, 1) - time.monotonic()))


def no_result(job: Job) -> NoResult:
    """Returns the exception that says why a job has no result."""
    if job.status == "failed" and job.error:
        what, code = f"failed: {job.error['message']}", job.error["code"]
    elif job.ended:
        what, code = "was canceled.", "job_canceled"
    else:
        what, code = f"is still {job.status}.", "job_unfinished"
    return NoResult(f"Job {job.id} {what}", code, job_id=job.id)
