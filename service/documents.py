"""Turns stored jobs, results, models and datasets into the JSON documents that the API returns."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
from flask import request

from kmeansd.jobs.succeeded import SucceededJob, likely_shape
from kmeansd.pipeline.exported import ExportedModel
from kmeansd.pipeline.labels import DROPPED
from kmeansd.store import Dataset, History, Job, Version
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


def version_address(version: Version) -> str:
    """Returns the path of the version's URL, with any prefix under which the API is served."""
    return f"{request.script_root}/v1/models/{version.ref}"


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
    if job.model:
        document["model"] = job.model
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


def model_summary(current: int | None, version: Version) -> dict[str, Any]:
    """Returns what a listing says of a model, as of one version. `current` is a number."""
    address = version_address(version)
    links = {name: f"{address}/{name}" for name in ("predict", "profile", "plot", "export")}
    return {
        "name": version.name,
        "current": current,
        **_version_facts(version),
        "links": {"self": address, **links},
    }


def model_document(exported: ExportedModel, version: Version, history: History) -> dict[str, Any]:
    """Returns one version of a model in full, with the list of the model's versions."""
    names = exported.model.cluster_names
    return {
        **model_summary(history.current, version),
        "columns": exported.result.columns,
        "centers": exported.result.centers,
        "cluster_names": {str(cluster): name for cluster, name in names.items()},
        "options": exported.options,
        "versions": list(map(_version_facts, history.versions)),
    }


def _version_facts(version: Version) -> dict[str, Any]:
    return {
        "version": version.number,
        **version.details,
        "created_at": timestamp(version.created_at),
        "size_bytes": version.size_bytes,
    }
