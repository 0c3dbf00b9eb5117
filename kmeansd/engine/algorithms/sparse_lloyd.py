"""Lloyd's algorithm on sparse rows, at a cost that does not grow with the columns."""

import numpy as np

from kmeansd.engine.algorithms.compiled_loop import CompiledLoop
from kmeansd.engine.assignment.empty_clusters import fill_empty_clusters
from kmeansd.engine.assignment.sparse import (
    NO_DISTANCES,
    CenterTable,
    move_to_exact_means,
    new_top_two,
    recheck,
)
from kmeansd.engine.kernels import rounds
from kmeansd.engine.kernels.sparse_iterate import SparseState, iterate_sparse
from kmeansd.engine.kernels.sparse_table import SCALE
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned

# Work is counted in multiply-adds.
SPARSE_WORK_TO_SHARE = 200_000  # the least in a pass, for each thread
SPARSE_TASK_WORK = 1 << 25  # a cancel is noticed between tasks
SPARSE_REPORT_EVERY = 1 << 28
SPARSE_TASKS_A_THREAD = 16


class SparseLloyd(CompiledLoop):
    """Lloyd's algorithm on sparse rows, with the centers held as sums in a `CenterTable`.

    The table's centers carry rounding error, so the exact means are computed only when asked for.
    """

    points: SparsePoints

    def __init__(self, points: SparsePoints, centers: Floats) -> None:
        self.points, self._centers = points, np.array(centers, np.float64, order="C")
        self._table = table = CenterTable(points, centers)
        self._work = points.rows * table.row_work  # of a pass
        self._centers_at, self._review_at = rounds.ONE_PASS, 0  # in passes
        self._review()
        threads = max(1, min(points.control.threads, self._work // SPARSE_WORK_TO_SHARE))
        self.counters = aligned((rounds.COUNTERS,), np.int64, 0)
        self.scalars = np.zeros(rounds.SCALARS)
        self._kernel_state = SparseState(
            rows=points.kernel_rows,
            table=table.kernel_table,
            top=new_top_two(points.rows, name_second=False),
            members=table.members,
            before=table.labels(),
            close_calls=np.empty(points.rows, np.int32),
            taken=np.empty(table.k, np.int32),
            counters=self.counters,
            cursors=aligned((threads, 8), np.int64, 0),
            scalars=self.scalars,
            stopped=points.control.stopped,
            assigning=max(SPARSE_TASKS_A_THREAD * threads, self._work // SPARSE_TASK_WORK),
        )
        self._labels = self._kernel_state.top.labels
        self._scores = aligned((threads, table.kernel_table.numbers.size), np.float64)

    @property
    def centers(self) -> Floats:
        """The exact centers that the last pass assigned the rows to."""
        if self._centers_at != self.counters[rounds.WORK]:
            self._centers_at, before = self.counters[rounds.WORK], self._kernel_state.before
            # A cluster with no mean, or no direction, keeps the center of the pass before.
            if not self._table.tally(SCALE).all() and before[0] >= 0:
                move_to_exact_means(self.points, before, self._centers)
            move_to_exact_means(self.points, self._table.members, self._centers)
        return self._centers

    def labels(self) -> Ints:
        return self._labels

    @property
    def review_at(self) -> int:
        return self._review_at

    def resume(self) -> int:
        self.counters[: rounds.STATUS + 1] = 0
        kernel_state, scores = self._kernel_state, self._scores
        self.points.control.together(
            lambda thread: iterate_sparse(kernel_state, NO_DISTANCES, scores[thread], thread),
            len(scores),
        )
        return int(self.counters[rounds.STATUS])

    def _review(self) -> None:
        self._review_at += max(1, SPARSE_REPORT_EVERY // self._work)

    def _refill(self) -> None:
        filled = without_empty_clusters(self.points, self.centers, self._labels)
        self.counters[rounds.MOVED] += np.count_nonzero(filled != self._labels)
        self._labels[:] = filled

    def _sum_afresh(self) -> None:
        """Decides the close calls again from the exact centers, and has the table summed anew."""
        points, centers, labels = self.points, self.centers, self._labels
        close_calls = self._kernel_state.close_calls[: self.counters[rounds.TIES]]
        recheck(points, close_calls, centers, labels)
        self.scalars[rounds.SSE] = points.weigh(points.squared_distances(centers, labels)).sum()
        self.counters[rounds.MOVED] = np.count_nonzero(labels != self._table.members)
        self._table.members.fill(-1)


def without_empty_clusters(points: SparsePoints, centers: Floats, labels: Ints) -> Ints:
    """Returns a copy of `labels` in which each empty cluster has been given the farthest row.

    The farthest rows are measured as dense ones are, so that the same one wins a tie.
    """
    squared, filled = points.squared_distances(centers, labels), labels.copy()
    far = np.flatnonzero(squared >= np.unique(squared)[-2 * len(centers) :][0] * (1 - 1e-9))
    squared[far] = points.subset(far).squared_distances(centers, labels[far], exactly=True)
    fill_empty_clusters(points, filled, squared, np.arange(len(centers)))
    return filled
