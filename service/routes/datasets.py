"""Uploading, listing and deleting datasets."""

from flask import Blueprint, Response, g

from kmeansd import tables
from service.context import context
from service.documents import dataset_address, dataset_document
from service.intake.table_request import table_request
from service.operations import Reply, operation
from service.responses import json_response, no_content, replay_headers
from service.schemas import examples, responses
from service.schemas.requests import DatasetRequest, NoQuery, PageQuery

blueprint = Blueprint("datasets", __name__, url_prefix="/v1/datasets")

DATASET_REQUEST = DatasetRequest()


@blueprint.post("")
@operation(
    "Upload a dataset",
    {201: Reply("The dataset.", responses.Dataset, ["Location", "Idempotent-Replayed"])},
    problems=[429],
    table_request=DATASET_REQUEST,
    examples=examples.DATASET_REQUESTS,
    headers=["Idempotency-Key"],
)
def create_dataset() -> Response:
    """Reads a table once, in any form that a job takes, and says what its columns hold. Jobs
    then name it by `dataset_id`.
    """
    with table_request(DATASET_REQUEST) as received:
        table, filename = received.table()
        options, set_aside = tables.prepare(table, {})
        details = {
            "name": received.fields.get("name", filename),
            "rows": table.rows,
            "columns": table.describe(),
            "input": table.reading,
            "warnings": table.warnings,
            "prepared": {"options": options, "set_aside": set_aside},
        }
        dataset, created = context().store.datasets.create(
            g.owner,
            {"table": tables.table_to_bytes(table)},
            details,
            received.fields.get("ttl_seconds", context().settings.default_ttl_seconds),
            idempotency=received.idempotency(),
        )
    g.dataset_id = dataset.id
    headers = {"Location": dataset_address(dataset), **replay_headers(created)}
    return json_response(dataset_document(dataset), 201, headers)


@blueprint.get("")
@operation("List datasets", {200: Reply("One page.", responses.DatasetPage)}, query=PageQuery())
def list_datasets(limit: int, cursor: str | None = None) -> Response:
    """The caller's datasets, newest first."""
    datasets, following = context().store.datasets.page(g.owner, limit=limit, cursor=cursor)
    documents = [dataset_document(dataset) for dataset in datasets]
    return json_response({"datasets": documents, "next_cursor": following})


@blueprint.get("/<dataset_id>")
@operation("Describe a dataset", {200: Reply("The dataset.", responses.Dataset)}, query=NoQuery())
def get_dataset(dataset_id: str) -> Response:
    """Each column's type, range and count of empty cells, and how the file was read."""
    return json_response(dataset_document(context().store.datasets.get(g.owner, dataset_id)))


@blueprint.delete("/<dataset_id>")
@operation("Delete a dataset", {204: Reply("It is gone.")}, query=NoQuery())
def delete_dataset(dataset_id: str) -> Response:
    """Jobs that were made from it are not affected."""
    context().store.datasets.delete(g.owner, dataset_id)
    return no_content()
