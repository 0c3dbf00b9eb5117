"""Embeds a job's texts, before its runs, and names its topics after them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kmeansd.engine import Outcome
from kmeansd.jobs.submission import new_job
from kmeansd.jobs.texts import TextJob
from kmeansd.pipeline.planning import plan_table
from kmeansd.pipeline.topics import with_topics
from kmeansd.prose.embedding import Embedder, embedding_from_record
from kmeansd.prose.sentence_model import Encoded
from kmeansd.store.records import from_json
from kmeansd.store.split_records import joined_record
from workers.job_cache import JobCache
from workers.lease import Lease
from workers.retry import retry


def embed_texts(lease: Lease, cache: JobCache) -> None:
    """Plans the job again with its texts' vectors, and puts it back in the queue."""
    attempt, control = lease.attempt, lease.control
    job = TextJob.from_arrays(retry(partial(lease.parts.input, attempt), lease.lost))
    runs = attempt.job.progress["runs_total"]
    embedder = Embedder(
        job.settings.embedding_models,
        control.share(control.threads, lambda done: lease.note_progress(0.99 * done * runs, None)),
        partial(_kept_with_dataset, lease, job.fields["dataset_id"])
        if "dataset_id" in job.fields
        else None,
    )
    with cache.reserved(attempt.job.id, job.memory_bytes()):
        planned = plan_table(job.table, job.fields, job.settings.limits, embedder=embedder)
        new = new_job(planned, attempt.job.details["input"], job.settings)
        new = replace(new, request_id=attempt.job.request_id)
        retry(partial(lease.parts.replan, attempt, new), lease.lost)


def named_by_topics(lease: Lease, outcome: Outcome) -> Outcome:
    """Returns the outcome of a job on texts with its topics."""
    stored = retry(partial(lease.parts.input, lease.attempt, "texts", "recipe"), lease.lost)
    embedding = embedding_from_record(joined_record("recipe", stored)["embedding"])
    return with_topics(outcome, from_json(stored["texts"]), embedding.columns)


def _kept_with_dataset(
    lease: Lease, dataset_id: str, key: str, encode: Callable[[], Encoded]
) -> Encoded:
    """Returns the vectors that an earlier job left with the dataset, or makes and leaves them."""
    parts, attempt = lease.parts, lease.attempt
    kept = retry(partial(parts.dataset_vectors, dataset_id), lease.lost)
    if kept and kept["key"].tobytes() == key.encode():
        return Encoded(kept["vectors"], kept["cut"])
    encoded = encode()
    arrays = {"key": key.encode(), **encoded._asdict()}
    retry(partial(parts.keep_dataset_vectors, attempt, dataset_id, arrays), lease.lost)
    return encoded
