"""The routes about the service itself: its methods, health, metrics and spec."""

import functools
from typing import Any

import yaml
from flask import Blueprint, Response, current_app, request
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from kmeansd.engine import describe_methods
from service.context import context
from service.operations import TEXT, Reply, operation
from service.problems import Problem
from service.responses import json_response
from service.schemas import responses
from service.schemas.requests import NoQuery
from service.scratch import scratch_folder

blueprint = Blueprint("service", __name__)


@blueprint.get("/v1/methods")
@operation("List the methods", {200: Reply("The methods.", responses.Methods)}, query=NoQuery())
def list_methods() -> Response:
    """Every init, algorithm, refinement and measure, with its facts and its source."""
    return json_response(describe_methods())


@blueprint.get("/healthz")
@operation("Check that the API is alive", {200: Reply("It is.", responses.Health)}, public=True)
def check_health() -> Response:
    """Touches neither Redis nor a worker."""
    return json_response({"status": "ok"})


@blueprint.get("/readyz")
@operation(
    "Check that a job would run",
    {200: Reply("It would.", responses.Health)},
    problems=[503],
    public=True,
)
def check_readiness() -> Response:
    """Redis answers, and at least one worker is alive with its kernels loaded."""
    scratch_folder()
    workers = context().store.monitor.live_workers()
    if not workers:
        detail = "No worker is ready. Jobs are accepted, and wait for one."
        raise Problem(503, "no_workers", detail, retry_after=1)
    if context().warm_up.is_alive():
        raise Problem(503, "warming_up", "The API is still loading its kernels.", retry_after=1)
    return json_response({"status": "ok", "workers": workers})


@blueprint.get("/metrics")
@operation("Scrape the metrics", {200: Reply("Prometheus text.", {"text/plain": TEXT})})
def get_metrics() -> Response:
    """Requests, jobs by outcome, the queue's depth and age, live workers, and durations."""
    exposition = context().metrics.exposition(context().store)
    return Response(exposition, content_type=CONTENT_TYPE_PLAIN_0_0_4)


@blueprint.get("/openapi.yaml")
@operation("Get this document", {200: Reply("The spec.", {"application/yaml": {}})}, public=True)
def get_spec() -> Response:
    """OpenAPI 3.1, made from the schemas that validate requests."""
    servers = yaml.safe_dump(_servers()) if _servers() else ""
    return Response(_spec() + servers, mimetype="application/yaml")


@blueprint.get("/openapi.json")
@operation(
    "Get this document as JSON", {200: Reply("The spec.", {"application/json": {}})}, public=True
)
def get_spec_as_json() -> Response:
    """The same as `/openapi.yaml`."""
    return json_response(_document() | _servers())


def _servers() -> dict[str, Any]:
    """Returns the spec's `servers` entry if the service is under a path prefix, or else nothing."""
    return {"servers": [{"url": request.script_root}]} if request.script_root else {}


@functools.cache
def _document() -> dict[str, Any]:
    """Returns the spec as dicts and lists."""
    from service.openapi.document import plain

    return plain(current_app)


@functools.cache
def _spec() -> str:
    """Returns the spec as YAML."""
    from service.openapi.document import render

    return render(current_app)
