"""The path under which a proxy serves kmeansd. It becomes Flask's `request.script_root`."""

from collections.abc import Iterable
from contextlib import suppress
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.routing import Map

from kmeansd.runtime.setting_values import path_prefix


def under_prefix(app: WSGIApplication, routes: Map, configured: str) -> WSGIApplication:
    def serve(environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        if configured:
            environ["SCRIPT_NAME"] = configured
            # Some proxies pass the prefix on, and so does a caller who follows a link without one.
            # A route may begin like the prefix, as with /v1, and is then left whole.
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
