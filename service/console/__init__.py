"""Serves the web console, whose static files use nothing but the public API."""

from pathlib import Path

from flask import Blueprint, Response, send_from_directory

FILES = Path(__file__).parent / "static"
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)

blueprint = Blueprint("console", __name__)


@blueprint.get("/")
def page() -> Response:
    return send_from_directory(FILES, "index.html")


@blueprint.get("/console/<path:filename>")
def asset(filename: str) -> Response:
    # Browsers refuse a module of any other media type, and some systems map .js to a wrong one.
    media_type = "text/javascript" if filename.endswith(".js") else None
    return send_from_directory(FILES, filename, mimetype=media_type)


@blueprint.after_request
def restrict(response: Response) -> Response:
    """Sets the console's Content-Security-Policy."""
    response.headers["Content-Security-Policy"] = POLICY
    return response
