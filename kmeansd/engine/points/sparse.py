"""Rows held in compressed sparse row (CSR) form.

Work on them costs in proportion to their stored cells, not to rows times columns, unless a dense
copy or exact distances are asked for.
"""

from typing import Any, Self

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import MAX_DENSE_CELLS
from kmeansd.engine.kernels import sparse_rows as kernels
from kmeansd.engine.kernels.pairwise_sum import new_scratch
from kmeansd.engine.kernels.simd import LANES
from kmeansd.engine.kernels.sums import ERROR, Sums
from kmeansd.engine.points.dense import NO_WEIGHTS, DensePoints
from kmeansd.engine.points.point_set import NO_LABELS, Indices, PointSet
from kmeansd.engine.points.sums import empty_sums
from kmeansd.engine.runtime.arrays import Floats, Ints, for_kernel, read_only
from kmeansd.engine.runtime.control import Control

# A stored cell is reached through its index, which takes about this many multiply-adds' time.
CELL_WORK = 4


class SparsePoints(PointSet):
    """Rows in a SciPy CSR array, which must be as `kmeansd.base.sparse.checked_rows` returns it."""

    def __init__(
        self, matrix: Any, weights: Floats | None, control: Control, unit_sphere: bool = False
    ) -> None:
        super().__init__(matrix.shape, weights, control, unit_sphere)
        self.matrix, self.dtype = matrix, matrix.dtype
        self.row_cells = matrix.nnz // max(1, self.rows) + 1
        values = np.ascontiguousarray(matrix.data)
        self.kernel_rows = kernels.SparseRows(
            matrix.indptr.astype(np.int64),
            read_only(np.ascontiguousarray(matrix.indices, np.int32).view(np.uint32)),
            read_only(values if self.dtype == np.float32 else np.empty(0, np.float32)),
            read_only(values if self.dtype == np.float64 else np.empty(0)),
            self.weights if self.weighted else NO_WEIGHTS,
            np.empty(self.rows),
        )
        kernels.square_rows(self.kernel_rows)
        self.squares = self.kernel_rows.squares  # (rows,): each row's squared length

    def take(self, indices: Indices | int) -> Floats:
        if isinstance(indices, int | np.integer):
            row, starts = np.zeros(self.columns), self.kernel_rows.starts
            cells = slice(starts[:-1][indices], starts[1:][indices])
            row[self.kernel_rows.columns[cells]] = self.matrix.data[cells]
            return row
        return self.matrix[indices].astype(np.float64).toarray()

    def with_rows(self, indices: Ints, weights: Floats | None) -> Self:
        return type(self)(self.matrix[indices], weights, self.control, self.unit_sphere)

    def squared_distances(
        self, centers: Floats, labels: Ints = NO_LABELS, exactly: bool = False
    ) -> Floats:
        """Returns what `PointSet.squared_distances` describes, to about 11 digits.

        With `exactly`, the result has the same bits as for dense rows, which is slow.
        """
        supports = self.supports(centers)
        labels = for_kernel(labels, np.int32)
        squared = np.empty(self.rows)
        self.control.map_ranges(
            lambda *span: kernels.measure_sparse_rows(
                self.kernel_rows, supports, labels, exactly, squared, np.empty(LANES), *span
            ),
            self.rows,
            CELL_WORK * (self.columns if exactly else self.row_cells),
        )
        return squared

    def supports(self, centers: Floats) -> kernels.Supports:
        """Returns the centers as the sparse kernels take them: each with its non-zero columns."""
        centers = for_kernel(np.atleast_2d(centers), np.float64)
        supports = kernels.Supports(
            centers,
            np.empty(centers.shape, np.uint32),
            np.empty(len(centers), np.int64),
            np.einsum("ij,ij->i", centers, centers),
        )
        self.control.map_ranges(
            lambda *span: kernels.find_supports(supports, *span), *centers.shape
        )
        return supports

    def sum_clusters(self, labels: Ints, centers: Floats) -> Sums:
        k, labels = len(centers), for_kernel(labels, np.int32)
        high, low, totals, mean = sums = empty_sums(k, self.columns)

        def add(start: int, stop: int) -> None:
            theirs = Sums(high[start:], low[start:], totals[start:], mean)
            kernels.add_sparse_rows(self.kernel_rows, labels, theirs, start, stop)

        self.control.map_ranges(add, k, self.matrix.nnz // k)
        errors = self.weigh(self.squared_distances(centers, labels))
        totals[:, ERROR] = np.bincount(labels, errors, k)
        return sums

    def keys(self, indices: Indices) -> np.ndarray:
        starts, columns = self.kernel_rows.starts, self.kernel_rows.columns
        spans = zip(starts[:-1][indices].tolist(), starts[1:][indices].tolist(), strict=True)
        values = self.matrix.data
        return np.array([columns[a:b].tobytes() + values[a:b].tobytes() for a, b in spans], object)

    def least_row(self, indices: Ints) -> int:
        return int(self.sort_rows(indices)[0][0])

    def sort_rows(self, indices: Ints) -> tuple[Ints, np.ndarray]:
        """Returns these row numbers in the rows' lexicographic order, and a mask over that order.

        The mask is true at each position where a run of equal rows opens.
        """
        order, opens = np.array(indices, np.int64), np.ones(len(indices), bool)
        for level in range((len(order) - 1).bit_length()):
            self.control.check()
            runs, order = order, np.empty_like(order)
            kernels.merge_runs(self.kernel_rows, runs, 1 << level, order, opens)
        return order, opens

    def column_weights(self) -> Floats:
        return self._summarize_columns()[:, kernels.CELL_WEIGHT]

    def column_squares(self, origin: Floats, units: Floats) -> Floats:
        rows = self.kernel_rows

        def stored(start: int, stop: int) -> Floats:
            """Returns each column's sum over the stored cells of rows `start` to `stop`."""
            cells = slice(rows.starts[start], rows.starts[stop])
            columns, counts = rows.columns[cells], np.diff(rows.starts[start : stop + 1])
            offsets = (self.matrix.data[cells] - origin[columns]) / units[columns]
            weights = np.repeat(self.weights[start:stop], counts)
            return np.bincount(columns, weights * offsets**2, self.columns)

        _, _, cells, held = self._summarize_columns().T
        # The cells that are not stored are zeros, which count too. This is their weight in each
        # column.
        absent = np.where(cells < self.rows, np.maximum(self.weights.sum() - held, 0), 0)
        pieces = self.control.map_ranges(stored, self.rows, CELL_WORK * self.row_cells)
        return sum(pieces, absent * (origin / units) ** 2)

    def first_cell_beyond(self, limit: float) -> tuple[int, int] | None:
        # A row can hold such a cell only if its squared length is large or NaN.
        for row in np.flatnonzero(~(self.squares < limit * limit / 2)).tolist():
            for column in np.flatnonzero(~(np.abs(self.take(row)) <= limit))[:1].tolist():
                return row, column
        return None

    def require_dense(self) -> None:
        if self.rows * self.columns > MAX_DENSE_CELLS:
            raise Invalid(
                f"These sparse rows would have to be made dense, and {self.rows:,} × "
                f"{self.columns:,} is over the limit of {MAX_DENSE_CELLS:,} cells for that. "
                "Send fewer rows at a time.",
                "/data",
            )

    def scaled(self, divisors: Floats, unit_length: bool, dtype: np.dtype) -> Any:
        """Returns a CSR array of `dtype` in which each column is divided by its divisor.

        With `unit_length`, each row that is not all zeros is then scaled to length 1. A cell that
        rounds to zero is no longer stored.
        """
        rows, matrix, values = self.kernel_rows, self.matrix, np.empty(self.matrix.nnz, dtype)

        def scale(start: int, stop: int) -> None:
            cells = slice(rows.starts[start], rows.starts[stop])
            scaled = np.empty(cells.stop - cells.start)
            kernels.scale_rows(rows, divisors, unit_length, scaled, new_scratch(), start, stop)
            with np.errstate(over="ignore"):
                values[cells] = scaled

        self.control.map_ranges(scale, self.rows, 2 * CELL_WORK * self.row_cells)
        has_zeros = not values.all()
        result = type(matrix)((values, matrix.indices, matrix.indptr), matrix.shape, copy=has_zeros)
        if has_zeros:
            result.eliminate_zeros()
        return result

    def _measure_range(self) -> tuple[Floats, Floats]:
        low, high, cells, _ = self._summarize_columns().T
        if np.isnan(self.squares).any():
            return low * np.nan, high * np.nan
        full = cells == self.rows  # Any other column also has zeros, which are not stored.
        return np.where(full, low, np.minimum(low, 0)), np.where(full, high, np.maximum(high, 0))

    def _summarize_columns(self) -> Floats:
        """Returns a summary of each column's stored cells, as (columns, 4).

        It holds their least value, their greatest, their number, and the total weight of their
        rows.
        """
        summary = np.tile([np.inf, -np.inf, 0, 0], (self.columns, 1))
        kernels.summarize_columns(self.kernel_rows, summary)
        return summary


# The kinds of rows that one process holds whole, and that a search can therefore work on.
LocalPoints = DensePoints | SparsePoints
