"""Stored records, as callers see them."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
import orjson
from flask import request

from kmeansd.base.attributes import Attributes
from kmeansd.engine import Control, Data, profile_clusters, profile_with_attributes
from kmeansd.sources.labels import StoredLabels
from kmeansd.store import Dataset, Job, Result, Store
from kmeansd.tables import Labels, LabelStream

MOST_LABELS_OF_A_SOURCE = 1_000_000


def timestamp(epoch: float | None) -> str | None:
    if epoch is None:
        return None
    moment = datetime.fromtimestamp(epoch, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def job_address(job: Job) -> str:
    return f"{request.script_root}/v1/jobs/{job.id}"


def dataset_address(dataset: Dataset) -> str:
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


def result_document(store: Store, job: Job, *, with_labels: bool) -> dict[str, Any]:
    if "source" in job.options and job.details["input"]["rows"] > MOST_LABELS_OF_A_SOURCE:
        with_labels = False
    result = store.jobs.result(job, labels=with_labels)
    document = {"columns": store.jobs.columns(job), **result.summary, "warnings": job.warnings}
    if with_labels:
        labels = labels_of(store, job, result).whole()
        whole = job.details["input"]["rows_clustered"] == len(labels.clusters)
        document["labels"] = labels.clusters if whole else labels.as_list()
        if labels.ids is not None:
            document["ids"] = labels.ids
    return document


def profile_document(store: Store, job: Job) -> dict[str, Any]:
    """Worked out from the stored rows and labels, so that a job of any release has one."""
    result = store.jobs.result(job)
    assert result.labels is not None and result.distances is not None
    kept, ids = _row_facts(store, job)
    outliers = result.summary.get("outliers", ())
    rows: dict[str, Any] = {"row_numbers": kept, "ids": ids, "outliers": outliers}
    sample_ids = store.jobs.input(job, "sample_ids").get("sample_ids")
    if kept is not None and sample_ids is not None:
        rows["ids"] = dict(zip(kept.tolist(), orjson.loads(sample_ids.data), strict=True))
    points = Data(**store.jobs.input(job, "points", "weights")).point_set(Control())
    clustering = points, result.labels, result.distances, result.summary["sizes"]
    if attributes := Attributes.from_dict(job.details["recipe"].get("attributes")):
        return profile_with_attributes(*clustering, attributes, result.summary["centers"], **rows)
    return profile_clusters(*clustering, store.jobs.columns(job), **rows)


def labels_of(store: Store, job: Job, result: Result) -> LabelStream:
    if "label_batches" in job.details:  # The result's own are those of a sample.
        return StoredLabels(store.jobs, job)
    assert result.labels is not None and result.distances is not None
    kept, ids = _row_facts(store, job)
    return Labels(result.labels, result.distances, kept, ids, job.details["input"]["rows"])


def _row_facts(store: Store, job: Job) -> tuple[np.ndarray | None, list[str] | None]:
    """Which input rows were clustered, and what they are called."""
    if not job.details["has_row_facts"]:
        return None, None
    arrays = store.jobs.input(job, "kept", "ids")
    return arrays.get("kept"), orjson.loads(arrays["ids"].tobytes()) if "ids" in arrays else None


def dataset_document(dataset: Dataset) -> dict[str, Any]:
    return {
        "id": dataset.id,
        **dataset.details,
        "size_bytes": dataset.size_bytes,
        "created_at": timestamp(dataset.created_at),
        "expires_at": timestamp(dataset.expires_at),
        "links": {"self": dataset_address(dataset)},
    }
