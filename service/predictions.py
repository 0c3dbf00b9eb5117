"""Answers a request for predictions with any model, and sends labels in the format asked for."""

from collections.abc import Callable, Mapping
from typing import Any

from flask import Response

from kmeansd.base.errors import Invalid
from kmeansd.pipeline.label_files import FILE_WRITERS, as_json
from kmeansd.pipeline.labels import LabelStream
from kmeansd.pipeline.model import Model, Wanted
from service.intake.table_request import table_request
from service.operations import BINARY, TEXT, Reply
from service.responses import negotiate
from service.schemas import responses
from service.schemas.requests import PredictRequest

PREDICT_REQUEST = PredictRequest()
LABEL_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "npy": "application/x-npy",
    "parquet": "application/vnd.apache.parquet",
}
LABEL_FILES = {"text/csv": TEXT, LABEL_TYPES["npy"]: BINARY, LABEL_TYPES["parquet"]: BINARY}
LABELS = Reply(
    "A label for each row. CSV and Parquet have the row's 0-based position or its id, its cluster, "
    "its distance and any details; in .npy, a dropped row is -1.",
    {"application/json": responses.Labels, **LABEL_FILES},
    ["Kmeansd-Warnings"],
)
PREDICTIONS = Reply(
    LABELS.description,
    {"application/json": responses.Predictions, **LABEL_FILES},
    ["Kmeansd-Warnings"],
)


def answer_predict(
    model_for: Callable[[Wanted], Model],
    file_stem: str,
    *,
    about: Mapping[str, Any] | None = None,
    always_drift: bool = False,
) -> Response:
    """Reads the current request's rows, labels them with a model, and returns the response.

    `model_for` gives the model, and is called once the request has arrived and says what it wants.
    `file_stem` is a downloaded file's name, without its ending. `about` is added to a JSON answer.
    With `always_drift`, a drift gives its warning even if no details were asked for.
    """
    with table_request(PREDICT_REQUEST) as received:
        details = received.fields.get("details", False)
        format = label_format(received.fields.get("format"), details)
        wanted = Wanted(details, drift=details or always_drift)
        labels, warnings, drift = received.predicted_by(model_for(wanted), wanted)
    beside: dict[str, Any] = {**(about or {}), "warnings": warnings}
    if details and drift:
        beside["drift"] = drift
    return send_labels(labels.stream(), format, file_stem, beside)


def label_format(asked: str | None, details: bool) -> str:
    """Returns the format to send labels in. Raises Invalid if it cannot hold their details."""
    format = negotiate(asked, LABEL_TYPES)
    if details and format == "npy":
        detail = "npy holds only the clusters. For details, ask for json, csv or parquet."
        raise Invalid(detail, "/details")
    return format


def send_labels(
    labels: LabelStream, format: str, file_stem: str, beside: Mapping[str, Any] | None = None
) -> Response:
    """Streams labels in a format. In JSON, the fields of `beside` follow them.

    The codes of any `warnings` among those go in a header too, which every format can have.
    """
    chunks = as_json(labels, beside) if format == "json" else FILE_WRITERS[format](labels)
    response = Response(chunks, headers={"Vary": "Accept"}, mimetype=LABEL_TYPES[format])
    if format != "json":
        response.headers["Content-Disposition"] = f'attachment; filename="{file_stem}.{format}"'
    if beside and (warnings := beside.get("warnings")):
        codes = dict.fromkeys(entry["code"] for entry in warnings)
        response.headers["Kmeansd-Warnings"] = ", ".join(codes)
    return response
