"""What a job that has succeeded can give."""

from collections.abc import Mapping
from typing import Any

from flask import Blueprint, Response, g

from kmeansd import exports, plots
from kmeansd.jobs.succeeded import SucceededJob
from kmeansd.pipeline.finished import Finished
from kmeansd.pipeline.model import Model, Wanted
from service.context import context
from service.documents import result_document
from service.heavy_reads import heavy_read, heavy_read_if_large
from service.operations import BINARY, TEXT, Reply, operation
from service.predictions import (
    LABELS,
    PREDICT_REQUEST,
    PREDICTIONS,
    answer_predict,
    label_format,
    send_labels,
)
from service.problems import Problem
from service.responses import json_response, negotiate
from service.schemas import examples, responses
from service.schemas.requests import (
    ExportQuery,
    LabelsQuery,
    NoQuery,
    PlotQuery,
    ResultQuery,
)

blueprint = Blueprint("results", __name__, url_prefix="/v1/jobs/<job_id>")

AN_EXPORT = {
    "type": "object",
    "description": "A model, as `export` gives it in the format `json`.",
    "required": ["format", "format_version", "model"],
}
EXPORT = Reply(
    "The model.",
    {each.media_type: BINARY for each in exports.FORMATS.values()}
    | {"application/json": AN_EXPORT},
)
PLOT = Reply("The picture.", {"image/svg+xml": TEXT, "image/png": BINARY})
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
    return json_response(result_document(succeeded_job(job_id), with_labels=labels))


@blueprint.get("/labels")
@operation("Download the labels", {200: LABELS}, problems=[409], query=LabelsQuery())
def get_labels(job_id: str, format: str | None = None, details: bool = False) -> Response:
    """Streamed at any size, as JSON, CSV, .npy or Parquet, by `Accept` or `format`."""
    succeeded, format = succeeded_job(job_id), label_format(format, details)
    file_stem = _file_stem("labels", job_id)
    if not details:
        heavy_read_if_large(rows=succeeded.input_rows)
        return send_labels(succeeded.labels(), format, file_stem)
    heavy_read()
    labels, warnings = succeeded.labels_with_details(context().models.whole_model_of(succeeded))
    return send_labels(labels, format, file_stem, {"warnings": warnings})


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
    CSV, .npy or Parquet. With `details`, a batch of 100 rows or more is also tested for drift.
    """
    succeeded = succeeded_job(job_id)

    def model_for(wanted: Wanted) -> Model:
        return context().models.whole_model_of(succeeded) if wanted.details else succeeded.model()

    return answer_predict(model_for, _file_stem("predictions", job_id))


@blueprint.get("/profile")
@operation(
    "Explain the clusters",
    {200: Reply("The profile.", responses.Profile)},
    problems=[409],
    query=NoQuery(),
)
def get_profile(job_id: str) -> Response:
    """The columns that the clusters explain, and what sets each cluster apart."""
    succeeded = succeeded_job(job_id)
    heavy_read()
    return json_response(succeeded.profile())


@blueprint.get("/plot")
@operation(
    "Plot the result",
    {200: PLOT},
    problems=[409],
    query=PlotQuery(),
)
def get_plot(job_id: str, **query: Any) -> Response:
    """`clusters` shows the rows and the centers; above two columns, on the first two principal
    components. `candidates` shows the spread of SSE for each init, or SSE and score against k.
    `profile` shows each cluster's mean in the columns that differ most.
    """
    return send_plot(succeeded_job(job_id), **query)


@blueprint.get("/export")
@operation("Export the model", {200: EXPORT}, problems=[409], query=ExportQuery())
def export_job(job_id: str, format: str, **options: Any) -> Response:
    """What the job learned, for use elsewhere. It has no ids, labels or example rows."""
    return send_export(succeeded_job(job_id), _file_stem("model", job_id), format, options)


def send_plot(finished: Finished, kind: str, size: str, format: str | None = None) -> Response:
    """Answers with a plot of a job or a model. It takes the fields of `PlotQuery`."""
    image_format = negotiate(format, plots.MEDIA_TYPES)
    heavy_read()
    image = plots.plot(finished, kind, image_format, compact=size == "compact")
    headers = {"Content-Security-Policy": PLOT_POLICY, "Vary": "Accept"}
    return Response(image, headers=headers, mimetype=plots.MEDIA_TYPES[image_format])


def send_export(
    finished: Finished, file_stem: str, format: str, options: Mapping[str, Any]
) -> Response:
    """Answers with a job's or a model's export, as a file."""
    heavy_read()
    content = exports.export(finished, format, options)
    headers = {"Content-Disposition": f'attachment; filename="{file_stem}.{format}"'}
    return Response(content, headers=headers, mimetype=exports.FORMATS[format].media_type)


def succeeded_job(job_id: str) -> SucceededJob:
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


def _file_stem(kind: str, job_id: str) -> str:
    # An id begins with the time, so its end is what tells jobs apart.
    return f"{kind}-{job_id[-8:]}"
