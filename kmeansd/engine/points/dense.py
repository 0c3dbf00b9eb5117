"""Rows in one matrix in memory."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from kmeansd.engine.kernels.moves import add_rows
from kmeansd.engine.kernels.rows import Rows, extend_range, measure_rows
from kmeansd.engine.kernels.simd import LANES
from kmeansd.engine.kernels.sums import Sums
from kmeansd.engine.points.point_set import BLOCK_CELLS, NO_LABELS, Indices, PointSet, RowKind
from kmeansd.engine.points.sums import empty_sums, new_sorting
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div, for_kernel, read_only
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.runtime.threads import Result

# These fill the fields of `Rows` that are not in use, so that all rows have one type for Numba.
NO_SINGLES = read_only(np.empty((0, 1), np.float32))
NO_DOUBLES = read_only(np.empty((0, 1), np.float64))
NO_WEIGHTS = read_only(np.empty(0))


class DensePoints(PointSet):
    """Rows in one float32 or float64 matrix.

    A method whose `points` have this type may read the matrix, `array`. Kernels take `kernel_rows`.
    """

    def __init__(
        self, array: Floats, weights: Floats | None, control: Control, unit_sphere: bool = False
    ) -> None:
        super().__init__(array.shape, weights, control, unit_sphere)
        self.array = read_only(np.ascontiguousarray(array))  # (rows, columns)
        self.dtype = array.dtype
        self.kernel_rows = Rows(
            self.array if array.dtype == np.float32 else NO_SINGLES,
            self.array if array.dtype == np.float64 else NO_DOUBLES,
            self.weights if self.weighted else NO_WEIGHTS,
            self.columns,
        )

    def take(self, indices: Indices | int) -> Floats:
        if isinstance(indices, slice):
            return self.array[indices].astype(np.float64)
        return np.asarray(self.array.take(indices, axis=0), np.float64)

    def with_rows(self, indices: Ints, weights: Floats | None) -> Self:
        return type(self)(self.array[indices], weights, self.control, self.unit_sphere)

    def squared_distances(self, centers: Floats, labels: Ints = NO_LABELS) -> Floats:
        centers = for_kernel(centers, np.float64).reshape(-1, self.columns)
        labels = for_kernel(labels, np.int32)
        squared = np.empty(self.rows)
        self._map(lambda *span: measure_rows(self.kernel_rows, centers, labels, squared, *span))
        return squared

    def sum_clusters(self, labels: Ints, centers: Floats) -> Sums:
        sums, sorting = empty_sums(len(centers), self.columns), new_sorting(len(centers))
        size = max(1, 64 * BLOCK_CELLS // (self.columns + LANES))
        for start in range(0, self.rows, size):
            self.control.check()
            chosen = np.arange(start, min(start + size, self.rows), dtype=np.int32)
            clusters = labels[start : start + size].astype(np.int32)
            add_rows(self.kernel_rows, chosen, clusters, centers, sums, 1.0, sorting)
        return sums

    def update_sums(self, sums: Sums, before: Ints, after: Ints, centers: Floats) -> None:
        """Changes `sums`, in place, from those of the labels `before` to those of `after`.

        Only the rows that changed cluster are read.
        """
        moved, sorting = np.flatnonzero(before != after).astype(np.int32), new_sorting(len(centers))
        for labels, sign in ((before, -1.0), (after, 1.0)):
            add_rows(self.kernel_rows, moved, labels[moved], centers, sums, sign, sorting)

    def first_cell_beyond(self, limit: float) -> tuple[int, int] | None:
        # For a lone row, one glance costs less than measuring each column's range.
        if self.rows == 1 and float(np.abs(self.array).max()) <= limit:
            return None
        return super().first_cell_beyond(limit)

    def keys(self, indices: Indices) -> np.ndarray:
        rows = self.array[indices] + 0.0  # Adding zero makes -0.0 and 0.0 the same.
        return rows.view(f"V{self.columns * rows.itemsize}").ravel()

    def least_row(self, indices: Ints) -> int:
        for column in range(self.columns):
            if len(indices) == 1:
                break
            cells = self.array[indices, column]
            indices = indices[cells == cells.min()]
        return int(indices[0])

    def _measure_range(self) -> tuple[Floats, Floats]:
        def measure(start: int, stop: int) -> Floats:
            ends = aligned((2, ceil_div(self.columns, LANES) * LANES), np.float64, np.inf)
            ends[1] = -np.inf
            if not extend_range(self.kernel_rows, ends[0], ends[1], start, stop):
                ends[:] = np.nan
            return ends[:, : self.columns]

        ends = np.array(self._map(measure))
        return ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)

    def _map(self, function: Callable[[int, int], Result]) -> list[Result]:
        """Calls `function(start, stop)` on ranges of rows, in threads, and returns the results."""
        return self.control.map_ranges(function, self.rows, self.columns + LANES)


def as_dense(points: PointSet) -> DensePoints:
    """Returns the rows themselves if they are dense, and else a dense copy.

    Raises `Invalid` if their kind refuses a copy as too large.
    """
    if isinstance(points, DensePoints):
        return points
    points.require_dense()
    weights = points.given_weights
    return DensePoints(points.take(slice(None)), weights, points.control, points.unit_sphere)


def as_kind(points: PointSet, kind: RowKind) -> Any:
    """Returns the rows themselves if they are of this kind, and else a dense copy."""
    return points if isinstance(points, kind) else as_dense(points)
