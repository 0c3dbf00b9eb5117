"""What a job that has succeeded can give."""

from flask import Blueprint, Response, g

from kmeansd import plots, tables
from kmeansd.base.notices import Notice
from kmeansd.engine import CellNames
from kmeansd.store import Job
from service.context import context
from service.documents import labels_of, profile_document, result_document
from service.intake.table_request import table_request
from service.operations import BINARY, TEXT, Reply, operation
from service.problems import Problem
from service.responses import json_response, negotiate
from service.schemas import examples, responses
from service.schemas.requests import LabelsQuery, NoQuery, PlotQuery, PredictRequest, ResultQuery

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
    return json_response(result_document(context().store, _succeeded(job_id), with_labels=labels))


@blueprint.get("/labels")
@operation("Download the labels", {200: LABELS}, problems=[409], query=LabelsQuery())
def get_labels(job_id: str, format: str | None = None) -> Response:
    """Streamed at any size, as JSON, CSV, .npy or Parquet, by `Accept` or `format`."""
    job, store = _succeeded(job_id), context().store
    labels = labels_of(store, job, store.jobs.result(job))
    return _send_labels(labels, format, "labels", job)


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
    job = _succeeded(job_id)
    with table_request(PREDICT_REQUEST) as received:
        matrix = received.rows_to_predict(job)
        cell_names = CellNames(matrix.kept, matrix.columns)
        clusters, distances = context().models.model_of(job).predict(matrix.points, cell_names)
    labels = tables.Labels(clusters, distances, matrix.kept, matrix.ids, matrix.input_rows)
    asked = received.fields.get("format")
    response = _send_labels(labels, asked, "predictions", job, matrix.warnings)
    if matrix.warnings:
        codes = dict.fromkeys(entry["code"] for entry in matrix.warnings)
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
    return json_response(profile_document(context().store, _succeeded(job_id)))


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
    job, jobs = _succeeded(job_id), context().store.jobs
    image_format, compact = negotiate(format, plots.MEDIA_TYPES), size == "compact"
    if kind == "profile":
        profile = profile_document(context().store, job)
        image = plots.plot_profile(profile, image_format=image_format, compact=compact)
    elif kind == "candidates":
        image = plots.plot_candidates(
            jobs.result(job, labels=False).summary,
            select_by=job.options["select_by"],
            image_format=image_format,
            compact=compact,
        )
    else:
        result, model = jobs.result(job), context().models.model_of(job)
        assert result.labels is not None
        image = plots.plot_clusters(
            jobs.input(job, "points")["points"],
            result.labels,
            result.summary,
            columns=jobs.columns(job),
            sizes=result.summary["sizes"],
            transform=model.transform,
            transform_rows=model.transform_rows,
            directions=model.encoder.unit_rows,
            attributes=model.attributes,
            image_format=image_format,
            compact=compact,
        )
    headers = {"Content-Security-Policy": PLOT_POLICY, "Vary": "Accept"}
    return Response(image, headers=headers, mimetype=plots.MEDIA_TYPES[image_format])


def _succeeded(job_id: str) -> Job:
    job = context().store.jobs.get(g.owner, job_id)
    if job.status == "succeeded":
        return job
    if not job.ended:
        detail = f"The job is still {job.status}. Poll it, or ask for it with `Prefer: wait=30`."
        raise Problem(409, "job_unfinished", detail, retry_after=1)
    if job.error and job.status == "failed":
        raise Problem(409, "job_failed", f"The job failed: {job.error['message']}")
    raise Problem(409, "job_canceled", "The job was canceled, so it has no result.")


def _send_labels(
    labels: tables.LabelStream,
    asked: str | None,
    stem: str,
    job: Job,
    warnings: list[Notice] | None = None,
) -> Response:
    chosen = negotiate(asked, LABEL_TYPES)
    chunks = labels.json(warnings) if chosen == "json" else getattr(labels, chosen)()
    response = Response(chunks, headers={"Vary": "Accept"}, mimetype=LABEL_TYPES[chosen])
    if chosen != "json":
        # An id begins with the time, so its end is what tells jobs apart.
        name = f"{stem}-{job.id[-8:]}.{chosen}"
        response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response
