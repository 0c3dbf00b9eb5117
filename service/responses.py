"""Helpers that build responses and choose their format."""

from collections.abc import Mapping
from typing import Any

import orjson
from flask import Response, request

# These are only defaults: a page or a picture sets a Content-Security-Policy of its own.
DEFAULT_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def json_response(
    body: Any,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    content_type: str = "application/json",
) -> Response:
    # orjson writes NaN and infinity as null, so the answer is always valid JSON.
    payload = orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)
    return Response(payload, status, headers, content_type=content_type)


def no_content() -> Response:
    response = Response(status=204)
    del response.headers["Content-Type"]
    return response


def negotiate(asked: str | None, media_types: Mapping[str, str]) -> str:
    """Returns the name of the format to answer in, given the media type of each format.

    That is `asked`, from `?format=`; or else the best match for `Accept`; or else the first.
    """
    if asked:
        return asked
    best = request.accept_mimetypes.best_match(media_types.values())
    matches = (name for name, media_type in media_types.items() if media_type == best)
    return next(matches, next(iter(media_types)))


def replay_headers(created: bool) -> dict[str, str]:
    """Returns the header that marks an idempotent repeat, or none if the request made something."""
    return {} if created else {"Idempotent-Replayed": "true"}
