"""The order in which Hartigan and Wong try rows, however the rows are stored."""

from abc import ABC, abstractmethod

import numpy as np

from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints

QUICK_SWEEPS = 50
# Rows this many times too far from a border to move are tried too: other moves may tip them.
SHORTLIST_REACH = 4


class HartiganState(ABC):
    """A clustering that is improved one row at a time, with the means updated after each move."""

    points: PointSet
    centers: Floats  # (k, columns)
    initial_sse: float
    _labels: Ints  # (rows,)

    def run(self, max_iterations: int, quick_only: bool = False) -> tuple[int, bool]:
        """Moves rows until none gains. Returns the iterations, and whether they converged.

        With `quick_only`, a row is tried in its second nearest cluster and no other.
        """
        if max_iterations:
            self._move_to_means()
        for iteration in range(1, max_iterations + 1):
            shortlist = self._shortlist()
            if not self._sweep(shortlist, quick=quick_only):
                return iteration, True
            for _ in range(QUICK_SWEEPS):
                if not self._sweep(shortlist, quick=True):
                    break
            self.points.control.advance(iteration / max_iterations)
        return max_iterations, False

    def _near_a_border(
        self, nearest: Ints, squared: Floats, gaps: Floats, cluster_weights: Floats
    ) -> Ints:
        """Returns the rows that could gain by a move, judged by their gaps to the second nearest
        center.
        """
        home, weights = cluster_weights[self._labels], self.points.weights
        with np.errstate(all="ignore"):
            ratio = home / (home - weights) * (1 + weights / cluster_weights.min())
            safe = gaps > SHORTLIST_REACH * (ratio - 1) * squared
        return np.flatnonzero(~safe | (nearest != self._labels)).astype(np.int32)

    @abstractmethod
    def _move_to_means(self) -> None:
        """Moves the centers to their clusters' means, before the first sweep."""

    @abstractmethod
    def _shortlist(self) -> Ints:
        """Returns the numbers of the rows that are worth trying in this iteration."""

    @abstractmethod
    def _sweep(self, rows: Ints, quick: bool) -> int:
        """Tries these rows in turn, and returns how many moved. `quick` tries only the second
        nearest.
        """
