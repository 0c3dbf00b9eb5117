"""The Python side of Lloyd's loop in a kernel, which returns only when it needs attention."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from kmeansd.engine.algorithms.clustering import CenterShift, Stopping
from kmeansd.engine.kernels import rounds
from kmeansd.engine.runtime.arrays import Floats, Ints


class CompiledLoop(ABC):
    """Runs a kernel that is built on `kernels/rounds.py`, and does for it what a kernel cannot.

    The kernel iterates and applies the stopping rule by itself. It returns to have an empty cluster
    filled, its sums made afresh, or its progress reviewed.
    """

    points: Any  # of the kind that the kernel takes
    counters: Ints
    scalars: Floats

    @property
    @abstractmethod
    def centers(self) -> Floats: ...

    @property
    @abstractmethod
    def review_at(self) -> int:
        """The amount of work done at which the kernel should next pause for `_review`."""

    @abstractmethod
    def resume(self) -> int:
        """Runs the kernel until it returns, and gives its status, such as `rounds.FINISHED`."""

    @abstractmethod
    def _review(self) -> None:
        """Does the upkeep that is due at a pause, and sets the next `review_at`."""

    @abstractmethod
    def _refill(self) -> None:
        """Gives rows to the clusters that have none."""

    @abstractmethod
    def _sum_afresh(self) -> None:
        """Recomputes from the rows what the kernel's running sums no longer hold exactly enough."""

    @property
    def sse(self) -> float:
        return float(self.scalars[rounds.SSE])

    @property
    def initial_sse(self) -> float:
        return float(self.scalars[rounds.INITIAL_SSE])

    @property
    def tied(self) -> bool:
        """Whether some row may be as near to another center as to its own."""
        return bool(self.counters[rounds.TIES])

    def run(self, stopping: Stopping, shift: CenterShift | None = None) -> tuple[int, bool]:
        """Iterates from the present centers. Returns the iterations, and whether they converged.

        With `shift`, the kernel pauses after every pass, so that the centers' move can be tested.
        """
        counters, limit = self.counters, stopping.max_iterations
        counters[rounds.PHASE] = rounds.UNASSIGNED + (0 if limit else rounds.FINAL)
        counters[rounds.ITERATIONS] = counters[rounds.CONVERGED] = counters[rounds.REFILLED] = 0
        counters[rounds.LIMIT] = limit
        self.scalars[rounds.TOLERANCE] = -np.inf if shift else stopping.tolerance
        while True:
            next_pass = counters[rounds.WORK] + rounds.ONE_PASS
            counters[rounds.PAUSE_AT] = next_pass if shift else self.review_at
            status = self.resume()
            moved = status == rounds.PAUSED and counters[rounds.ITERATIONS]
            if shift and moved and shift.is_met(self.centers):
                status, counters[rounds.CONVERGED] = rounds.FINISHED, True
            if status == rounds.FINISHED:
                return int(counters[rounds.ITERATIONS]), bool(counters[rounds.CONVERGED])
            if status == rounds.EMPTY_CLUSTER:
                self._refill()
                counters[rounds.REFILLED] = True
            elif status == rounds.SUMS_INEXACT:
                self._sum_afresh()
            elif counters[rounds.WORK] >= self.review_at:
                self._review()
                self.points.control.advance(counters[rounds.ITERATIONS] / limit)
