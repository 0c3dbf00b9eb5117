"""Threads that share a piece of work, and stop together."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import wait
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from kmeansd.engine.runtime.pool import pool_of

Item = TypeVar("Item")
Result = TypeVar("Result")

# Work is counted in multiply-adds. Below this, waking a thread costs more than it saves.
WORK_FOR_A_THREAD = 600_000


class Stopped(Exception):
    """Raised in a job that has been told to stop."""


class Threads:
    """How many threads a computation may use, and the flag that stops them all."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.stopped = np.zeros(1, np.int64)  # an array, so that kernels can watch it

    def stop(self) -> None:
        """Tells all work that shares this flag to stop at its next check."""
        self.stopped[0] = 1

    def check(self) -> None:
        """Raises `Stopped` if `stop` has been called."""
        if self.stopped[0]:
            raise Stopped

    def together(self, function: Callable[[int], Any], threads: int) -> None:
        """Calls `function(0)` on this thread, and `function(1)`, `function(2)`... on helper
        threads.

        A call that has not started when `function(0)` returns is dropped. So the calls must draw on
        shared work, all of which the first could do alone. It waits for the rest, raises any call's
        error, and raises `Stopped` if the job was stopped.
        """
        if threads <= 1:
            function(0)
            self.check()
            return
        helpers = pool_of(os.getpid()).start(function, range(1, threads))
        try:
            with self._stopping_on_interrupt():
                function(0)
        finally:
            started = [helper for helper in helpers if not helper.cancel()]
            if started:
                with self._stopping_on_interrupt():
                    wait(started)
        for helper in started:
            helper.result()
        self.check()

    @contextmanager
    def _stopping_on_interrupt(self) -> Iterator[None]:
        """Sets the stop flag if the block is interrupted.

        Ctrl-C reaches only the main thread, and the others would work on.
        """
        try:
            yield
        except KeyboardInterrupt:
            self.stop()
            raise

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Returns `function(item)` for each item, in order, with the calls shared among the
        threads.

        No further item is started after an error or a stop.
        """
        pending = list(items)
        results: list[Any] = [None] * len(pending)
        indices = itertools.count()
        failed: list[bool] = []

        def work(_: int) -> None:
            try:
                while not failed and (index := next(indices)) < len(pending):
                    self.check()
                    results[index] = function(pending[index])
            except BaseException:
                failed.append(True)
                raise

        self.together(work, min(self.threads, len(pending)))
        return results

    def map_ranges(
        self, function: Callable[[int, int], Result], count: int, work_each: int
    ) -> list[Result]:
        """Calls `function(start, stop)` on ranges that cover 0 to `count`, and returns the results.

        `work_each` is the cost of one item, in multiply-adds. The ranges depend only on it and
        `count`, so the results, which are in order, are the same on any machine and any number of
        threads.
        """
        work = count * work_each
        pieces = max(min(work // WORK_FOR_A_THREAD, 16), work // (50 * WORK_FOR_A_THREAD))
        if pieces < 2:
            self.check()
            return [function(0, count)]
        size = math.ceil(count / pieces)
        return self.map(
            lambda start: function(start, min(start + size, count)), range(0, count, size)
        )
