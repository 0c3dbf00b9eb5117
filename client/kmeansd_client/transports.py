"""The input and output that differ between the blocking client and the asynchronous one.

Everything else is written once, as coroutines.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any, Protocol, TypeVar

import httpx

T = TypeVar("T")
Exchange = tuple[httpx.Response, AsyncIterator[bytes]]


class Transport(Protocol):
    """What a client needs in order to send requests and to wait."""

    def stream(self, method: str, url: str, **more: Any) -> AbstractAsyncContextManager[Exchange]:
        """Sends a request, and yields the response and an iterator over its body's chunks."""

    async def sleep(self, seconds: float) -> None: ...

    async def run(self, work: Callable[[], T]) -> T:
        """Calls `work`, which may block, without holding up the event loop if there is one."""

    async def close(self) -> None: ...


class AsyncTransport:
    """The transport for asyncio."""

    def __init__(self, **options: Any) -> None:
        self._http = httpx.AsyncClient(**options)

    @asynccontextmanager
    async def stream(self, method: str, url: str, **more: Any) -> AsyncIterator[Exchange]:
        async with self._http.stream(method, url, **more) as response:
            yield response, response.aiter_bytes()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)

    async def run(self, work: Callable[[], T]) -> T:
        return await asyncio.to_thread(work)

    async def close(self) -> None:
        await self._http.aclose()


class BlockingTransport:
    """A transport that blocks instead of suspending, so its coroutines need no event loop."""

    def __init__(self, **options: Any) -> None:
        self._http = httpx.Client(**options)

    @asynccontextmanager
    async def stream(self, method: str, url: str, **more: Any) -> AsyncIterator[Exchange]:
        async def chunks() -> AsyncIterator[bytes]:
            for chunk in response.iter_bytes():
                yield chunk

        with self._http.stream(method, url, **more) as response:
            yield response, chunks()

    async def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    async def run(self, work: Callable[[], T]) -> T:
        return work()

    async def close(self) -> None:
        self._http.close()
