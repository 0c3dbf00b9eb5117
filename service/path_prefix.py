"""Handles the path prefix under which a proxy serves kmeansd."""

from collections.abc import Iterable
from contextlib import suppress
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.routing import Map

from kmeansd.runtime.setting_values import path_prefix


def under_prefix(app: WSGIApplication, routes: Map, configured: str) -> WSGIApplication:
    """Wraps a WSGI app so that Flask's `request.script_root` is the prefix.

    The prefix is `configured` or, if that is empty, the request's X-Forwarded-Prefix.
    """

    def serve(environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        if configured:
            environ["SCRIPT_NAME"] = configured
            # Strip the prefix from the path if it is there. Some proxies pass it on, and so does a
            # caller who follows a link without going through the proxy. A path that is a route as
            # it stands is left whole, since the prefix may be something like /v1.
            path = environ["PATH_INFO"]
            has_prefix = f"{path}/".startswith(f"{configured}/")
            if has_prefix and not routes.bind("").allowed_methods(path):
                environ["PATH_INFO"] = path.removeprefix(configured)
        elif forwarded := environ.get("HTTP_X_FORWARDED_PREFIX"):
            # Any caller may send this, but it changes only the links in that caller's answer.
            with suppress(ValueError):
                environ["SCRIPT_NAME"] = path_prefix(forwarded)
        return app(environ, respond)

    return serve
