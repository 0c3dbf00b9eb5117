"""Answers the commonest request of a deployed model, one plain row of JSON, in front of Flask.

Flask, the request's schema and the reading of a table take several times as long as labelling a
row. This gives only successful answers, and they are those that the route gives. Any other request
goes on to the route, and so does any error, to be rendered there.
"""

import io
import re
import time
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import orjson

from kmeansd.base.model_names import ModelRef
from service import request_log
from service.auth import Callers
from service.context import Context
from service.intake.uploads import Upload
from service.responses import DEFAULT_HEADERS

# The key of the environ under which an error is left for Flask to raise.
EARLIER_ERROR = "kmeansd.earlier_error"
ROUTE = "/v1/models/{model}/predict"
MOST_BYTES = 1 << 15

_PATH = re.compile(ROUTE.format(model="([^/]+)"))
_TYPES = ("application/json", "application/json; charset=utf-8")
_ACCEPTS = ("*/*", "application/json")
# A request that has one of these asks for more than this module does.
_EXTRAS = (
    "QUERY_STRING",
    "HTTP_CONTENT_ENCODING",
    "HTTP_TRANSFER_ENCODING",
    "HTTP_KMEANSD_END_MARK",
)
_HEADERS = [("Content-Type", "application/json"), ("Vary", "Accept"), *DEFAULT_HEADERS.items()]


class Answer(NamedTuple):
    owner: str
    model: str
    body: bytes


class SingleRows:
    """WSGI middleware that answers for one plain row, and passes all else to `app`."""

    def __init__(self, app: WSGIApplication, context: Context, callers: Callers) -> None:
        self._app, self._context, self._callers = app, context, callers

    def __call__(self, environ: WSGIEnvironment, respond: StartResponse) -> Iterable[bytes]:
        if ref := _model_asked(environ):
            began = time.perf_counter()
            try:
                answer = self._answer(environ, ref)
            except Exception as error:
                environ[EARLIER_ERROR], answer = error, None
            if answer:
                return self._send(answer, environ, respond, began)
        return self._app(environ, respond)

    def _answer(self, environ: WSGIEnvironment, ref: ModelRef) -> Answer | None:
        """Returns None if the row is not plain, or the model is not yet in this process's cache."""
        owner = self._callers.owner_of(environ)
        if int(environ["CONTENT_LENGTH"]) > self._context.settings.max_body_bytes:
            return None
        row = _only_row(self._body(environ))
        if row is None or len(row) > self._context.settings.max_columns:
            return None
        version = self._context.store.models.version(owner, ref)
        found = self._context.models.with_reader(version)
        if not (found and (rows := found[1].read(row))):
            return None
        clusters, distances = found[0].codebook.predict(rows.points, rows.cell_names)
        fields = {"labels": clusters.tolist(), "distances": distances.tolist()}
        if rows.ids is not None:
            fields["ids"] = rows.ids
        name = str(version.ref)
        return Answer(owner, name, orjson.dumps({**fields, "model": name, "warnings": []}))

    def _body(self, environ: WSGIEnvironment) -> bytes:
        """Reads the body under the watchdog, as any is read, and leaves a copy for Flask."""
        uploads = self._context.uploads
        upload = Upload(uploads, environ.get("gunicorn.socket"))
        try:
            body = b"".join(upload.chunks(environ["wsgi.input"], int(environ["CONTENT_LENGTH"])))
        finally:
            uploads.release(upload)
        environ["wsgi.input"] = io.BytesIO(body)
        return body

    def _send(
        self, answer: Answer, environ: WSGIEnvironment, respond: StartResponse, began: float
    ) -> Iterator[bytes]:
        """Yields the answer, and then logs and counts the request."""
        request_id = request_log.request_id_for(environ)
        own = {
            "Content-Length": str(len(answer.body)),
            "Kmeansd-Model": answer.model,
            "X-Request-Id": request_id,
        }
        respond("200 OK", [*_HEADERS, *own.items()])
        try:
            yield answer.body
        finally:
            fields = {"request_id": request_id, "method": "POST", "route": ROUTE, "status": 200}
            request_log.report(
                self._context.metrics, began, fields | {"owner": answer.owner or None}
            )


def _model_asked(environ: WSGIEnvironment) -> ModelRef | None:
    """Returns the model if this is a short JSON `predict` with no options, and otherwise None."""
    path, length = _PATH.fullmatch(environ["PATH_INFO"]), environ.get("CONTENT_LENGTH", "")
    is_plain = (
        path
        and environ["REQUEST_METHOD"] == "POST"
        and environ.get("CONTENT_TYPE", "").lower() in _TYPES
        and environ.get("HTTP_ACCEPT", "*/*") in _ACCEPTS
        and not any(map(environ.get, _EXTRAS))
        and length.isdecimal()
        and len(length) < 6
        and int(length) <= MOST_BYTES
    )
    return ModelRef.parse(path[1]) if path and is_plain else None


def _only_row(body: bytes) -> list[Any] | dict[str, Any] | None:
    """Returns the row of a body that is `{"data": [row]}`, and None for any other."""
    try:
        fields = orjson.loads(body)
    except orjson.JSONDecodeError:
        return None
    match fields:
        case {"data": [list() | dict() as row]} if len(fields) == 1:
            return row
    return None
