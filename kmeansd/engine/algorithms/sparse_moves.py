"""Hartigan's moves on sparse rows. On text, Lloyd's steps stall where these still gain much."""

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.hartigan_state import HartiganState
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.algorithms.sparse_lloyd import without_empty_clusters
from kmeansd.engine.assignment.sparse import CenterTable, exact_labels, move_to_exact_means
from kmeansd.engine.kernels.rounds import has_stalled
from kmeansd.engine.kernels.sparse_table import ROW_SQUARES, WEIGHT
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

# Below this share of the rows' squared lengths, the SSE is too small for the table to judge a move.
RESOLVED_SSE = 1e-7


class SparseTransfers(HartiganState):
    """The state of the `hartigan-wong` algorithm on sparse rows."""

    points: SparsePoints

    def __init__(self, points: SparsePoints, centers: Floats) -> None:
        self.points, self.centers = points, np.array(centers, np.float64, order="C")
        self._table = CenterTable(points, centers)
        labels = exact_labels(self._table, centers)
        self.initial_sse = float(points.weigh(points.squared_distances(centers, labels)).sum())
        if not np.bincount(labels, minlength=len(centers)).all():
            labels = without_empty_clusters(points, centers, labels)
        self._table.relabel(labels)
        self._labels, self._second_nearest = self._table.members, labels

    def run(self, max_iterations: int, quick_only: bool = False) -> tuple[int, bool]:
        outcome, table = super().run(max_iterations, quick_only), self._table
        if max_iterations:
            move_to_exact_means(self.points, self._labels, self.centers)
            if table.errors.sum() < RESOLVED_SSE * table.tally(ROW_SQUARES).sum():
                self.centers = lloyd(self.points, self.centers, Stopping(max_iterations)).centers
        return outcome

    def _move_to_means(self) -> None:
        """Does nothing, since the table holds the means from the start."""

    def _shortlist(self) -> Ints:
        top = self._table.top_two(name_second=True)
        self._second_nearest = top.second_nearest
        return self._near_a_border(top.labels, top.squared, top.gaps, self._table.tally(WEIGHT))

    def _sweep(self, rows: Ints, quick: bool) -> int:
        return self._table.transfer(rows, self._second_nearest, quick)


class SparseSearchState(CenterTable):
    """The clustering that a search changes and runs again, on sparse rows.

    It offers what `LloydState` does for dense rows, but its iterations are sweeps of Hartigan's
    moves.
    """

    def activate(self, slots: Ints, locations: Floats) -> None:
        """Puts centers at `locations` into these unused slots."""
        self.place(slots, locations)

    @property
    def sse(self) -> float:
        return float(self.errors.sum())

    @property
    def cluster_weights(self) -> Floats:
        return self.tally(WEIGHT)

    def run(self, stopping: Stopping) -> tuple[int, bool]:
        """Sweeps over all rows until the SSE stalls. Returns the sweeps, and whether they
        converged.
        """
        self.relabel(self.top_two().labels)
        second_nearest = np.empty(self.points.rows, np.int32)
        rows, sse = np.arange(self.points.rows, dtype=np.int32), self.sse
        for iteration in range(1, stopping.max_iterations + 1):
            self.transfer(rows, second_nearest)
            last, sse = sse, self.sse
            # On text, all that any clustering explains is a few percent of the SSE.
            explained = abs(self.tally(ROW_SQUARES).sum() - sse)
            if has_stalled(last - sse, min(sse, explained), stopping.tolerance):
                return iteration, True
        return stopping.max_iterations, False
