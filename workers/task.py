"""Executes one part of a job, and finishes the job if that part is its last."""

import logging
import time
from dataclasses import replace
from functools import partial
from typing import Any

from kmeansd.base.errors import EmbeddingUnavailable, InputError, NoPacking, panics_as_errors
from kmeansd.distributed.errors import ClusterUnavailable
from kmeansd.engine import Outcome, PartResult, Stopped, finish_following, run_part
from kmeansd.engine.job.following import FOLLOWS
from kmeansd.jobs.succeeded import SucceededJob
from kmeansd.jobs.versions import new_version
from kmeansd.pipeline.labels import Labels
from kmeansd.sources.errors import SourceChanged, SourceUnavailable
from kmeansd.store import BlobMissing, NewerFormat, NewVersion, NotFound
from kmeansd.store.records import Arrays
from kmeansd.store.split_records import split_record
from workers.job_cache import DoesNotFit, JobCache, LoadedJob
from workers.lease import Lease
from workers.retry import retry

logger = logging.getLogger(__name__)


def execute_part(lease: Lease, cache: JobCache, dask_url: str | None = None) -> None:
    """Executes the leased part, and stores what comes of it.

    Raises Stopped if the lease is lost, and NewerFormat if a later release stored another of the
    job's parts. Any other error fails the job, never the worker; except that a backfilled job that
    runs out of memory is preempted.
    """
    try:
        with panics_as_errors():
            if lease.attempt.has_source:
                work_on_source(lease, cache, dask_url)
            elif lease.attempt.awaits_embedding:
                work_on_texts(lease, cache)
            else:
                work_on_part(lease, cache)
        return
    except (Stopped, NewerFormat):
        raise
    except Exception as error:
        code, message = diagnose(error)
        if code == "internal_error":
            logger.exception("a part raised an exception")
    cache.drop(lease.attempt.job.id)
    if lease.backfilled and code == "out_of_memory":
        # It may well fit once it has the worker to itself.
        retry(lease.preempt, lease.lost)
    else:
        retry(partial(lease.fail, code, message), lease.lost)


def diagnose(error: Exception) -> tuple[str, str]:
    """Returns the code and the message with which an exception fails a job."""
    match error:
        case DoesNotFit():
            return "out_of_memory", str(error)
        case MemoryError():
            return "out_of_memory", "The worker ran out of memory."
        case ClusterUnavailable():
            return "dask_unavailable", str(error)
        case SourceChanged():
            return "source_changed", error.detail
        case SourceUnavailable():
            return "source_unavailable", error.detail
        case NoPacking():
            return "no_packing", error.detail
        case EmbeddingUnavailable():
            return "embedding_unavailable", error.detail
        case InputError():
            return "invalid_input", error.detail
        case BlobMissing():
            return "data_lost", error.detail
        case _:
            return "internal_error", f"The worker failed: {type(error).__name__}: {error}"[:300]


def work_on_source(lease: Lease, cache: JobCache, dask_url: str | None) -> None:
    """Executes a job whose rows are still in its source. A backfilled one is preempted instead."""
    from workers.source_task import SourceTask  # pyarrow is slow to load, and large.

    # The job passed for small because it stores little, but that says nothing of its rows.
    if lease.backfilled:
        retry(lease.preempt, lease.lost)
        return
    task = SourceTask(lease, cache, dask_url)
    if outcome := task.execute():
        searched = (each for each in outcome.result.candidates if each["init"] != FOLLOWS)
        runs_done = sum(candidate["runs"] for candidate in searched)
        store_outcome(lease, outcome, runs_done, task.load_seconds)


def work_on_texts(lease: Lease, cache: JobCache) -> None:
    """Embeds a job's texts. A backfilled one is preempted instead, since that is slow."""
    from workers.text_task import embed_texts  # It loads the readers of tables.

    if lease.backfilled:
        retry(lease.preempt, lease.lost)
    else:
        embed_texts(lease, cache)


def work_on_part(lease: Lease, cache: JobCache) -> None:
    """Makes the part's runs, and submits them or, if it is the last part, finishes the job."""
    attempt, store = lease.attempt, lease.parts
    job = retry(partial(cache.get, attempt, lease.control), lease.lost)
    if job.time_budget_seconds is not None:
        lease.control.deadline = attempt.job_started_at + job.time_budget_seconds

    logger.debug("part started", extra={"threads": lease.control.threads})
    part = run_part(job.prepared, job.parts[attempt.part], lease.control)
    if len(job.parts) == 1:
        finish_job(lease, job, [part])
    elif retry(partial(store.submit, attempt, part.to_dict()), lease.lost):
        others = retry(partial(store.submitted, attempt), lease.lost)
        if len(others) + 1 < len(job.parts):
            # The job was canceled just now, and its parts went with it.
            raise Stopped
        finish_job(lease, job, [*map(PartResult.from_dict, others), part])
    else:
        logger.debug("part finished")
        return
    cache.drop(attempt.job.id)


def finish_job(lease: Lease, job: LoadedJob, parts: list[PartResult]) -> None:
    """Makes the job's outcome from all its parts, and stores it."""
    outcome = finish_following(job.prepared, parts, job.earlier, lease.control)
    if "embedding" in lease.attempt.job.options:
        from workers.text_task import named_by_topics

        outcome = named_by_topics(lease, outcome)
    store_outcome(lease, outcome, sum(len(part.runs) for part in parts), job.load_seconds)


def store_outcome(lease: Lease, outcome: Outcome, runs_done: int, load_seconds: float) -> None:
    """Adds the time spent queued, loading and in all to the result, and ends the job with it."""
    attempt, result = lease.attempt, outcome.result
    assert attempt.job.started_at is not None
    queue_seconds = max(attempt.job.started_at - attempt.job.created_at, 0.0)
    timing = {
        "queue_seconds": queue_seconds,
        "load_seconds": load_seconds,
        **result.timing,
        "total_seconds": queue_seconds + time.time() - attempt.job_started_at,
    }
    columns = Labels(outcome.labels, outcome.distances).columns()
    names = {str(cluster): name for cluster, name in result.cluster_names().items()}
    output: dict[str, Any] = {
        **split_record("summary", replace(result, timing=timing).to_record()),
        **split_record("model", outcome.codebook.to_dict() | {"cluster_names": names}),
        **{column.key: values for column, values in columns.items()},
    }
    succeed = partial(
        lease.parts.succeed,
        attempt,
        runs_done=runs_done,
        objective=result.objective,
        warnings=result.warnings,
        output=output,
        version=retry(partial(version_of, lease, output), lease.lost),
    )
    if retry(succeed, lease.lost):
        size = {"rows": int(result.sizes.sum()), "columns": result.centers.shape[1]}
        logger.info("job succeeded", extra=size | {"seconds": round(timing["total_seconds"], 4)})


def version_of(lease: Lease, output: Arrays) -> NewVersion | None:
    """Returns the version that a job with this output adds to its `model`, if it names one."""
    jobs, job = lease.parts.jobs, lease.attempt.job
    if "model" not in job.options:
        return None
    try:
        # A job on shards has changed its record since it was claimed.
        exported = SucceededJob.before_storing(jobs, jobs.get(job.owner, job.id), output).exported()
    except NotFound:
        raise Stopped from None
    promote = job.options.get("promote", True)
    return new_version(job.options["model"], exported, promote=promote, job_id=job.id)
