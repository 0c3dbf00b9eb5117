"""Sends requests, retries them, and turns each answer into a value or a KmeansdError."""

import json
import logging
import random
import re
import secrets
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import suppress
from typing import IO, Any, TypeVar

import httpx

from kmeansd_client.documents import Json, OnProgress, Progress
from kmeansd_client.errors import KmeansdError, Refused, Unavailable
from kmeansd_client.targets import Target, format_of, writing
from kmeansd_client.transports import Transport

logger = logging.getLogger("kmeansd_client")

T = TypeVar("T")
Reader = Callable[[httpx.Response, AsyncIterator[bytes]], Awaitable[T]]

# The timeout is long because the service reads a whole file before it answers the upload.
TIMEOUT = httpx.Timeout(600, connect=10)
PROMPT_ANSWER_SECONDS = 30
END_MARK = "Kmeansd-End-Mark"
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.25, 4.0


def _is_transient(error: Unavailable) -> bool:
    """Returns whether to retry: on no answer, a busy service, or a proxy that cannot reach it."""
    return error.status in (None, 429, 502, 503, 504)


class Connection:
    """The HTTP connection to one service, with its API key and its rule for retries."""

    def __init__(
        self,
        transport: Callable[..., Transport],
        url: str,
        api_key: str | None,
        retry_seconds: float,
        http_options: Json,
    ) -> None:
        self.url = str(_address(url).copy_with(userinfo=b"")).rstrip("/")
        self._retry_seconds = retry_seconds
        headers = httpx.Headers(http_options.get("headers"), encoding="utf-8")
        if api_key := (api_key or "").strip():
            # httpx would refuse such a key too, but with a message that quotes the key.
            if re.search(r"[\0\n\r\f\v]", api_key):
                raise ValueError("The API key has a character that no key has.")
            headers["Authorization"] = f"Bearer {api_key}"
        options = {"timeout": TIMEOUT, **http_options, "base_url": url, "headers": headers}
        self.transport = transport(**options)

    async def json(self, method: str, path: str, **request: Any) -> Json:
        """Sends a request and returns the JSON object in the answer, which is empty for a 204."""

        async def read(response: httpx.Response, chunks: AsyncIterator[bytes]) -> Json:
            body = {} if response.status_code == 204 else await _json_object(chunks)
            if body is None:
                raise self._not_kmeansd(response)
            return body

        return await self._call(read, method, path, **request)

    async def delete(self, path: str) -> None:
        """Sends a DELETE. A 404 counts as success if it answers a retry."""
        retries: list[Progress] = []
        try:
            await self.json("DELETE", path, on_progress=retries.append)
        except Refused as error:
            # An earlier attempt, whose answer was lost, may have deleted it.
            if not (retries and error.status == 404):
                raise

    async def download(self, path: str, target: IO[bytes], params: Json) -> httpx.Headers:
        """Streams the body of a GET into `target`, and returns the headers.

        A proxy may pass on a body that broke off as if it were whole, so the service is asked to
        end it with a mark. A retry skips the bytes that are already written, since a pipe cannot be
        rewound.
        """
        written, mark = 0, secrets.token_hex(16)

        async def read(response: httpx.Response, chunks: AsyncIterator[bytes]) -> httpx.Headers:
            nonlocal written
            received = 0
            async for chunk in _up_to(mark.encode(), chunks, END_MARK in response.headers):
                target.write(chunk[written - received :])
                received += len(chunk)
                written = max(written, received)
            return response.headers

        return await self._call(read, "GET", path, params=params, headers={END_MARK: mark})

    async def fetch(self, method: str, path: str, **request: Any) -> tuple[bytes, httpx.Headers]:
        """Returns an answer's whole body and its headers.

        Unlike `download`, it starts afresh on a retry, which another version of a model may answer.
        """
        mark = secrets.token_hex(16)

        async def read(
            response: httpx.Response, chunks: AsyncIterator[bytes]
        ) -> tuple[bytes, httpx.Headers]:
            whole = _up_to(mark.encode(), chunks, END_MARK in response.headers)
            return b"".join([chunk async for chunk in whole]), response.headers

        return await self._call(read, method, path, headers={END_MARK: mark}, **request)

    async def saved(self, path: str, target: Target | None, format: str, query: Json) -> bytes:
        """Returns the body of a GET, and saves it to `target`, if given.

        `format` is asked for if neither the query nor the target's suffix names one.
        """
        body, _ = await self.fetch(
            "GET", path, params={"format": format_of(target, format), **query}
        )
        if target is not None:
            with writing(target) as file:
                file.write(body)
        return body

    async def _call(
        self,
        read: Reader[T],
        method: str,
        path: str,
        *,
        on_progress: OnProgress | None = None,
        retry_if: Callable[[Unavailable], bool] = _is_transient,
        **request: Any,
    ) -> T:
        """Sends a request, and returns what `read` makes of a successful answer.

        An Unavailable error that `retry_if` accepts is retried with growing pauses, for up to
        `retry_seconds` from the first failure. Any request is safe to repeat, since those that
        create something carry an Idempotency-Key.
        """
        backoff, deadline = FIRST_PAUSE_SECONDS, None
        while True:
            try:
                return await self._attempt(read, method, path, **request)
            except Unavailable as error:
                deadline = deadline or time.monotonic() + self._retry_seconds
                # Jitter keeps a service that comes back from getting all its callers at once.
                pause = max(error.retry_after or 0, backoff) * random.uniform(1, 1.2)
                left = deadline - time.monotonic()
                if not retry_if(error) or left <= (error.retry_after or 0):
                    raise
                if on_progress:
                    on_progress(Progress("retrying", error=error))
                logger.warning("%s (trying again for %.0f s)", error, left)
            await self.transport.sleep(min(pause, left))
            backoff = min(2 * backoff, LONGEST_PAUSE_SECONDS)

    async def _attempt(self, read: Reader[T], method: str, path: str, **request: Any) -> T:
        """Sends the request once. Raises Refused or Unavailable unless it succeeds."""
        try:
            async with self.transport.stream(method, path, **request) as (response, chunks):
                if response.request.method != method:
                    raise _redirected(method, response)
                if not response.is_success:
                    raise self._error(response, await _json_object(chunks) or {})
                return await read(response, chunks)
        except httpx.LocalProtocolError as error:  # Such as a header with a line break in it.
            raise Refused(f"The request cannot be sent: {error}", "unsendable") from None
        except httpx.RequestError as error:
            detail = f"No answer from {self.url}: {str(error) or type(error).__name__}"
            raise Unavailable(detail, "no_answer") from error

    def _error(self, response: httpx.Response, problem: Json) -> KmeansdError:
        """Returns the exception for a failed response, whose JSON body is `problem`."""
        if not isinstance(problem.get("detail"), str):
            return self._not_kmeansd(response)
        kind = Unavailable if response.status_code == 429 or response.is_server_error else Refused
        return kind(
            problem["detail"],
            problem.get("code", ""),
            response.status_code,
            errors=problem.get("errors", ()),
            request_id=problem.get("request_id"),
            retry_after=_retry_after(response),
        )

    def _not_kmeansd(self, response: httpx.Response) -> Unavailable:
        """Returns the exception for an answer that came from something else, such as a proxy."""
        status = f"{response.status_code} {response.reason_phrase}"
        detail = f"{self.url} answered {status}, but not as kmeansd does."
        return Unavailable(
            detail, "not_kmeansd", response.status_code, retry_after=_retry_after(response)
        )


def _address(url: str) -> httpx.URL:
    """Parses the service's URL. Raises ValueError unless it is an http or https URL."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL as error:
        raise ValueError(f"url is not an address: {error}") from None
    if address.scheme not in ("http", "https"):
        raise ValueError("url must start with http:// or https://.")
    return address


def _redirected(method: str, response: httpx.Response) -> Refused:
    """Returns the exception for a request whose method was changed by a redirect."""
    address = response.url.copy_with(userinfo=b"", query=None)
    detail = (
        f"A redirect turned this {method} into a GET of {address}, so it was not carried out. "
        "Give the client the service's own address, or redirect with 307 or 308."
    )
    last = next(each for each in reversed(response.history) if each.request.method == method)
    return Refused(detail, "redirected", last.status_code)


async def _up_to(mark: bytes, chunks: AsyncIterator[bytes], promised: bool) -> AsyncIterator[bytes]:
    """Yields a body without the mark that ends it. Raises ReadError if a `promised` one is missing.

    An earlier release of the service neither promises the mark nor sends it.
    """
    held = b""
    async for chunk in chunks:
        held += chunk
        yield held[: -len(mark)]
        held = held[-len(mark) :]
    if held != mark:
        if promised:
            raise httpx.ReadError("the download broke off before its end")
        yield held


def _retry_after(response: httpx.Response) -> float | None:
    seconds = response.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else None


async def _json_object(chunks: AsyncIterator[bytes]) -> Json | None:
    """Reads a whole body as JSON. Returns None unless it is a JSON object."""
    content = b"".join([chunk async for chunk in chunks])
    with suppress(ValueError):
        if isinstance(body := json.loads(content), dict):
            return body
    return None


def warning_codes(headers: httpx.Headers) -> list[str]:
    """Returns the codes of the warnings that came with labels."""
    return [code for code in headers.get("Kmeansd-Warnings", "").split(", ") if code]
