"""Float64 arithmetic on the dense rows as they were sent. It defines every result."""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.lanes import total
from kmeansd.engine.kernels.simd import (
    LANES,
    greater,
    lesser,
    load,
    load_widened,
    prefetch,
    splat,
    store,
    store_doubles,
)
from kmeansd.engine.runtime.arrays import Floats, Ints

# How far ahead of their use the rows of a list are fetched.
ROWS_AHEAD = 16


class Rows(NamedTuple):
    """Dense rows and their weights, as kernels take them.

    The values are in `single` (float32) or `double` (float64), and the other is empty, so that both
    precisions share one compilation.
    """

    single: Floats  # (rows, columns)
    double: Floats  # (rows, columns)
    weights: Floats  # (rows,); empty when every row weighs 1
    columns: int


@inline
def load_cell(rows: Rows, row: int, column: int) -> float:
    """Returns one cell as float64."""
    at = np.uint64(row), np.uint64(column)
    return np.float64(rows.single[at]) if rows.single.size else rows.double[at]


@inline
def load_row(rows: Rows, row: int, column: int) -> Any:
    """Returns LANES cells of a row, from `column` on, as float64. Lanes past its end are 0."""
    offset, remaining = row * rows.columns + column, rows.columns - column
    if rows.single.size:
        return load_widened(rows.single, offset, remaining)
    return load_widened(rows.double, offset, remaining)


@inline
def lay_in_lanes(rows: Rows, first: int, last: int, cells: Floats) -> None:
    """Copies LANES rows, from `first` on, into `cells`, as one vector for each column.

    Lanes that would lie past row `last` repeat that row.
    """
    for lane in range(LANES):
        for column in range(rows.columns):
            cells[np.uint64(column * LANES + lane)] = load_cell(
                rows, min(first + lane, last), column
            )


@inline
def fetch_row(rows: Rows, row: int) -> None:
    """Asks the CPU to bring a row that will be read soon into its cache.

    Only the first 1024 columns are asked for. Along a longer row, the CPU follows by itself.
    """
    offset = row * rows.columns
    stop = offset + min(rows.columns, 1024)
    if rows.single.size:
        while offset < stop + 15:
            prefetch(rows.single, min(offset, stop - 1))
            offset += 16
    else:
        while offset < stop + 7:
            prefetch(rows.double, min(offset, stop - 1))
            offset += 8


@inline
def fetch_cell(rows: Rows, row: int, column: int) -> None:
    """Asks the CPU to bring the cache line that holds one cell into its cache."""
    if rows.single.size:
        prefetch(rows.single, row * rows.columns + column)
    else:
        prefetch(rows.double, row * rows.columns + column)


@inline
def load_center(centers: Floats, center: int, column: int) -> Any:
    """Returns LANES cells of a center, from `column` on. Lanes past its end are 0."""
    columns = centers.shape[1]
    return load_widened(centers, center * columns + column, columns - column)


@inline
def store_center(centers: Floats, center: int, column: int, values: Any) -> None:
    """Writes a vector into a center, from `column` on. Lanes past its end are left out."""
    columns = centers.shape[1]
    store_doubles(centers, center * columns + column, values, columns - column)


@inline
def weight_of(rows: Rows, row: int) -> float:
    return rows.weights[row] if rows.weights.size else 1.0


@inline
def squared_distance(rows: Rows, row: int, centers: Floats, center: int) -> float:
    """Returns the squared distance from a row to a center.

    Labels are defined by this result, so the order in which it adds the columns' terms matters.
    """
    # The first vector stands apart, since a narrow row costs less than setting up a loop.
    difference = load_row(rows, row, 0) - load_center(centers, center, 0)
    squares, column = difference * difference, LANES
    while column < rows.columns:
        difference = load_row(rows, row, column) - load_center(centers, center, column)
        squares, column = squares + difference * difference, column + LANES
    return total(squares)


@kernel
def measure_rows(
    rows: Rows, centers: Floats, labels: Ints, squared: Floats, start: int, stop: int
) -> None:
    """Writes to `squared` the squared distance from each of rows `start` to `stop` to its center.

    If `labels` is empty, every row is measured to center 0.
    """
    for row in range(start, stop):
        center = labels[np.uint64(row)] if labels.size else np.int32(0)
        squared[np.uint64(row)] = squared_distance(rows, row, centers, widen(center))


@kernel
def extend_range(rows: Rows, low: Floats, high: Floats, start: int, stop: int) -> bool:
    """Widens each column's `low` and `high`, in place, to cover rows `start` to `stop`.

    Both arrays are padded to whole vectors. Returns whether all of the rows' values are finite.
    """
    all_differences = splat(0.0)  # x - x is 0 unless x is infinite or NaN
    # Take a few rows at a time, so that the lows and highs stay in registers.
    for first in range(start, stop, 4):
        for column in range(0, rows.columns, LANES):
            lowest, highest, differences = load(low, column), load(high, column), splat(0.0)
            for row in range(4):
                values = load_row(rows, min(first + row, stop - 1), column)
                lowest, highest = lesser(values, lowest), greater(values, highest)
                differences = differences + (values - values)
            store(low, column, lowest)
            store(high, column, highest)
            all_differences = all_differences + differences
    return total(all_differences) == 0
