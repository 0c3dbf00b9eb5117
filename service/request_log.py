"""Gives each request an id, logs a line for it, and counts it in the metrics.

No line holds a query, a body or a key.
"""

import logging
import re
import secrets
import time
from contextlib import ExitStack
from functools import partial
from typing import Any
from wsgiref.types import WSGIEnvironment

from flask import Flask, Response, g, request

from kmeansd.runtime.logs import log_context
from service.metrics import RequestMetrics

logger = logging.getLogger("service.requests")

USABLE_ID = re.compile(r"[\w.:=-]{1,128}", re.ASCII)
STORE_ID = re.compile(r"[0-9a-f]{32}")
PROBES = {"/healthz", "/readyz", "/metrics"}


def new_request_id() -> str:
    return secrets.token_hex(12)


def request_id_for(environ: WSGIEnvironment) -> str:
    """Returns the id that the caller gave the request, if it is usable, or else a new one."""
    offered = environ.get("HTTP_X_REQUEST_ID", "")
    return offered if USABLE_ID.fullmatch(offered) else new_request_id()


def report(metrics: RequestMetrics, began: float, fields: dict[str, Any]) -> None:
    """Counts and logs an answered request. `fields` include its method, route and status."""
    seconds, route = time.perf_counter() - began, fields["route"]
    metrics.observe(fields["method"], route, fields["status"], seconds)
    level = logging.DEBUG if route in PROBES else logging.INFO
    if logger.isEnabledFor(level):
        # `logger.log` would also walk the stack for a file and a line, which no format shows.
        extra = {**fields, "seconds": round(seconds, 4)}
        logger.handle(
            logger.makeRecord(logger.name, level, "", 0, "request", (), None, extra=extra)
        )


def install(app: Flask, metrics: RequestMetrics) -> None:
    """Adds the hooks that give each request an id, and log and count it once it is answered.

    They also make `g.cleanup`, an ExitStack that is closed when the request ends.
    """

    @app.before_request
    def begin() -> None:
        g.request_id = request_id_for(request.environ)
        g.began = time.perf_counter()
        g.cleanup = ExitStack()
        g.cleanup.enter_context(log_context(request_id=g.request_id))

    @app.after_request
    def record(response: Response) -> Response:
        response.headers["X-Request-Id"] = g.request_id
        route = re.sub("<(.*?)>", r"{\1}", request.url_rule.rule) if request.url_rule else "unknown"
        method, status, began = request.method, response.status_code, g.began
        fields = {"request_id": g.request_id, "method": method, "route": route, "status": status}
        fields.update(
            _ids(), **{key: g.get(key) for key in ("owner", "problem_code") if g.get(key)}
        )

        # This runs after the answer has gone out, so that the caller does not wait for the log.
        response.call_on_close(partial(report, metrics, began, fields))
        # A file sent straight through would skip the callback.
        response.direct_passthrough = False
        return response

    @app.teardown_request
    def end(error: BaseException | None) -> None:
        if cleanup := g.pop("cleanup", None):
            cleanup.close()


def _ids() -> dict[str, str]:
    """Returns the ids of any job and dataset that the request named or made, as log fields."""
    path = request.view_args or {}
    found = {key: g.get(key) or path.get(key, "") for key in ("job_id", "dataset_id")}
    return {key: value for key, value in found.items() if STORE_ID.fullmatch(value)}
