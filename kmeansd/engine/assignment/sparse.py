"""The assignment of sparse rows: a pass over a table of centers, then a recheck of close calls."""

import numpy as np

from kmeansd.engine.kernels import sparse_table as kernels
from kmeansd.engine.kernels.simd import LANES
from kmeansd.engine.kernels.sparse_rows import recenter_sparse, recheck_rows
from kmeansd.engine.kernels.sparse_table import BASE, SCALE, SIZE, WEIGHT, TopTwo
from kmeansd.engine.points.sparse import CELL_WORK, SparsePoints
from kmeansd.engine.points.sums import empty_sums
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div

WORK_BETWEEN_CHECKS = 1 << 26
TRANSPOSED_CELLS = 1 << 15  # cells to transpose at once, so that they stay in the cache
NO_DISTANCES = np.empty((0, 0))  # for `score_rows`, where only the top two are wanted


class CenterTable:
    """Centers, stored transposed so that a sparse row can be scored against many at once.

    A center stays where it was put until `relabel` gives it rows. From then on it is their mean,
    and follows them as they come and go. `kernels/sparse_table.py` describes the table.
    """

    def __init__(self, points: SparsePoints, centers: Floats, spares: int = 0) -> None:
        """Makes a table of the centers, with room for `spares` more, which start out inactive."""
        self.points, self.k = points, len(centers) + spares
        self._width = ceil_div(self.k, LANES) * LANES
        self._tallies = aligned((kernels.TALLIES, self._width), np.float64, 0)
        self._tallies[BASE] = np.inf
        self._lanes = aligned((points.columns, self._width), np.float64, 0)
        numbers = np.arange(self._width, dtype=np.float64)
        self.kernel_table = kernels.Table(
            self._lanes, self._tallies, numbers, self.k, points.unit_sphere
        )
        self.row_work = points.row_cells * self._width // 2 + 8 * self._width
        self.members = np.full(points.rows, -1, np.int32)  # (rows,): each row's cluster, or -1
        self.place(np.arange(len(centers)), centers)

    def tally(self, name: int) -> Floats:
        """Returns a (k,) view of one of the tallies of `sparse_table`, such as SIZE or WEIGHT."""
        return self._tallies[name, : self.k]

    def labels(self) -> Ints:
        """Returns a copy of each row's cluster, which is -1 for a row that is in none."""
        return self.members.copy()

    @property
    def active(self) -> np.ndarray:
        """A (k,) mask of the centers that may take rows."""
        return self.tally(BASE) < np.inf

    @property
    def centers(self) -> Floats:
        """A new (k, columns) array of the centers, to within the rounding of the moves so far."""
        centers = np.empty((self.k, self.points.columns))
        for span in self._spans():
            np.multiply(self._lanes[span, : self.k].T, self.tally(SCALE)[:, None], centers[:, span])
        return centers

    @property
    def errors(self) -> Floats:
        """Each cluster's SSE about its center."""
        explained = self.tally(kernels.SUM_SQUARE) * self.tally(SCALE)
        if self.points.unit_sphere:
            explained = 2 * explained - self.tally(WEIGHT)
        return np.maximum(self.tally(kernels.ROW_SQUARES) - explained, 0)

    def place(self, slots: Ints, centers: Floats) -> None:
        """Puts centers into the lanes numbered `slots`, which must have no rows or be inactive."""
        self._release(slots)
        for span in self._spans():
            self._lanes[span, slots] = centers[:, span].T
        self._tallies[SCALE, slots] = 1
        self._tallies[BASE, slots] = np.einsum("ij,ij->i", centers, centers)

    def deactivate(self, slots: Ints) -> None:
        """Takes the centers numbered `slots` out of use.

        Their rows are in no cluster until the next `relabel`.
        """
        self._release(slots)
        self._tallies[BASE, slots] = np.inf

    def relabel(self, labels: Ints) -> None:
        """Moves the rows to the clusters in `labels`, which makes each center the mean of its rows.

        An active center that is left without rows becomes zero.
        """
        kept = self.tally(SIZE) > 0
        if not kept.any():
            self._clear(np.flatnonzero(self.active), slice(None))
        elif len(placed := np.flatnonzero(self.active & ~kept)):
            self._clear(placed, placed)
        rows, before, vectors = self.points.kernel_rows, self.members, self._width // LANES
        work = np.count_nonzero(before != labels) * self.points.row_cells * CELL_WORK
        # Threads divide the clusters, not the rows, so each sum is always added up in one order.
        self.points.control.map_ranges(
            lambda start, stop: kernels.move_rows(
                rows, self.kernel_table, before, labels, start * LANES, stop * LANES
            ),
            vectors,
            int(work) // vectors,
        )
        self.members[:] = labels

    def top_two(self, name_second: bool = False) -> TopTwo:
        """Returns each row's nearest center and the gap to its second nearest, to within rounding.

        The second nearest's number is found only with `name_second`.
        """
        top = new_top_two(self.points.rows, name_second)
        self._score(top, NO_DISTANCES)
        return top

    def squared_distances(self) -> Floats:
        """Returns the (k, rows) squared distances from centers to rows, to within rounding."""
        every = np.empty((self.k, self.points.rows))
        self._score(new_top_two(0, False), every)
        return every

    def transfer(self, rows: Ints, second_nearest: Ints, quick: bool = False) -> int:
        """Tries Hartigan's move on these rows in turn, and returns how many moved.

        With `quick`, a row is tried only in its cluster in `second_nearest`. That array is updated
        in place.
        """
        scratch = aligned((2, self._width), np.float64)
        size, moves = max(1, WORK_BETWEEN_CHECKS // self.row_work), 0
        for start in range(0, len(rows), size):
            self.points.control.check()
            moves += kernels.transfer_sparse_rows(
                self.points.kernel_rows,
                rows[start : start + size],
                self.kernel_table,
                self.members,
                second_nearest,
                quick,
                scratch,
            )
        return moves

    def _score(self, top: TopTwo, every: Floats) -> None:
        """Runs `score_rows` over all rows, to fill `every` or, if that is empty, `top`."""
        rows, table, shape = self.points.kernel_rows, self.kernel_table, (self._width,)
        self.points.control.map_ranges(
            lambda *span: kernels.score_rows(rows, table, top, every, np.empty(shape), *span),
            self.points.rows,
            self.row_work,
        )

    def _release(self, slots: Ints) -> None:
        """Zeroes these clusters' tallies, and marks their rows as being in no cluster."""
        if self._tallies[SIZE, slots].any():
            self.members[np.isin(self.members, slots)] = -1
        self._tallies[:, slots] = 0

    def _clear(self, clusters: Ints, lanes: Ints | slice) -> None:
        """Zeroes the tallies of `clusters` and the sums in `lanes`."""
        self._lanes[:, lanes] = 0
        self._tallies[:, clusters] = 0

    def _spans(self) -> list[slice]:
        """Returns slices that cover the columns, each small enough to transpose in the cache."""
        step = max(64, TRANSPOSED_CELLS // self._width)
        return [slice(start, start + step) for start in range(0, self.points.columns, step)]


def new_top_two(rows: int, name_second: bool) -> TopTwo:
    """Returns an unfilled `TopTwo`, which has room for `second_nearest` only with `name_second`."""
    second_nearest = np.empty(rows * name_second, np.int32)
    return TopTwo(np.empty(rows, np.int32), np.empty(rows), second_nearest, np.empty(rows))


def recheck(points: SparsePoints, rows: Ints, centers: Floats, labels: Ints) -> None:
    """Gives these rows, in `labels`, the labels that they would get if they were dense."""
    if len(rows):
        supports = points.supports(centers)
        points.control.map_ranges(
            lambda start, stop: recheck_rows(
                points.kernel_rows, rows[start:stop], supports, labels, np.empty(LANES)
            ),
            len(rows),
            CELL_WORK * (len(centers) * points.row_cells + int(supports.counts.sum())),
        )


def exact_labels(table: CenterTable, centers: Floats) -> Ints:
    """Returns the labels that the rows would get if they were dense.

    The table must hold `centers` and no others. It decides most rows, and the close calls are
    rechecked against `centers`.
    """
    points, top = table.points, table.top_two()
    close = np.empty(points.rows, np.int32)
    count = kernels.list_close_calls(points.kernel_rows, table.kernel_table, top.gaps, close)
    recheck(points, close[:count], centers, top.labels)
    return top.labels


def move_to_exact_means(points: SparsePoints, labels: Ints, centers: Floats) -> None:
    """Moves `centers`, in place, to their clusters' means, bit for bit as for dense rows.

    A cluster without rows keeps its center.
    """
    rows, k, columns = points.kernel_rows, len(centers), points.columns
    points.control.map_ranges(
        lambda *span: recenter_sparse(
            rows, labels, centers, empty_sums(1, columns), points.unit_sphere, *span
        ),
        k,
        CELL_WORK * (points.matrix.nnz // k + columns) + points.rows,
    )
