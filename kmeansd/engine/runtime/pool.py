"""The pool of helper threads, which also steers the processors that they wake on."""

import ctypes
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any

# Called through PyDLL, this keeps the GIL. Getting the GIL back would take longer than the call.
_current_processor = ctypes.PyDLL(None).sched_getcpu if sys.platform == "linux" else None


class Pool:
    """A pool of threads that start on demand.

    In a virtual machine, Linux often wakes a thread on the processor of the thread that woke it,
    and leaves the two to share it for milliseconds. So an idle thread is barred from the caller's
    processor until it runs.
    """

    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(1024, "kmeansd-engine")
        self._idle: dict[threading.Thread, int | None] = {}  # the processor each is barred from
        # Without the lock, one caller could bar a thread that another has just woken.
        self._lock = threading.Lock()

    def start(self, function: Callable[[int], Any], numbers: range) -> list[Future[Any]]:
        """Starts `function(number)` on a pool thread for each number, and returns the futures.

        If Python is exiting, it starts fewer or none, and raises no error.
        """
        processors: set[int] = set()
        if _current_processor:
            processors = os.sched_getaffinity(0)
            self._bar_idle_threads(_current_processor(), processors)
        helpers = []
        try:
            for number in numbers:
                helpers.append(self._executor.submit(self._run, function, number, processors))
        except RuntimeError as error:  # A caller's thread may outlive the main one.
            if "shutdown" not in str(error):
                raise
        return helpers

    def _bar_idle_threads(self, here: int, processors: set[int]) -> None:
        """Confines each idle thread to the `processors` other than the caller's, `here`."""
        with self._lock:
            for thread, barred_from in self._idle.items():
                # The id of a thread that has ended may be another process's.
                if barred_from != here and thread.is_alive():
                    self._idle[thread] = here
                    _confine(thread, processors - {here})

    def _run(self, function: Callable[[int], Any], number: int, processors: set[int]) -> Any:
        """Calls `function(number)` on this pool thread, after letting the thread use all
        `processors`.

        The thread counts as idle again once the call ends.
        """
        thread = threading.current_thread()
        with self._lock:
            self._idle.pop(thread, None)
        _confine(thread, processors)
        try:
            return function(number)
        finally:
            with self._lock:
                self._idle[thread] = None


def _confine(thread: threading.Thread, processors: set[int]) -> None:
    """Lets a thread run only on `processors`, unless there are none or the system refuses."""
    if processors and thread.native_id:
        with suppress(OSError):  # A sandbox may forbid it.
            os.sched_setaffinity(thread.native_id, processors)


@cache
def pool_of(process: int) -> Pool:
    """Returns the pool of the process with this id.

    Each process needs its own, since threads do not survive a fork.
    """
    return Pool()
