"""Lets a caller tell a whole download from one that broke off.

A streamed answer has no length. HTTP/1.1 marks its end, but HTTP/1.0 only closes the connection,
and a proxy that speaks it, as nginx does by default, passes a broken answer on as a whole one.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from flask import Flask, Response, request

from service.problems import as_problem, render
from service.scratch import scratch_folder

END_MARK = "Kmeansd-End-Mark"
USABLE_MARK = re.compile(r"[0-9a-f]{32}")
CHUNK_BYTES = 1 << 20
# Past this, a proxy might give up waiting for the first byte.
MOST_MEASURED_BYTES = 1 << 28


def install(app: Flask) -> None:
    app.after_request(_with_known_end)


def _with_known_end(response: Response) -> Response:
    """Ends the body with the caller's mark, if it sent one. Else, under HTTP/1.0, measures it."""
    if response.status_code != 200 or request.method == "HEAD":
        return response
    if USABLE_MARK.fullmatch(mark := request.headers.get(END_MARK, "")):
        response.headers[END_MARK] = mark
        if response.content_length is not None:
            response.content_length += len(mark)
        _replace_body(response, chain(response.iter_encoded(), [mark.encode()]))
    elif response.content_length is None and request.environ["SERVER_PROTOCOL"] == "HTTP/1.0":
        try:
            _measure(response)
        except Exception as error:
            response.close()
            return render(as_problem(error))
    return response


def _measure(response: Response) -> None:
    """Makes the body before any of it is sent, and states its length unless it is very long."""
    spool = tempfile.SpooledTemporaryFile(CHUNK_BYTES, dir=str(scratch_folder()))  # noqa: SIM115
    response.call_on_close(spool.close)
    chunks: Iterator[bytes] = response.iter_encoded()
    for chunk in chunks:
        spool.write(chunk)
        if spool.tell() > MOST_MEASURED_BYTES:
            break
    else:
        response.content_length = spool.tell()
    spool.seek(0)
    _replace_body(response, chain(iter(partial(spool.read, CHUNK_BYTES), b""), chunks))


def _replace_body(response: Response, chunks: Iterable[bytes]) -> None:
    if close := getattr(response.response, "close", None):
        response.call_on_close(close)
    response.response = chunks
