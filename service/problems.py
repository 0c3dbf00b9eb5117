"""Turns every error into a response with RFC 9457 problem details."""

import errno
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any, TypedDict

from flask import Flask, Response, g, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed

from kmeansd import store
from kmeansd.base import errors
from kmeansd.sources.errors import SourceUnavailable
from service.responses import json_response

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
# Python's own phrases for these depend on its version.
TITLES = {status.value: status.phrase for status in HTTPStatus} | {
    413: "Content Too Large",
    414: "URI Too Long",
    422: "Unprocessable Content",
}


class FieldError(TypedDict):
    pointer: str
    detail: str


class Problem(Exception):
    """An error to answer with. `code` is for programs and never changes; `detail` is for people."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        *,
        errors: Sequence[FieldError] = (),
        retry_after: int | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status, self.code, self.detail, self.errors = status, code, detail, errors
        self.headers = dict(headers or {})
        if retry_after is not None:
            self.headers["Retry-After"] = str(retry_after)

    def document(self, request_id: str) -> dict[str, Any]:
        """Returns the response's JSON body."""
        body: dict[str, Any] = {
            "type": "about:blank",
            "title": TITLES[self.status],
            "status": self.status,
            "code": self.code,
            "detail": _encodable(self.detail),
            "request_id": request_id,
        }
        if self.errors:
            body["errors"] = [
                {"pointer": _encodable(error["pointer"]), "detail": _encodable(error["detail"])}
                for error in self.errors
            ]
        return body


KINDS: dict[type[Exception], tuple[int, str]] = {
    errors.Unreadable: (400, "unreadable"),
    errors.TooLarge: (413, "too_large"),
    errors.Unsupported: (415, "unsupported_format"),
    SourceUnavailable: (503, "unavailable"),
    errors.InputError: (422, "invalid"),
    store.NotFound: (404, "not_found"),
    store.IdempotencyConflict: (422, "idempotency_conflict"),
    store.QuotaExceeded: (429, "quota_exceeded"),
    store.QueueFull: (503, "queue_full"),
    store.StorageFull: (503, "storage_full"),
    store.Unavailable: (503, "unavailable"),
}


def install(app: Flask) -> None:
    """Makes the app answer every exception with problem details."""
    app.register_error_handler(Exception, lambda error: render(as_problem(error)))


def as_problem(error: Exception) -> Problem:
    """Returns the Problem for any exception. One that is not expected is logged, and is a 500."""
    if isinstance(error, Problem):
        return error
    if isinstance(error, HTTPException):
        return _from_routing(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        detail = "The server has no disk space left for this upload. Nothing was stored."
        return Problem(503, "storage_full", detail, retry_after=60)
    for kind, (status, code) in KINDS.items():
        if isinstance(error, kind):
            pointer = getattr(error, "pointer", None)
            named = pointer is not None or status == 422
            detail = getattr(error, "detail", str(error))
            return Problem(
                status,
                code,
                detail,
                errors=[{"pointer": pointer or "", "detail": detail}] if named else [],
                retry_after=getattr(error, "retry_after", None),
            )
    logger.error("request failed", exc_info=error)
    return Problem(500, "internal_error", "kmeansd failed. Its log has this request's id.")


def _from_routing(error: HTTPException) -> Problem:
    """Returns the Problem for one of werkzeug's own errors, such as an unknown route."""
    status = error.code or 500
    if isinstance(error, MethodNotAllowed):
        allowed = ", ".join(sorted(error.valid_methods or ()))
        detail = f"This route takes {allowed}, not {request.method}."
        return Problem(status, "method_not_allowed", detail, headers={"Allow": allowed})
    if status == 404:
        detail = f"There is no such route. {request.script_root}/docs lists them all."
        return Problem(status, "not_found", detail)
    return Problem(status, HTTPStatus(status).name.lower(), error.description or "")


def render(problem: Problem) -> Response:
    """Returns the Problem as a response, and notes its code for the request's log line."""
    g.problem_code = problem.code
    body = problem.document(g.request_id)
    return json_response(body, problem.status, problem.headers, MEDIA_TYPE)


def _encodable(text: str) -> str:
    """Replaces lone surrogates, which UTF-8 cannot encode. They can come from a caller's text."""
    return text.encode(errors="replace").decode()
