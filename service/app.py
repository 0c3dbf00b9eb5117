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
from service.routes import API_BLUEPRINTS, docs

# These are only defaults: a page or a picture sets a Content-Security-Policy of its own.
DEFAULT_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class App(Flask):
    """A Flask application in which a Rust library's panic in a view is an ordinary error."""

    @panics_as_errors()
    def dispatch_request(self) -> ResponseReturnValue:
        return super().dispatch_request()


def create_app(settings: Settings | None = None, counts: RequestCounts | None = None) -> Flask:
    """Builds the application, and starts loading its kernels in the background.

    `counts` is given when several API processes share their counts of requests.
    """
    settings = settings or Settings.from_env()
    app = App("service", static_folder=None)
    app.wsgi_app = under_prefix(app.wsgi_app, app.url_map, settings.path_prefix)  # type: ignore[assignment]
    app.url_map.merge_slashes = False
    context = app.extensions["kmeansd"] = Context.create(settings, counts or RequestCounts())

    problems.install(app)
    request_log.install(app, context.metrics)
    auth.install(app, settings)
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
