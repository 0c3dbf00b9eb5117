"""Hartigan and Wong's algorithm: move single rows until no move lowers the SSE."""

from typing import Any

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.hartigan_state import HartiganState
from kmeansd.engine.algorithms.objective import EUCLIDEAN
from kmeansd.engine.algorithms.sparse_moves import SparseTransfers
from kmeansd.engine.assignment.empty_clusters import fill_empty_clusters
from kmeansd.engine.assignment.incremental import Assignment
from kmeansd.engine.assignment.layout import approximate, new_scratch
from kmeansd.engine.assignment.strategy import choose_strategy
from kmeansd.engine.kernels.simd import STRIP
from kmeansd.engine.kernels.sums import SIZE, WEIGHT, recenter
from kmeansd.engine.kernels.transfer import transfer_rows, transfer_screened_rows
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.points.sparse import LocalPoints, SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

WORK_BETWEEN_CHECKS = 1 << 26


def hartigan_wong(points: LocalPoints, centers: Floats, stopping: Stopping) -> Clustering:
    """Runs Hartigan and Wong's algorithm from `centers`, and returns the clustering."""
    # Copies of a row move as one, so that they act like a weight and their order does not matter.
    transfers = start_transfers(merge_duplicates(points), centers)
    iterations, converged = transfers.run(stopping.max_iterations)
    centers, initial_sse = transfers.centers, transfers.initial_sse
    del transfers  # It holds two copies of the matrix.
    return EUCLIDEAN.label(points, centers).after(initial_sse, iterations, converged)


def start_transfers(points: LocalPoints, centers: Floats) -> HartiganState:
    """Assigns the rows to `centers`, and returns the state that makes Hartigan's moves on their
    kind.
    """
    if isinstance(points, SparsePoints):
        return SparseTransfers(points, centers)
    return Transfers(points, centers)


class Transfers(HartiganState):
    """Hartigan's moves on dense rows."""

    points: DensePoints

    def __init__(self, points: DensePoints, centers: Floats) -> None:
        self.points, self.centers = points, centers.copy()
        strategy = choose_strategy(points.rows, points.columns, len(centers))._replace(packed=False)
        self._nearest = Assignment(points, centers, strategy, summed=False)
        self._nearest.assign()
        self._labels = self._nearest.labels()  # (rows,)
        squared = points.squared_distances(centers, self._labels)
        self.initial_sse = float(points.weigh(squared).sum())
        fill_empty_clusters(points, self._labels, squared, np.arange(len(centers)))
        self._sums = points.sum_clusters(self._labels, self.centers)
        self._second_nearest = self._labels.copy()  # (rows,)

    def _move_to_means(self) -> None:
        for cluster in np.flatnonzero(self._sums.totals[:, SIZE]).tolist():
            recenter(self.centers, self._sums, cluster, False)

    def _shortlist(self) -> Ints:
        points, nearest = self.points, self._nearest
        nearest.move_centers(self.centers)
        nearest.assign(top_two=True)
        gaps = nearest.by_row(nearest.kernel_state.labels.gaps).astype(np.float64)
        gaps /= nearest.kernel_state.strips.scale**2
        self._second_nearest = nearest.by_row(nearest.kernel_state.labels.second_nearest)
        squared = points.squared_distances(self.centers, self._labels)
        return self._near_a_border(nearest.labels(), squared, gaps, self._sums.totals[:, WEIGHT])

    def _sweep(self, rows: Ints, quick: bool) -> int:
        points, k = self.points, len(self.centers)
        transfer = transfer_rows
        arguments: tuple[Any, ...] = (self.centers, self._sums, quick)
        if not quick and _worth_screening(points, k, len(rows)):
            strips = self._nearest.kernel_state.strips
            transfer = transfer_screened_rows
            arguments = (approximate(self.centers, strips), self._sums, strips, new_scratch(k))
        size = max(1, WORK_BETWEEN_CHECKS // (k * (points.columns + 16)))
        moves = 0
        for start in range(0, len(rows), size):
            points.control.check()
            chosen = rows[start : start + size]
            moves += transfer(
                points.kernel_rows, chosen, self._labels, self._second_nearest, *arguments
            )
        return moves


def _worth_screening(points: DensePoints, k: int, tried: int) -> bool:
    """Returns whether to rule out clusters by approximate scores before measuring `tried` rows.

    To score a strip costs about what it does to measure two of its rows.
    """
    return k >= 16 and points.columns >= 16 and tried * STRIP > 2 * points.rows
