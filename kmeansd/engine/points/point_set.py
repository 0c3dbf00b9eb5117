"""What every kind of rows offers, and so all that a method may ask of rows of any kind."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from types import UnionType
from typing import Self

import numpy as np

from kmeansd.engine.kernels.sums import Sums
from kmeansd.engine.points.sampling import rows_at_fractions, stratified_fractions
from kmeansd.engine.points.sums import move_to_means, weights_of
from kmeansd.engine.runtime.arrays import Floats, Ints, read_only
from kmeansd.engine.runtime.control import Control

BLOCK_CELLS = 1 << 17
NO_LABELS = np.empty(0, np.int32)
ONE = read_only(np.ones(1))

Indices = Ints | list[int] | slice


class PointSet(ABC):
    """Finite rows with positive weights, however stored. On the unit sphere, centers stay there.

    A kind of rows may register faster forms of `nearest`, `start_seeding` and `lloyd`.
    """

    dtype: np.dtype  # the precision that the rows are stored in
    weightless_rows = 0  # how many more the job has. They weigh 0, and count only in sizes.

    def __init__(
        self, shape: tuple[int, ...], weights: Floats | None, control: Control, unit_sphere: bool
    ) -> None:
        self.rows, self.columns = shape
        self.row_cells = self.columns  # those that a row stores, on average
        self.block_rows = max(1, BLOCK_CELLS // self.columns)
        self.weighted = weights is not None
        self.weights: Floats = np.ndarray(self.rows, buffer=ONE, strides=(0,))  # (rows,)
        if weights is not None:
            self.weights = read_only(np.ascontiguousarray(weights, np.float64))
        self.control = control
        self.unit_sphere = unit_sphere
        self._range: list[Floats] = []  # shared by the copies that `under` makes

    @abstractmethod
    def take(self, indices: Indices | int) -> Floats:
        """A dense float64 copy of these rows."""

    @abstractmethod
    def with_rows(self, indices: Ints, weights: Floats | None) -> Self:
        """These rows, with other weights."""

    @abstractmethod
    def squared_distances(self, centers: Floats, labels: Ints = NO_LABELS) -> Floats:
        """From each row to its center in `labels`, or to a single point."""

    @abstractmethod
    def sum_clusters(self, labels: Ints, centers: Floats) -> Sums:
        """Each cluster's sum and weight, and its SSE about its center."""

    @abstractmethod
    def keys(self, indices: Indices) -> np.ndarray:
        """One hashable value for each of these rows, equal just where the rows are."""

    @abstractmethod
    def least_row(self, indices: Ints) -> int:
        """The first of these rows in lexicographic order."""

    @abstractmethod
    def _measure_range(self) -> tuple[Floats, Floats]: ...

    @property
    def given_weights(self) -> Floats | None:
        """As the constructor takes them: None where every row weighs 1."""
        return self.weights if self.weighted else None

    def under(self, control: Control) -> Self:
        points = copy.copy(self)
        points.control = control
        return points

    def subset(self, indices: Ints) -> Self:
        return self.with_rows(indices, self.weights[indices] if self.weighted else None)

    def spans(self, count: int | None = None) -> Iterator[slice]:
        """The rows, or `count` of them, in runs short enough to copy and to cancel between."""
        for start in range(0, self.rows if count is None else count, self.block_rows):
            self.control.check()
            yield slice(start, start + self.block_rows)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        return ((span, self.take(span)) for span in self.spans())

    @property
    def low(self) -> Floats:
        """Each column's minimum; NaN throughout if a cell is not finite."""
        return self._column_range()[0]

    @property
    def high(self) -> Floats:
        return self._column_range()[1]

    def _column_range(self) -> list[Floats]:
        if not self._range:
            self._range[:] = map(read_only, self._measure_range())
        return self._range

    def first_cell_beyond(self, limit: float) -> tuple[int, int] | None:
        """The row and column of the first cell that is greater in size, or is NaN."""
        if not np.maximum(-self.low, self.high).max() <= limit:
            for span, block in self.blocks():
                for row, column in np.argwhere(~(np.abs(block) <= limit))[:1].tolist():
                    return span.start + row, column
        return None

    def column_weights(self) -> Floats:
        """For each column, the weight of the rows in which it is not zero."""
        weights = np.zeros(self.columns)
        for span, block in self.blocks():
            weights += ((block != 0) * self.weights[span, None]).sum(axis=0)
        return weights

    def column_squares(self, origin: Floats, units: Floats) -> Floats:
        """Each column's weighted sum of squares about `origin`, in its own `units`."""
        squares = np.zeros(self.columns)
        for span, block in self.blocks():
            squares += (((block - origin) / units) ** 2 * self.weights[span, None]).sum(axis=0)
        return squares

    def require_dense(self) -> None:  # noqa: B027  (most kinds have nothing to refuse)
        """Refuse, if a dense copy of all the rows would be out of proportion."""

    @cached_property
    def mean(self) -> Floats:
        return read_only(self.means(np.zeros(self.rows, np.int32), 1)[0][0])

    def means(self, labels: Ints, k: int) -> tuple[Floats, Floats]:
        """Each cluster's mean and weight; zeros for an empty one."""
        centers = np.zeros((k, self.columns))
        sums = self.sum_clusters(labels, centers)
        move_to_means(centers, sums, False, self.control)
        return centers, weights_of(sums)

    def weigh(self, values: Floats) -> Floats:
        return values * self.weights if self.weighted else values

    def draw(self, rng: np.random.Generator, count: int, mass: Floats | None = None) -> Ints:
        """Rows drawn with replacement, by weight times `mass`."""
        return rows_at_fractions(self.rows, self._masses(mass), rng.random(count))

    def sample(self, rng: np.random.Generator, size: int, mass: Floats | None = None) -> Self:
        """At most `size` rows drawn by weight times `mass`, weighted to stand for the whole."""
        drawn = rows_at_fractions(self.rows, self._masses(mass), stratified_fractions(rng, size))
        rows, counts = np.unique_counts(drawn)
        return self.with_rows(rows, counts / (1.0 if mass is None else mass[rows]))

    def _masses(self, mass: Floats | None) -> Floats | None:
        if mass is not None:
            return self.weigh(mass)
        return self.given_weights


# What a method `takes`: the type of its function's `points`. It is a class of rows, or a union.
RowKind = type[PointSet] | UnionType
