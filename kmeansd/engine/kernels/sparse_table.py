"""Kernels that score sparse rows against a table of the clusters, and move rows in it.

The table has a line for each column and a lane for each cluster, so one stored cell updates a row's
products with 8 or 32 clusters at once. A lane holds the cluster's sum, not its mean, so a row that
moves changes its own cells' lines and no others.
"""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.lanes import bits, least, lowest_bit
from kmeansd.engine.kernels.simd import (
    LANES,
    fma,
    greater,
    lesser,
    load,
    root,
    select,
    splat,
    store,
)
from kmeansd.engine.kernels.sparse_rows import SparseRows, column_of, value_of, weight_of
from kmeansd.engine.runtime.arrays import Floats, Ints

# The rows of `Table.tallies`. A center is its lane times SCALE, and has the squared length BASE.
SCALE, BASE, WEIGHT, SIZE = range(4)
# The lane's squared length, and the weighted sum of its rows' squared lengths.
SUM_SQUARE, ROW_SQUARES = 4, 5
# Counted over all rows that have come or gone, to bound the rounding error.
UPDATES, WEIGHT_MOVED, LENGTH_MOVED = 6, 7, 8
TALLIES = 9


class Table(NamedTuple):
    """The clusters' sums, transposed, and the tallies that turn them into centers.

    A lane whose BASE is infinite is inactive, and wins no row. The lanes that pad the last vector
    are inactive too.
    """

    lanes: Floats  # (columns, k padded to whole vectors)
    tallies: Floats  # (TALLIES, padded k)
    numbers: Floats  # (padded k,): 0, 1, 2...
    k: int
    unit_length: bool


class TopTwo(NamedTuple):
    """Each row's two nearest centers, to within rounding."""

    labels: Ints  # (rows,)
    squared: Floats  # (rows,)
    second_nearest: Ints  # (rows,), or empty if it is not wanted
    gaps: Floats  # (rows,): how much greater the second's squared distance is


@inline
def _multiply(rows: SparseRows, row: int, lanes: Floats, products: Floats) -> None:
    """Fills `products` with the dot product of a row and each lane.

    Four sums are kept going at once, since each step of a sum must wait for the one before.
    """
    start, stop, width, first = rows.starts[row], rows.starts[row + 1], lanes.shape[1], 0
    while first + 4 * LANES <= width:
        a = b = c = d = splat(0.0)
        for cell in range(start, stop):
            line, value = widen(column_of(rows, cell)) * width + first, value_of(rows, cell)
            a = fma(load(lanes, line), value, a)
            b = fma(load(lanes, line + LANES), value, b)
            c = fma(load(lanes, line + 2 * LANES), value, c)
            d = fma(load(lanes, line + 3 * LANES), value, d)
        store(products, first, a)
        store(products, first + LANES, b)
        store(products, first + 2 * LANES, c)
        store(products, first + 3 * LANES, d)
        first += 4 * LANES
    while first < width:
        a = b = c = d = splat(0.0)
        cell = start
        while cell + 4 <= stop:
            a, b = _add(rows, cell, lanes, first, a), _add(rows, cell + 1, lanes, first, b)
            c, d = _add(rows, cell + 2, lanes, first, c), _add(rows, cell + 3, lanes, first, d)
            cell += 4
        while cell < stop:
            a = _add(rows, cell, lanes, first, a)
            cell += 1
        store(products, first, (a + b) + (c + d))
        first += LANES


@inline
def _add(rows: SparseRows, cell: int, lanes: Floats, first: int, sums: Any) -> Any:
    """Returns `sums` plus one cell's products with the LANES lanes from `first` on."""
    line = widen(column_of(rows, cell)) * lanes.shape[1]
    return fma(load(lanes, line + first), value_of(rows, cell), sums)


@inline
def _tally(table: Table, name: int, first: int) -> Any:
    """Returns one tally, such as SCALE, of the LANES clusters from `first` on."""
    return load(table.tallies, name * table.tallies.shape[1] + first)


@inline
def _scores(table: Table, products: Floats, first: int) -> Any:
    """Returns a row's squared distances to LANES centers, less the row's own squared length."""
    return fma(
        load(products, first), _tally(table, SCALE, first) * -2.0, _tally(table, BASE, first)
    )


@inline
def _first_least(values: Floats) -> int:
    """Returns the index of the first least value. The array must hold whole vectors."""
    lows = load(values, 0)
    for first in range(LANES, values.size, LANES):
        lows = lesser(lows, load(values, first))
    low = least(lows)
    for first in range(0, values.size, LANES):
        found = bits(load(values, first) == low)
        if found:
            return first + lowest_bit(found)
    return 0


@kernel
def score_rows(
    rows: SparseRows,
    table: Table,
    top: TopTwo,
    every: Floats,
    scores: Floats,
    start: int,
    stop: int,
) -> None:
    """Finds the two nearest centers of rows `start` to `stop`, and writes them to `top`.

    If `every`, which is (k, rows), is not empty, it gets the squared distances to all centers
    instead. `scores` is working memory, of k padded to whole vectors.
    """
    for row in range(start, stop):
        _multiply(rows, row, table.lanes, scores)
        # This loop has no branch on the scores, so the CPU can overlap it with the next row's
        # products.
        lows = seconds = splat(np.inf)
        numbers = splat(0.0)
        for first in range(0, scores.size, LANES):
            score = _scores(table, scores, first)
            store(scores, first, score)
            numbers = select(score < lows, load(table.numbers, first), numbers)
            seconds, lows = lesser(seconds, greater(lows, score)), lesser(lows, score)
        if every.size:
            for center in range(every.shape[0]):
                every[center, row] = scores[center] + rows.squares[row]
            continue
        best = least(lows)
        label = least(select(lows == best, numbers, splat(scores.size - 1.0)))
        top.gaps[row] = least(select(numbers == label, seconds, lows)) - best
        top.labels[row], top.squared[row] = np.int32(label), max(best + rows.squares[row], 0.0)
        if top.second_nearest.size:
            scores[top.labels[row]] = np.inf
            top.second_nearest[row] = _first_least(scores)


@kernel
def list_close_calls(rows: SparseRows, table: Table, gaps: Floats, found: Ints) -> int:
    """Lists in `found` the rows whose label is in doubt, and returns how many there are.

    A label is in doubt if the gap to the second nearest center is so small that rounding could
    explain it, either in the table or in the dense kernel, which defines the label.
    """
    tallies, reach, base, updates = table.tallies, 0.0, 0.0, 0.0
    for lane in range(table.k):
        length = tallies[LENGTH_MOVED, lane] * tallies[SCALE, lane]
        if rows.weights.size and tallies[SIZE, lane]:  # A sum of ones has no rounding error.
            length *= tallies[WEIGHT_MOVED, lane] / tallies[WEIGHT, lane]
        known = tallies[SCALE, lane] != 0 and length + tallies[BASE, lane] < np.inf
        reach = max(reach, length * length, tallies[BASE, lane]) if known else np.inf
        base, updates = max(base, tallies[BASE, lane]), max(updates, tallies[UPDATES, lane])
    longest, count = 0, 0
    for row in range(gaps.size):
        longest = max(longest, rows.starts[row + 1] - rows.starts[row])
    # The table's sums have a term for each update and each cell; dense sums, for each column.
    here, dense = (updates + longest + 16) * 2.0**-48, table.lanes.shape[0] * 2.0**-48
    for row in range(gaps.size):
        if not gaps[row] > (here + dense) * rows.squares[row] + here * reach + dense * base:
            found[count] = row
            count += 1
    return count


@inline
def _enter(rows: SparseRows, row: int, table: Table, cluster: int, sign: float) -> None:
    """Adds a row to a cluster's lane and tallies, or with a `sign` of -1 takes it out."""
    tallies, lane, weight = table.tallies, np.uint64(cluster), weight_of(rows, row)
    growth = 0.0
    for cell in range(rows.starts[row], rows.starts[row + 1]):
        column, change = column_of(rows, cell), sign * weight * value_of(rows, cell)
        growth += change * (2 * table.lanes[column, lane] + change)
        table.lanes[column, lane] += change
    tallies[SIZE, lane] += sign
    tallies[WEIGHT, lane] += sign * weight
    tallies[SUM_SQUARE, lane] = max(tallies[SUM_SQUARE, lane] + growth, 0.0)
    tallies[ROW_SQUARES, lane] += sign * weight * rows.squares[row]
    tallies[UPDATES, lane] += 1
    tallies[WEIGHT_MOVED, lane] += weight
    tallies[LENGTH_MOVED, lane] += weight * np.sqrt(rows.squares[row])
    divisor = np.sqrt(tallies[SUM_SQUARE, lane]) if table.unit_length else tallies[WEIGHT, lane]
    tallies[SCALE, lane] = 1 / divisor if divisor > 0 and tallies[SIZE, lane] else 0.0
    tallies[BASE, lane] = tallies[SUM_SQUARE, lane] * tallies[SCALE, lane] * tallies[SCALE, lane]


@kernel
def move_rows(
    rows: SparseRows, table: Table, before: Ints, after: Ints, start: int, stop: int
) -> None:
    """Updates clusters `start` to `stop` with the rows whose label differs in `before` and `after`.

    A label of -1 means that the row is in no cluster.
    """
    for row in range(after.size):
        if before[row] != after[row]:
            for cluster, sign in ((before[row], -1.0), (after[row], 1.0)):
                if start <= cluster < stop:
                    _enter(rows, row, table, widen(cluster), sign)


@inline
def _rises(table: Table, products: Floats, first: int, square: float, weight: float) -> Any:
    """Returns how much each of LANES clusters' SSE rises, per unit of weight, if a row joins it.

    With the weight negated, it returns how much the SSE falls if the row leaves. `square` is the
    row's squared length, and `products` comes from `_multiply`.
    """
    if not table.unit_length:
        weights = _tally(table, WEIGHT, first)
        return (_scores(table, products, first) + square) * weights / (weights + weight)
    # On the sphere, a cluster's SSE is twice its weight less twice the length of its sum.
    before = _tally(table, SUM_SQUARE, first)
    growth = load(products, first) * 2.0 + weight * square
    lengths = root(before) + root(greater(before + growth * weight, 0.0))
    return growth / lengths * -2.0 + 2.0


@kernel
def transfer_sparse_rows(
    rows: SparseRows,
    chosen: Ints,
    table: Table,
    labels: Ints,
    second_nearest: Ints,
    quick: bool,
    scratch: Floats,
) -> int:
    """Makes Hartigan's move for each chosen row that gains by it, and returns how many moved.

    A row may go to any cluster or, if `quick`, only to its `second_nearest`. The table, `labels`
    and `second_nearest` are updated in place. `scratch` is (2, k padded to whole vectors).
    """
    tallies, moves = table.tallies, 0
    products, rises = scratch[0], scratch[1]
    for index in range(chosen.size):
        row = widen(chosen[index])
        home, weight, square = widen(labels[row]), weight_of(rows, row), rows.squares[row]
        if tallies[SIZE, home] < 2 or tallies[WEIGHT, home] - weight <= 1e-9 * weight:
            continue
        _multiply(rows, row, table.lanes, products)
        first = home - home % LANES
        store(rises, first, _rises(table, products, first, square, -weight))
        fall = rises[home]
        for first in range(0, products.size, LANES):
            # An inactive lane must never be the target. Its BASE, and so its floor, is infinite,
            # and `greater` gives the floor even if the rise is NaN.
            floor = _tally(table, BASE, first) - 1e300
            store(rises, first, greater(_rises(table, products, first, square, weight), floor))
        rises[home] = np.inf
        target = widen(second_nearest[row]) if quick else _first_least(rises)
        second_nearest[row] = target
        # A gain that rounding could explain would let rows go back and forth for ever.
        if rises[target] < fall - 1e-11 * (square + tallies[BASE, home]):
            for cluster, sign in ((home, -1.0), (target, 1.0)):
                _enter(rows, row, table, cluster, sign)
            labels[row], second_nearest[row] = target, home
            moves += 1
    return moves
