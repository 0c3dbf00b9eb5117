"""Turns stored jobs, results and datasets into the JSON documents that the API returns."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
from flask import request

from kmeansd.jobs.succeeded import SucceededJob, likely_shape
from kmeansd.pipeline.labels import DROPPED
from kmeansd.store import Dataset, Job
from service.heavy_reads import heavy_read_if_large

MOST_LABELS_OF_A_SOURCE = 1_000_000


def timestamp(epoch: float | None) -> str | None:
    """Formats seconds since the epoch as ISO 8601 in UTC, to the millisecond. None stays None."""
    if epoch is None:
        return None
    moment = datetime.fromtimestamp(epoch, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def job_address(job: Job) -> str:
    """Returns the path of the job's URL, with any prefix under which the API is served."""
    return f"{request.script_root}/v1/jobs/{job.id}"


def dataset_address(dataset: Dataset) -> str:
    """Returns the path of the dataset's URL, with any prefix under which the API is served."""
    return f"{request.script_root}/v1/datasets/{dataset.id}"


def job_document(job: Job) -> dict[str, Any]:
    address = job_address(job)
    links = {
        name: f"{address}/{name}"
        for name in ("result", "labels", "profile", "plot", "predict", "cancel")
    }
    callback = job.callback
    return {
        "id": job.id,
        "status": job.status,
        "created_at": timestamp(job.created_at),
        "started_at": timestamp(job.started_at),
        "finished_at": timestamp(job.finished_at),
        "expires_at": timestamp(job.expires_at),
        "progress": job.progress,
        "options": job.options,
        "input": job.details["input"],
        "warnings": job.warnings,
        "error": job.error,
        "callback": callback
        and {**callback, "next_attempt_at": timestamp(callback["next_attempt_at"])},
        "links": {"self": address, **links},
    }


def result_document(succeeded: SucceededJob, *, with_labels: bool) -> dict[str, Any]:
    """Returns a job's result, with all its warnings, those about its input included.

    `with_labels` adds the labels and any ids, except for a source with more rows than
    MOST_LABELS_OF_A_SOURCE.
    """
    job = succeeded.job
    too_many = "source" in job.options and succeeded.input_rows > MOST_LABELS_OF_A_SOURCE
    with_labels = with_labels and not too_many
    k, columns = likely_shape(job)
    heavy_read_if_large(rows=succeeded.input_rows * with_labels, columns=columns, cells=k * columns)
    if with_labels:
        succeeded.prefetch_result_and_labels()
    result = succeeded.result().to_record()
    document = {"columns": succeeded.columns(), **result, "warnings": job.warnings}
    if with_labels:
        labels = succeeded.labels().whole()
        document["labels"] = _with_nulls(labels.clusters)
        if labels.ids is not None:
            document["ids"] = labels.ids
    return document


def _with_nulls(clusters: np.ndarray) -> np.ndarray | list[int | None]:
    """Returns the clusters as a list with None for each dropped row.

    If no row was dropped it returns the array itself, which is quicker to write as JSON.
    """
    dropped = clusters == DROPPED
    return np.where(dropped, np.array(None), clusters).tolist() if dropped.any() else clusters


def dataset_document(dataset: Dataset) -> dict[str, Any]:
    return {
        "id": dataset.id,
        **dataset.details,
        "size_bytes": dataset.size_bytes,
        "created_at": timestamp(dataset.created_at),
        "expires_at": timestamp(dataset.expires_at),
        "links": {"self": dataset_address(dataset)},
    }
