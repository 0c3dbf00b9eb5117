"""Reads a request whose body is one JSON object, and no table."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import orjson
from flask import request

from kmeansd.base.errors import Invalid, Unreadable
from service.intake.bodies import Body
from service.intake.receiving import receiving


@contextmanager
def json_request() -> Iterator[tuple[dict[str, Any], Body]]:
    """Reads the current request's body, and yields it parsed and as it came.

    Its slot among the concurrent uploads, if it needs one, is kept until the `with` block ends.
    """
    if request.mimetype == "multipart/form-data":
        raise Unreadable("Send the JSON as the body, not in a form: `curl --data-binary @FILE`.")
    with receiving() as (chunks, cleanup):
        body = Body.of(chunks, cleanup)
        try:
            values = orjson.loads(bytes(body.view()).removeprefix(b"\xef\xbb\xbf"))
        except orjson.JSONDecodeError as error:
            raise Unreadable(f"The body must be JSON in UTF-8: {error}.") from None
        if not isinstance(values, dict):
            raise Invalid("The body must be a JSON object.", "")
        yield values, body
