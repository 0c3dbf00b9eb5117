"""Serves Swagger UI at /docs, with the assets of flask-swagger-ui.

The page is our own, since that package's has an inline script, which the policy here forbids.
"""

from importlib.resources import files
from pathlib import Path

from flask import Blueprint, Response, request, send_from_directory

blueprint = Blueprint("docs", __name__)

OWN_FILES = Path(__file__).parent.parent / "static"
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@blueprint.get("/docs", strict_slashes=False)
def page() -> Response:
    html = (OWN_FILES / "docs.html").read_text(encoding="utf-8")
    # The page's links are relative, so that they work under any prefix. At /docs/, with the slash,
    # they must therefore leave out "docs/".
    if request.path.endswith("/"):
        html = html.replace('="docs/', '="')
    response = Response(html, mimetype="text/html")
    response.headers["Content-Security-Policy"] = POLICY
    return response


@blueprint.get("/docs/start.js")
def script() -> Response:
    return send_from_directory(OWN_FILES, "docs.js")


@blueprint.get("/docs/assets/<name>")
def asset(name: str) -> Response:
    return send_from_directory(str(files("flask_swagger_ui") / "dist"), name)
