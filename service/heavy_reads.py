"""Keeps reads that take much time or memory from holding all of a process's threads.

A view calls `heavy_read()` or `heavy_read_if_large(...)` before its costly work. The request then
takes a *slot*, which stands for its thread and is held until the answer has gone out. It works
only during a *turn*, and there are few of those. A streamed answer takes a turn for each chunk, so
a caller that downloads slowly holds up no other.
"""

import ctypes
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from flask import Flask, Response, current_app, g, has_request_context

from service.problems import Problem

LONGEST_WAIT_SECONDS = 30
# A read within all of these takes some milliseconds. It neither waits nor is refused.
MOST_LIGHT_ROWS, MOST_LIGHT_COLUMNS, MOST_LIGHT_CELLS = 100_000, 10_000, 1 << 20


class TooManyReads(Problem):
    """A heavy read found no slot, or waited too long for its turn."""

    def __init__(self) -> None:
        detail = "Too many plots, profiles and other heavy reads are under way. Try again shortly."
        super().__init__(503, "too_many_reads", detail, retry_after=2)


def heavy_read() -> None:
    """Makes the rest of the current request a heavy read, and waits for its turn.

    Raises TooManyReads if it gets none. A second call does nothing, nor does one outside a request.
    """
    if has_request_context() and "heavy_read" not in g:
        current_app.extensions["heavy_reads"].begin()


def heavy_read_if_large(*, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Calls `heavy_read` if the request is about to handle many rows, columns or numbers."""
    if rows > MOST_LIGHT_ROWS or columns > MOST_LIGHT_COLUMNS or cells > MOST_LIGHT_CELLS:
        heavy_read()


def end_heavy_read() -> None:
    """Gives back any slot and turn at once, for a request that goes on to wait."""
    current_app.extensions["heavy_reads"].give_back()


class HeavyReads:
    """A process's slots and turns for heavy reads. Long polls draw on the same `slots`."""

    def __init__(self, slots: threading.Semaphore, turns: int) -> None:
        self._slots = slots
        self._turns = threading.Semaphore(turns)

    def install(self, app: Flask) -> None:
        app.extensions["heavy_reads"] = self
        app.after_request(self._end)

    def begin(self) -> None:
        """Takes a slot and a turn for the current request, or raises TooManyReads."""
        if not self._slots.acquire(blocking=False):
            raise TooManyReads
        if not self._turns.acquire(timeout=LONGEST_WAIT_SECONDS):
            self._slots.release()
            raise TooManyReads
        g.heavy_read = True

    def give_back(self) -> None:
        """Undoes `begin`, if the current request has called it."""
        if self._end_turn():
            self._slots.release()

    def _end_turn(self) -> bool:
        """Ends the current request's turn, and says whether it had one."""
        if had_turn := bool(g.pop("heavy_read", False)):
            _return_free_memory()
            self._turns.release()
        return had_turn

    def _end(self, response: Response) -> Response:
        """Ends the view's turn, and arranges to free its slot once the response is sent."""
        if self._end_turn():
            response.call_on_close(self._slots.release)
            if response.is_streamed:
                response.response = self._by_turns(response.response)
        return response

    def _by_turns(self, chunks: Iterable[Any]) -> Iterator[bytes]:
        """Passes the chunks on, making each of them during a turn."""
        remaining = iter(chunks)
        while True:
            with self._turns:
                chunk = next(remaining, None)
            if chunk is None:
                return
            yield chunk


def _return_free_memory() -> None:
    """Has glibc, where that is the C library, give freed memory back to the system.

    It keeps each thread's apart, so a process would grow as more threads took a turn.
    """
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
