"""Arithmetic on sparse rows.

Where a function says so, its result has the very bits that the same rows would give if dense. An
argument called `lanes` is working memory for LANES float64.
"""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.lanes import least, total
from kmeansd.engine.kernels.pairwise_sum import sum_of_squares
from kmeansd.engine.kernels.simd import LANES, fma, load, splat, store
from kmeansd.engine.kernels.sums import SIZE, WEIGHT, WEIGHT_LOW, Sums, add_exactly, recenter
from kmeansd.engine.runtime.arrays import Floats, Ints

# |x|² - 2 x·c + |c|² has lost too many digits when it is under this share of |x|² + |c|².
CANCELED = 2.0**-12
# The columns of what `summarize_columns` fills.
LOW, HIGH, CELLS, CELL_WEIGHT = range(4)

_add_exactly = inline(add_exactly)


class SparseRows(NamedTuple):
    """Rows in compressed sparse row form, with their columns in order and no stored zeros.

    The values are in `single` (float32) or `double` (float64), and the other is empty.
    """

    starts: Ints  # (rows + 1,)
    columns: Ints  # (cells,), unsigned, so that Numba does not test for a negative index
    single: Floats  # (cells,)
    double: Floats  # (cells,)
    weights: Floats  # (rows,); empty when every row weighs 1
    squares: Floats  # (rows,): the squared length


class Supports(NamedTuple):
    """Centers, each with its support: the list of the columns in which it is not zero."""

    centers: Floats  # (k, columns)
    columns: Ints  # (k, columns), of which the first `counts` are filled
    counts: Ints  # (k,)
    squares: Floats  # (k,)


@inline
def value_of(rows: SparseRows, cell: int) -> float:
    index = np.uint64(cell)
    return np.float64(rows.single[index]) if rows.single.size else rows.double[index]


@inline
def column_of(rows: SparseRows, cell: int) -> int:
    return rows.columns[np.uint64(cell)]


@inline
def weight_of(rows: SparseRows, row: int) -> float:
    return rows.weights[row] if rows.weights.size else 1.0


@inline
def _product(rows: SparseRows, row: int, centers: Floats, center: int) -> float:
    """Returns the dot product of a row and a center."""
    product = 0.0
    for cell in range(rows.starts[row], rows.starts[row + 1]):
        product += value_of(rows, cell) * centers[np.uint64(center), column_of(rows, cell)]
    return product


@inline
def _exact(rows: SparseRows, row: int, supports: Supports, center: int, lanes: Floats) -> float:
    """Returns the squared distance from a row to a center, bit for bit as for a dense row.

    It adds the same terms in the same order as `rows.squared_distance`, but skips the columns in
    which both are zero.
    """
    store(lanes, 0, splat(0.0))
    entry, count, index = 0, supports.counts[center], np.uint64(center)
    last = rows.starts[row + 1]
    for cell in range(rows.starts[row], last + 1):
        column = widen(column_of(rows, cell)) if cell < last else supports.centers.shape[1]
        while entry < count and supports.columns[index, np.uint64(entry)] <= column:
            other, entry = supports.columns[index, np.uint64(entry)], entry + 1
            if other < column:
                lanes[other % LANES] += supports.centers[index, other] ** 2
        if cell < last:
            lanes[column % LANES] += (value_of(rows, cell) - supports.centers[index, column]) ** 2
    return total(load(lanes, 0))


@kernel
def find_supports(supports: Supports, start: int, stop: int) -> None:
    """Fills `supports.columns` and `supports.counts` for centers `start` to `stop`."""
    for center in range(start, stop):
        values, columns, count = supports.centers[center], supports.columns[center], 0
        for column in range(values.size):
            columns[np.uint64(count)] = column
            count += values[column] != 0
        supports.counts[center] = count


@kernel
def measure_sparse_rows(
    rows: SparseRows,
    supports: Supports,
    labels: Ints,
    exactly: bool,
    squared: Floats,
    lanes: Floats,
    start: int,
    stop: int,
) -> None:
    """Writes to `squared` the squared distance from each of rows `start` to `stop` to its center.

    If `labels` is empty, every row is measured to center 0. A distance is taken as |x|² - 2 x·c +
    |c|². With `exactly`, or where that loses too many digits, it is taken as for a dense row
    instead.
    """
    for row in range(start, stop):
        center = widen(labels[row]) if labels.size else 0
        squares = rows.squares[row] + supports.squares[center]
        squared[row] = squares - 2 * _product(rows, row, supports.centers, center)
        if exactly or squared[row] < CANCELED * squares:
            squared[row] = _exact(rows, row, supports, center, lanes)


@kernel
def recheck_rows(
    rows: SparseRows, chosen: Ints, supports: Supports, labels: Ints, lanes: Floats
) -> None:
    """Gives the chosen rows, in `labels`, the labels that they would get if they were dense.

    The label that a row has serves as a first guess, which rules out most other centers.
    """
    rounding = (supports.centers.shape[1] + 16) * 2.0**-50
    for index in range(chosen.size):
        row = chosen[index]
        guess = widen(labels[row])
        shortest = _exact(rows, row, supports, guess, lanes)
        for center in range(supports.counts.size):
            squares = (rows.squares[row] + supports.squares[center]) * (1 - rounding)
            at_least = squares - 2 * _product(rows, row, supports.centers, center)
            if center != guess and at_least <= shortest:
                squared = _exact(rows, row, supports, center, lanes)
                if squared < shortest or (squared == shortest and center < labels[row]):
                    labels[row], shortest = center, squared


@kernel
def add_sparse_rows(rows: SparseRows, labels: Ints, sums: Sums, start: int, stop: int) -> None:
    """Adds the rows of clusters `start` to `stop` to `sums`. What rounding loses goes to `low`.

    Cluster `start` goes in the first line of `sums`. Weights and sizes are added too, but not the
    SSE.
    """
    high, low, totals = sums.high, sums.low, sums.totals
    for row in range(labels.size):
        if not start <= labels[row] < stop:
            continue
        cluster, weight = np.uint64(labels[row] - start), weight_of(rows, row)
        for cell in range(rows.starts[row], rows.starts[row + 1]):
            column, value = column_of(rows, cell), value_of(rows, cell)
            high[cluster, column], lost = _add_exactly(high[cluster, column], value * weight)
            if rows.weights.size:
                lost += least(fma(splat(value), weight, -value * weight))
            low[cluster, column] += lost
        totals[cluster, WEIGHT], lost = _add_exactly(totals[cluster, WEIGHT], weight)
        totals[cluster, WEIGHT_LOW] += lost
        totals[cluster, SIZE] += 1


@kernel
def recenter_sparse(
    rows: SparseRows,
    labels: Ints,
    centers: Floats,
    sums: Sums,
    unit_length: bool,
    start: int,
    stop: int,
) -> None:
    """Moves centers `start` to `stop` to the means of their rows. One with no rows stays.

    `sums` is working memory for a single cluster, so that it stays in the cache.
    """
    for cluster in range(start, stop):
        for column in range(sums.mean.size):
            sums.high[0, column] = sums.low[0, column] = 0
        store(sums.totals, 0, splat(0.0))
        add_sparse_rows(rows, labels, sums, cluster, cluster + 1)
        if sums.totals[0, SIZE]:
            recenter(centers[cluster : cluster + 1], sums, widen(0), unit_length)


@kernel
def square_rows(rows: SparseRows) -> None:
    """Fills `rows.squares` with each row's squared length."""
    for row in range(rows.squares.size):
        square = 0.0
        for cell in range(rows.starts[row], rows.starts[row + 1]):
            square += value_of(rows, cell) ** 2
        rows.squares[row] = square


@kernel
def summarize_columns(rows: SparseRows, summary: Floats) -> None:
    """Updates `summary`, which is (columns, 4), with each column's stored cells.

    It keeps their least value, their greatest, their number and their rows' total weight, and must
    start as infinity, minus infinity, 0 and 0.
    """
    for row in range(rows.squares.size):
        for cell in range(rows.starts[row], rows.starts[row + 1]):
            column, value = column_of(rows, cell), value_of(rows, cell)
            summary[column, LOW] = min(summary[column, LOW], value)
            summary[column, HIGH] = max(summary[column, HIGH], value)
            summary[column, CELLS] += 1
            summary[column, CELL_WEIGHT] += weight_of(rows, row)


@kernel
def scale_rows(
    rows: SparseRows,
    divisors: Floats,
    unit_length: bool,
    scaled: Floats,
    scratch: Floats,
    start: int,
    stop: int,
) -> None:
    """Fills `scaled` with the cells of rows `start` to `stop`, divided by the columns' `divisors`.

    With `unit_length`, each row is then scaled to length 1. The steps are those that dense rows go
    through, so that they round alike. `scratch` comes from `pairwise_sum.new_scratch`.
    """
    for row in range(start, stop):
        first, largest = rows.starts[row], 0.0
        values = scaled[first - rows.starts[start] : rows.starts[row + 1] - rows.starts[start]]
        for index in range(values.size):
            values[index] = value_of(rows, first + index) / divisors[column_of(rows, first + index)]
            largest = max(largest, abs(values[index]))
        if unit_length and largest > 0:
            for index in range(values.size):
                values[index] /= largest
            columns = rows.columns[first : first + values.size]
            length = np.sqrt(sum_of_squares(columns, values, divisors.size, scratch))
            for index in range(values.size):
                values[index] /= length


@inline
def _compare(rows: SparseRows, left: int, right: int) -> float:
    """Returns the left row less the right in the first column where they differ, or else 0."""
    one, other = rows.starts[left], rows.starts[right]
    while one < rows.starts[left + 1] and other < rows.starts[right + 1]:
        if column_of(rows, one) < column_of(rows, other):
            return value_of(rows, one)
        if column_of(rows, one) > column_of(rows, other):
            return -value_of(rows, other)
        if value_of(rows, one) != value_of(rows, other):
            return value_of(rows, one) - value_of(rows, other)
        one, other = one + 1, other + 1
    if one < rows.starts[left + 1]:
        return value_of(rows, one)
    return -value_of(rows, other) if other < rows.starts[right + 1] else 0.0


@kernel
def merge_runs(rows: SparseRows, order: Ints, width: int, merged: Ints, opens: np.ndarray) -> None:
    """Does one round of a merge sort of row numbers, in the rows' lexicographic order.

    Each two sorted runs of `width` in `order` become one in `merged`. The last round also sets
    `opens[i]`, from i = 1 on, to whether row `merged[i]` differs from the one before it.
    """
    for first in range(0, order.size, 2 * width):
        middle, stop = min(first + width, order.size), min(first + 2 * width, order.size)
        left, right = first, middle
        for index in range(first, stop):
            if right == stop or (left < middle and _compare(rows, order[left], order[right]) <= 0):
                merged[index], left = order[left], left + 1
            else:
                merged[index], right = order[right], right + 1
    for index in range(1, order.size if 2 * width >= order.size else 0):
        opens[index] = _compare(rows, merged[index - 1], merged[index]) != 0
