"""A job's numbers, and the checks on them that need no clustering."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import is_sparse
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

# Within these limits, no weighted sum of squares can overflow or vanish.
LARGEST_CELL = 1e100
LARGEST_WEIGHT = 1e50
LARGEST_LOAD = 1e15
SMALLEST_TOTAL_WEIGHT = 1e-50
NEGLIGIBLE_WEIGHT = 1e-100  # A weight under this share of the greatest counts as 0.
SMALLEST_SPREAD = 1e-100


@dataclass(frozen=True)
class Data:
    """The numbers of a job as they were sent."""

    points: Floats  # (rows, columns); or sparse rows, from `kmeansd.base.sparse.checked_rows`
    weights: Floats | None = None  # (rows,)
    classes: Ints | None = None  # (rows,); negative where a row's class is not known
    loads: Floats | None = None  # (rows,)
    # A bit for each cell that was empty and was filled. A followed model would fill it otherwise.
    filled: np.ndarray | None = None  # (rows, columns / 8)

    def point_set(self, control: Control) -> PointSet:
        """Returns the rows and their weights as a `PointSet`, sparse if they were sent so."""
        kind = SparsePoints if is_sparse(self.points) else DensePoints
        return kind(self.points, self.weights, control)


@dataclass(frozen=True)
class CellNames:
    """The numbers and names by which the caller knows rows and columns, for error messages."""

    row_numbers: Ints | None = None  # each row's number in the caller's data, if that differs
    columns: Sequence[str] | None = None  # the columns' names, if they have any

    def of(self, rows: Ints) -> "CellNames":
        """Returns the names for a subset of the rows."""
        return CellNames(self.numbers_of(rows), self.columns)

    def numbers_of(self, rows: Ints) -> Ints:
        """Returns the numbers that these rows have in the caller's data, counted from 0."""
        return rows if self.row_numbers is None else self.row_numbers[rows]

    def fault(self, problem: str, row: int, column: int | None = None) -> Invalid:
        """Returns an error, for the caller to raise, that names a row or a cell and its problem.

        `problem` is the rest of a sentence such as "Row 3, column 'age' ...".
        """
        row = int(row if self.row_numbers is None else self.row_numbers[row])
        if column is None:
            return Invalid(f"Row {row + 1} {problem}", f"/data/{row}")
        name = column + 1 if self.columns is None else repr(self.columns[column])
        return Invalid(f"Row {row + 1}, column {name} {problem}", f"/data/{row}/{column}")


def first_cell_out_of_range(points: PointSet) -> tuple[int, int] | None:
    """Returns the row and column of the first cell that is too large or is not finite, if any."""
    return points.first_cell_beyond(LARGEST_CELL)


def check_cells(points: PointSet, cell_names: CellNames) -> None:
    """Raises `Invalid` for the first cell that is too large or is not finite."""
    if cell := first_cell_out_of_range(points):
        value = points.take(cell[0])[cell[1]]
        reason = f"beyond ±{LARGEST_CELL:g}, where squared distances overflow"
        raise cell_names.fault(
            f"is {value:g}, which is {reason if np.isfinite(value) else 'not a finite number'}.",
            *cell,
        )


def check_loads(loads: Floats, cell_names: CellNames) -> None:
    """Raises `Invalid` for the first load that is out of range."""
    for row in np.flatnonzero(~((loads >= 0) & (loads <= LARGEST_LOAD)))[:1]:
        raise cell_names.fault(
            f"has a load of {loads[row]:g}; a load is from 0 to {LARGEST_LOAD:g}.", row
        )


def check_weights(weights: Floats, cell_names: CellNames) -> None:
    """Raises `Invalid` for the first weight that is out of range, or if the total is next to 0."""
    for row in np.flatnonzero(~((weights >= 0) & (weights <= LARGEST_WEIGHT)))[:1]:
        raise cell_names.fault(
            f"weighs {weights[row]:g}; a weight is from 0 to {LARGEST_WEIGHT:g}.", row
        )
    if weights.sum() < SMALLEST_TOTAL_WEIGHT:
        raise Invalid(
            "Every row weighs 0, or next to it: there is nothing to cluster.", "/weight_column"
        )
