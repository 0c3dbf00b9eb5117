"""The interface that every kind of rows offers, and so all that a method may ask of any kind."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from types import UnionType
from typing import Self

import numpy as np

from kmeansd.engine.kernels.sums import Sums
from kmeansd.engine.points.loads import Loads
from kmeansd.engine.points.sampling import rows_at_fractions, stratified_fractions
from kmeansd.engine.points.sums import move_to_means, weights_of
from kmeansd.engine.runtime.arrays import Floats, Ints, read_only
from kmeansd.engine.runtime.control import Control

# The cells in a block: the most that a pass over the rows copies at once, unless one row has more.
BLOCK_CELLS = 1 << 17
NO_LABELS = np.empty(0, np.int32)
ONE = read_only(np.ones(1))

Indices = Ints | list[int] | slice


class PointSet(ABC):
    """Finite rows with positive weights, however they are stored.

    `control` gives their threads and lets work on them be cancelled. With `unit_sphere`, the rows
    have been scaled to length 1, and centers are kept at that length too.

    A subclass may register faster forms of `nearest`, `start_seeding` and `lloyd`.
    """

    dtype: np.dtype  # the precision that the rows are stored in
    # How many rows of weight 0 the job has beside these. They count only in the clusters' sizes.
    weightless_rows = 0
    # Those rows, where the job has outliers: they may be among them.
    weightless: "PointSet | None" = None
    loads: Loads | None = None  # Only a job's whole rows have them, and only under limits on loads.

    def __init__(
        self, shape: tuple[int, ...], weights: Floats | None, control: Control, unit_sphere: bool
    ) -> None:
        self.rows, self.columns = shape
        self.row_cells = self.columns  # the cells that a row stores, on average
        self.block_rows = max(1, BLOCK_CELLS // self.columns)
        self.weighted = weights is not None
        # Without weights, every entry is a view of the same 1, which takes no memory.
        self.weights: Floats = np.ndarray(self.rows, buffer=ONE, strides=(0,))  # (rows,)
        if weights is not None:
            self.weights = read_only(np.ascontiguousarray(weights, np.float64))
        self.control = control
        self.unit_sphere = unit_sphere
        self._range: list[Floats] = []  # `low` and `high`, once known; shared by `under`'s copies

    @abstractmethod
    def take(self, indices: Indices | int) -> Floats:
        """Returns a dense float64 copy of these rows: a matrix, or a vector for one row number."""

    @abstractmethod
    def with_rows(self, indices: Ints, weights: Floats | None) -> Self:
        """Returns a set of the same kind with only these rows, and with `weights` as theirs."""

    @abstractmethod
    def squared_distances(self, centers: Floats, labels: Ints = NO_LABELS) -> Floats:
        """Returns each row's squared distance to the center that `labels` gives it.

        Without `labels`, `centers` is a single point, and every row is measured to that.
        """

    @abstractmethod
    def sum_clusters(self, labels: Ints, centers: Floats) -> Sums:
        """Returns each cluster's weighted sum of rows, its weight, and its SSE about its center."""

    @abstractmethod
    def keys(self, indices: Indices) -> np.ndarray:
        """Returns a hashable key for each of these rows. Keys are equal just if the rows are."""

    @abstractmethod
    def least_row(self, indices: Ints) -> int:
        """Returns the number of the one of these rows that is first in lexicographic order."""

    @abstractmethod
    def _measure_range(self) -> tuple[Floats, Floats]:
        """Returns each column's minimum and each column's maximum, for `low` and `high`."""

    @property
    def given_weights(self) -> Floats | None:
        """The weights as the constructor takes them: None if the rows are not weighted."""
        return self.weights if self.weighted else None

    def under(self, control: Control) -> Self:
        """Returns the same rows with another control. No array is copied."""
        points = copy.copy(self)
        points.control = control
        return points

    def subset(self, indices: Ints) -> Self:
        """Returns a set of the same kind with only these rows, which keep their weights."""
        return self.with_rows(indices, self.weights[indices] if self.weighted else None)

    def spans(self, count: int | None = None) -> Iterator[slice]:
        """Yields slices that cover the rows, or the first `count`, and checks for a cancel.

        Each is short enough for its rows to be copied, and to end soon after a cancel. The last one
        may reach past the end.
        """
        for start in range(0, self.rows if count is None else count, self.block_rows):
            self.control.check()
            yield slice(start, start + self.block_rows)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yields each of `spans` with a dense float64 copy of its rows."""
        return ((span, self.take(span)) for span in self.spans())

    @property
    def low(self) -> Floats:
        """Each column's minimum.

        If any cell is not finite, neither is some entry of `low` or `high`. For dense rows, both
        are then NaN throughout.
        """
        return self._column_range()[0]

    @property
    def high(self) -> Floats:
        """Each column's maximum. See `low` for cells that are not finite."""
        return self._column_range()[1]

    def _column_range(self) -> list[Floats]:
        if not self._range:
            self._range[:] = map(read_only, self._measure_range())
        return self._range

    def first_cell_beyond(self, limit: float) -> tuple[int, int] | None:
        """Returns the row and column of the first cell that is NaN or beyond ±`limit`, if any."""
        if not np.maximum(-self.low, self.high).max() <= limit:
            for span, block in self.blocks():
                for row, column in np.argwhere(~(np.abs(block) <= limit))[:1].tolist():
                    return span.start + row, column
        return None

    def column_weights(self) -> Floats:
        """Returns, for each column, the total weight of the rows in which it is not zero."""
        weights = np.zeros(self.columns)
        for span, block in self.blocks():
            weights += ((block != 0) * self.weights[span, None]).sum(axis=0)
        return weights

    def column_squares(self, origin: Floats, units: Floats) -> Floats:
        """Returns each column's weighted sum of ((cell - origin) / unit)².

        `origin` and `units` have an entry for each column.
        """
        squares = np.zeros(self.columns)
        for span, block in self.blocks():
            squares += (((block - origin) / units) ** 2 * self.weights[span, None]).sum(axis=0)
        return squares

    def require_dense(self) -> None:  # noqa: B027  (most kinds have nothing to refuse)
        """Raises `Invalid` if a dense copy of all the rows would be too large for this kind."""

    @cached_property
    def mean(self) -> Floats:
        """The weighted mean of all rows, as a read-only (columns,) array."""
        return read_only(self.means(np.zeros(self.rows, np.int32), 1)[0][0])

    def means(self, labels: Ints, k: int) -> tuple[Floats, Floats]:
        """Returns each cluster's weighted mean and its weight. An empty cluster gets zeros.

        The means are not scaled to length 1, even on the unit sphere.
        """
        centers = np.zeros((k, self.columns))
        sums = self.sum_clusters(labels, centers)
        move_to_means(centers, sums, False, self.control)
        return centers, weights_of(sums)

    def weigh(self, values: Floats) -> Floats:
        """Returns each row's value times its weight. With no weights, that is `values` itself."""
        return values * self.weights if self.weighted else values

    def draw(self, rng: np.random.Generator, count: int, mass: Floats | None = None) -> Ints:
        """Returns `count` row numbers, drawn with replacement.

        A row's chance is in proportion to its weight, times its entry in `mass` if that is given.
        """
        return rows_at_fractions(self.rows, self._masses(mass), rng.random(count))

    def sample(self, rng: np.random.Generator, size: int, mass: Floats | None = None) -> Self:
        """Returns a sample of at most `size` rows, drawn by weight times `mass`.

        A row's new weight is the number of times that it was drawn, over its `mass`. So the sample
        stands for the whole in its proportions, though not in its total weight.
        """
        drawn = rows_at_fractions(self.rows, self._masses(mass), stratified_fractions(rng, size))
        rows, counts = np.unique_counts(drawn)
        return self.with_rows(rows, counts / (1.0 if mass is None else mass[rows]))

    def _masses(self, mass: Floats | None) -> Floats | None:
        """Returns each row's weight times its `mass`, or None if there are neither."""
        if mass is not None:
            return self.weigh(mass)
        return self.given_weights


# The rows that a method `takes`: a class of rows, or a union of them. It is the type of the
# `points` argument of the method's function.
RowKind = type[PointSet] | UnionType
