"""Builds the Flask application from its routes, error handlers and hooks."""

import functools

from flask import Flask, Response, g, request
from flask.typing import ResponseReturnValue

from kmeansd.base.errors import panics_as_errors
from kmeansd.runtime.settings import Settings
from service import auth, console, framing, problems, request_log
from service.context import Context
from service.intake.uploads import discard_body
from service.path_prefix import under_prefix
from service.request_counts import RequestCounts
from service.responses import DEFAULT_HEADERS
from service.routes import API_BLUEPRINTS, docs
from service.single_row import EARLIER_ERROR, SingleRows


class App(Flask):
    """A Flask application in which a Rust library's panic in a view is an ordinary error."""

    @panics_as_errors()
    def dispatch_request(self) -> ResponseReturnValue:
        if error := request.environ.get(EARLIER_ERROR):
            raise error
        return super().dispatch_request()


def create_app(settings: Settings | None = None, counts: RequestCounts | None = None) -> Flask:
    """Builds the application, and starts loading its kernels in the background.

    `counts` is given when several API processes share their counts of requests.
    """
    settings = settings or Settings.from_env()
    app = App("service", static_folder=None)
    app.url_map.merge_slashes = False
    context = app.extensions["kmeansd"] = Context.create(settings, counts or RequestCounts())
    callers = auth.Callers(settings)
    served = SingleRows(app.wsgi_app, context, callers)
    app.wsgi_app = under_prefix(served, app.url_map, settings.path_prefix)  # type: ignore[assignment]

    problems.install(app)
    request_log.install(app, context.metrics)
    auth.install(app, callers)
    app.after_request(_add_default_headers)
    app.after_request(_let_go_of_unread_body)
    # Hooks run last first. A read must have ended its turn before its body is measured.
    framing.install(app)
    context.heavy_reads.install(app)
    for blueprint in [*API_BLUEPRINTS, docs.blueprint, console.blueprint]:
        app.register_blueprint(blueprint)

    context.warm_up.start()
    return app


def _add_default_headers(response: Response) -> Response:
    for name, value in DEFAULT_HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def _let_go_of_unread_body(response: Response) -> Response:
    """Arranges to discard any unread part of the request's body once the response is sent."""
    connection = request.environ.get("gunicorn.socket")
    has_body = request.content_length or "Transfer-Encoding" in request.headers
    if connection and has_body and not ("upload" in g and g.upload.complete):
        response.call_on_close(functools.partial(discard_body, request.input_stream, connection))
    return response
