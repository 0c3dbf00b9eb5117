"""Named models: adding versions, choosing the current one, and using it."""

from typing import Any

from flask import Blueprint, Response, g, request

from kmeansd.base.errors import Invalid
from kmeansd.base.model_names import NAME_RULE, ModelRef, is_model_name
from kmeansd.base.wording import quote_value
from kmeansd.jobs.versions import StoredVersion, new_version
from kmeansd.pipeline.importing import imported
from kmeansd.store import History, NotFound, Version
from service.context import context
from service.documents import model_document, model_summary, version_address
from service.heavy_reads import heavy_read, heavy_read_if_large
from service.intake.json_request import json_request
from service.intake.receiving import idempotency_of
from service.operations import Reply, operation
from service.predictions import PREDICT_REQUEST, PREDICTIONS, answer_predict
from service.responses import json_response, no_content, replay_headers
from service.routes.results import AN_EXPORT, EXPORT, PLOT, send_export, send_plot, succeeded_job
from service.schemas import examples, responses
from service.schemas.loading import load
from service.schemas.requests import (
    ExportQuery,
    ModelChange,
    NoQuery,
    PageQuery,
    PlotQuery,
    VersionQuery,
    VersionRequest,
)

blueprint = Blueprint("models", __name__, url_prefix="/v1/models")

MODEL = Reply("The model.", responses.Model)
VERSION_QUERY, VERSION_REQUEST, MODEL_CHANGE = VersionQuery(), VersionRequest(), ModelChange()


@blueprint.post("/<name>/versions")
@operation(
    "Add a version",
    {201: Reply("The version.", responses.ModelSummary, ["Location", "Idempotent-Replayed"])},
    problems=[409, 429],
    query=VERSION_QUERY,
    json_bodies=[VersionRequest, AN_EXPORT],
    headers=["Idempotency-Key"],
)
def create_version(name: str, **_: Any) -> Response:
    """Makes a model's next version, from a job that has succeeded or from an exported model. The
    first version makes the model. A job's own `model` field does the same in one request.
    """
    if not is_model_name(name):
        raise Invalid(f"{quote_value(name)} is not a model's name, which is {NAME_RULE}.", "/name")
    version, created = _add_version(name)
    headers = {"Location": version_address(version), **replay_headers(created)}
    summary = model_summary(context().store.models.history(g.owner, name).current, version)
    return json_response(summary, 201, headers)


def _add_version(name: str) -> tuple[Version, bool]:
    """Stores the request's version. False means that an earlier one with its key is returned."""
    models = context().store.models
    with json_request() as (values, body):
        is_export = not values.keys().isdisjoint(AN_EXPORT["required"])
        fields = load(VERSION_REQUEST, request.args, {} if is_export else values)
        idempotency = idempotency_of({"name": name, **fields}, body if is_export else None)
        if idempotency and (first := models.replay(g.owner, idempotency)):
            return first, False
        if is_export:
            exported = imported(values, context().settings.limits)
        elif "job_id" in fields:
            succeeded = succeeded_job(fields["job_id"])
            heavy_read()
            exported = succeeded.exported()
        else:
            raise Invalid("Send a `job_id`, or an exported model as the body.", "/job_id")
        promote, job_id = fields.get("promote", True), fields.get("job_id")
        new = new_version(name, exported, promote=promote, job_id=job_id)
        return models.add(g.owner, new, idempotency)


@blueprint.get("")
@operation("List models", {200: Reply("One page.", responses.ModelPage)}, query=PageQuery())
def list_models(limit: int, cursor: str | None = None) -> Response:
    """The caller's models, by name. Each is shown by its current version, or else its latest."""
    page, following = context().store.models.page(g.owner, limit, cursor)
    documents = [model_summary(current, version) for current, (version,) in page]
    return json_response({"models": documents, "next_cursor": following})


@blueprint.get("/<model>")
@operation("Describe a model", {200: MODEL}, query=NoQuery())
def get_model(model: str) -> Response:
    """One version's centers, names and options, and the list of versions. A model that has no
    current version is shown by its latest.
    """
    version, history = _with_history(_ref(model))
    return json_response(model_document(_stored(version).exported(), version, history))


@blueprint.patch("/<model>")
@operation(
    "Promote a version, or name clusters",
    {200: MODEL},
    problems=[429],
    query=NoQuery(),
    json_bodies=[ModelChange],
)
def change_model(model: str) -> Response:
    """`current` rolls the model back or forward. Once that is answered, every `predict` uses the
    new version. `cluster_names` go to the version in the path or, if it has none, to the current.
    """
    ref = _ref(model)
    with json_request() as (values, _):
        fields = load(MODEL_CHANGE, request.args, values)
    if not fields:
        raise Invalid("Send `current` or `cluster_names`.", "")
    version, _history = _with_history(ModelRef(ref.name, ref.number or fields.get("current")))
    k = version.details["k"]
    for cluster in fields.get("cluster_names", ()):
        if int(cluster) >= k:
            detail = f"There is no cluster {cluster}: those of {version.ref} are 0 to {k - 1}."
            raise Invalid(detail, f"/cluster_names/{cluster}")
    exported = _stored(version).exported()  # A refusal to read it must come before the change.
    models = context().store.models
    models.change(g.owner, version, **fields)
    renamed = exported.renamed(models.cluster_names(version))
    return json_response(model_document(renamed, version, models.history(g.owner, ref.name)))


@blueprint.delete("/<model>")
@operation("Delete a model or a version", {204: Reply("It is gone.")}, query=NoQuery())
def delete_model(model: str) -> Response:
    """`name` erases every version, and `name@3` that one, which must not be the current one. The
    numbers of erased versions are not used again.
    """
    context().store.models.delete(g.owner, _ref(model))
    return no_content()


@blueprint.post("/<model>/predict")
@operation(
    "Label new rows with a model",
    {
        200: Reply(
            PREDICTIONS.description, PREDICTIONS.content, [*PREDICTIONS.headers, "Kmeansd-Model"]
        )
    },
    table_request=PREDICT_REQUEST,
    examples=examples.PREDICT_REQUESTS,
)
def predict_with_model(model: str) -> Response:
    """As for a job. The answer says which version gave it, and warns of a drift even without
    `details`.
    """
    version = _version(model)
    full_name = str(version.ref)
    response = answer_predict(
        lambda _: context().models.model_of_version(version),
        f"predictions-{version.name}-{version.number}",
        about={"model": full_name},
        always_drift=True,
    )
    response.headers["Kmeansd-Model"] = full_name
    return response


@blueprint.get("/<model>/profile")
@operation(
    "Explain a model's clusters", {200: Reply("The profile.", responses.Profile)}, query=NoQuery()
)
def get_model_profile(model: str) -> Response:
    """As for a job, but with the clusters' names and without `examples`."""
    return json_response(_stored(_version(model)).profile())


@blueprint.get("/<model>/plot")
@operation("Plot a model", {200: PLOT}, query=PlotQuery())
def get_model_plot(model: str, **query: Any) -> Response:
    """As for a job, but `clusters` shows only the centers."""
    return send_plot(_stored(_version(model)), **query)


@blueprint.get("/<model>/export")
@operation("Export a model", {200: EXPORT}, query=ExportQuery())
def export_model(model: str, format: str, **options: Any) -> Response:
    """The model, for use elsewhere. `json` can be added to any kmeansd as a version."""
    version = _version(model)
    return send_export(_stored(version), f"{version.name}-{version.number}", format, options)


def _ref(text: str) -> ModelRef:
    """Reads the `{model}` of a path, or raises NotFound if no model could be called so."""
    if ref := ModelRef.parse(text):
        return ref
    raise NotFound(
        f"There is no model {quote_value(text)}. Write `name`, or `name@3` for a version."
    )


def _version(text: str) -> Version:
    """Returns the caller's version that the `{model}` of a path means at this moment."""
    return context().store.models.version(g.owner, _ref(text))


def _with_history(ref: ModelRef) -> tuple[Version, History]:
    """Returns the version that `ref` means, or the latest if none is current, and the history."""
    models = context().store.models
    history = models.history(g.owner, ref.name)
    number = ref.number or history.current or history.versions[-1].number
    return models.version(g.owner, ModelRef(ref.name, number)), history


def _stored(version: Version) -> StoredVersion:
    """Returns a reader of all that is stored of the version. For a large one, that is heavy."""
    heavy_read_if_large(cells=version.size_bytes)
    return StoredVersion(context().store.models, version, context().models.model_of_version)
