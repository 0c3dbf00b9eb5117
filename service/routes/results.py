"""What a job that has succeeded can give."""

from typing import Any

from flask import Blueprint, Response, g

from kmeansd import exports, plots
from kmeansd.base.notices import Notice
from kmeansd.jobs.succeeded import SucceededJob
from kmeansd.pipeline.label_files import FILE_WRITERS, as_json
from kmeansd.pipeline.labels import LabelStream
from service.context import context
from service.documents import result_document
from service.heavy_reads import heavy_read, heavy_read_if_large
from service.intake.table_request import table_request
from service.operations import BINARY, TEXT, Reply, operation
from service.problems import Problem
from service.responses import json_response, negotiate
from service.schemas import examples, responses
from service.schemas.requests import (
    ExportQuery,
    LabelsQuery,
    NoQuery,
    PlotQuery,
    PredictRequest,
    ResultQuery,
)

blueprint = Blueprint("results", __name__, url_prefix="/v1/jobs/<job_id>")

PREDICT_REQUEST = PredictRequest()
LABEL_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "npy": "application/x-npy",
    "parquet": "application/vnd.apache.parquet",
}
LABEL_FILES = {"text/csv": TEXT, LABEL_TYPES["npy"]: BINARY, LABEL_TYPES["parquet"]: BINARY}
LABELS = Reply(
    "A label for each row. CSV and Parquet have the row's 0-based position or its id, its cluster "
    "and its distance; in .npy, a dropped row is -1.",
    {"application/json": responses.Labels, **LABEL_FILES},
)
PREDICTIONS = Reply(
    LABELS.description,
    {"application/json": responses.Predictions, **LABEL_FILES},
    ["Kmeansd-Warnings"],
)
EXPORT = Reply("The model.", {each.media_type: BINARY for each in exports.FORMATS.values()})
PLOT_POLICY = "default-src 'none'; img-src data:; frame-ancestors 'none'"


@blueprint.get("/result")
@operation(
    "Get the result",
    {200: Reply("The result.", responses.Result)},
    problems=[409],
    query=ResultQuery(),
)
def get_result(job_id: str, labels: bool) -> Response:
    """The best run of the best candidate, and how every candidate did."""
    return json_response(result_document(_succeeded(job_id), with_labels=labels))


@blueprint.get("/labels")
@operation("Download the labels", {200: LABELS}, problems=[409], query=LabelsQuery())
def get_labels(job_id: str, format: str | None = None) -> Response:
    """Streamed at any size, as JSON, CSV, .npy or Parquet, by `Accept` or `format`."""
    succeeded = _succeeded(job_id)
    heavy_read_if_large(rows=succeeded.input_rows)
    return _send_labels(succeeded.labels(), format, "labels", job_id)


@blueprint.post("/predict")
@operation(
    "Label new rows",
    {200: PREDICTIONS},
    problems=[409],
    table_request=PREDICT_REQUEST,
    examples=examples.PREDICT_REQUESTS,
)
def predict(job_id: str) -> Response:
    """Gives each row its nearest center, at once, under the job's scaling and metric. The rows
    come in any form that a job takes, and a file is read as the job's was where that fits.
    Columns are matched by name where both sides have names. `Accept` or `format` chooses JSON,
    CSV, .npy or Parquet.
    """
    succeeded = _succeeded(job_id)
    with table_request(PREDICT_REQUEST) as received:
        labels, warnings = received.predicted_by(succeeded.model())
    asked = received.fields.get("format")
    response = _send_labels(labels.stream(), asked, "predictions", job_id, warnings)
    if warnings:
        codes = dict.fromkeys(entry["code"] for entry in warnings)
        response.headers["Kmeansd-Warnings"] = ", ".join(codes)
    return response


@blueprint.get("/profile")
@operation(
    "Explain the clusters",
    {200: Reply("The profile.", responses.Profile)},
    problems=[409],
    query=NoQuery(),
)
def get_profile(job_id: str) -> Response:
    """The columns that the clusters explain, and what sets each cluster apart."""
    succeeded = _succeeded(job_id)
    heavy_read()
    return json_response(succeeded.profile())


@blueprint.get("/plot")
@operation(
    "Plot the result",
    {200: Reply("The picture.", {"image/svg+xml": TEXT, "image/png": BINARY})},
    problems=[409],
    query=PlotQuery(),
)
def get_plot(job_id: str, kind: str, size: str, format: str | None = None) -> Response:
    """`clusters` shows the rows and the centers; above two columns, on the first two principal
    components. `candidates` shows the spread of SSE for each init, or SSE and score against k.
    `profile` shows each cluster's mean in the columns that differ most.
    """
    image_format = negotiate(format, plots.MEDIA_TYPES)
    succeeded = _succeeded(job_id)
    heavy_read()
    image = plots.plot(succeeded, kind, image_format, compact=size == "compact")
    headers = {"Content-Security-Policy": PLOT_POLICY, "Vary": "Accept"}
    return Response(image, headers=headers, mimetype=plots.MEDIA_TYPES[image_format])


@blueprint.get("/export")
@operation("Export the model", {200: EXPORT}, problems=[409], query=ExportQuery())
def export_job(job_id: str, format: str, **options: Any) -> Response:
    """What the job learned, for use elsewhere. It has no ids, labels or example rows."""
    content = exports.export(_succeeded(job_id), format, options)
    headers = {"Content-Disposition": f'attachment; filename="model-{job_id[-8:]}.{format}"'}
    return Response(content, headers=headers, mimetype=exports.FORMATS[format].media_type)


def _succeeded(job_id: str) -> SucceededJob:
    """Returns the caller's job, or raises the 409 that says why it has no result."""
    job = context().store.jobs.get(g.owner, job_id)
    if job.status == "succeeded":
        return context().succeeded(job)
    if not job.ended:
        detail = f"The job is still {job.status}. Poll it, or ask for it with `Prefer: wait=30`."
        raise Problem(409, "job_unfinished", detail, retry_after=1)
    if job.error and job.status == "failed":
        raise Problem(409, "job_failed", f"The job failed: {job.error['message']}")
    raise Problem(409, "job_canceled", "The job was canceled, so it has no result.")


def _send_labels(
    labels: LabelStream,
    asked: str | None,
    stem: str,
    job_id: str,
    warnings: list[Notice] | None = None,
) -> Response:
    """Streams labels in the format that was asked for. A file's name begins with `stem`."""
    chosen = negotiate(asked, LABEL_TYPES)
    chunks = as_json(labels, warnings) if chosen == "json" else FILE_WRITERS[chosen](labels)
    response = Response(chunks, headers={"Vary": "Accept"}, mimetype=LABEL_TYPES[chosen])
    if chosen != "json":
        # An id begins with the time, so its end is what tells jobs apart.
        name = f"{stem}-{job_id[-8:]}.{chosen}"
        response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response
