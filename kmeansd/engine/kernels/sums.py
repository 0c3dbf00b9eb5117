"""Each cluster's sum, weight and SSE, kept up to date as rows come and go.

A sum is kept as `high` + `low`, where `low` gathers what rounding loses from `high`. So sums do not
drift, and a mean does not depend on the order in which its rows arrived.
"""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.lanes import total
from kmeansd.engine.kernels.rows import (
    ROWS_AHEAD,
    Rows,
    fetch_cell,
    load_center,
    load_row,
    store_center,
)
from kmeansd.engine.kernels.simd import LANES, LINE_CELLS, fma, load, splat, store
from kmeansd.engine.runtime.arrays import Floats, Ints

# The columns of `Sums.totals`, which has a cache line for each cluster. WEIGHT_LOW is what rounding
# lost from WEIGHT, SIZE counts the rows, and ERROR is their SSE about the center. STALE is 1 if
# rows have come or gone since the center last moved. PEAK_WEIGHT is the most that WEIGHT has been.
WEIGHT, WEIGHT_LOW, SIZE, ERROR, STALE, PEAK_WEIGHT = range(6)


class Sums(NamedTuple):
    """The running totals from which each cluster's mean and SSE are found."""

    high: Floats  # (clusters, columns padded to whole vectors)
    low: Floats  # the same shape
    totals: Floats  # (clusters, 8)
    mean: Floats  # (padded columns,): room for one mean


def add_exactly(left: Any, right: Any) -> tuple[Any, Any]:
    """Returns the rounded sum, and what rounding lost from it (Knuth's TwoSum)."""
    rounded = left + right
    share = rounded - left
    return rounded, (left - (rounded - share)) + (right - share)


_add_exactly = inline(add_exactly)


@inline
def _add_weight(totals: Floats, cluster: np.uint64, weight: float) -> None:
    totals[cluster, WEIGHT], lost = _add_exactly(totals[cluster, WEIGHT], weight)
    totals[cluster, WEIGHT_LOW] += lost


@inline
def _fetch_ahead(rows: Rows, listed: Ints, start: int, stop: int, column: int) -> None:
    """Fetches one column of the rows that stand ROWS_AHEAD after `listed[start:stop]`."""
    for index in range(start + ROWS_AHEAD, min(stop + ROWS_AHEAD, listed.size)):
        fetch_cell(rows, widen(listed[np.uint64(index)]), column)


@inline
def add_listed(
    rows: Rows,
    listed: Ints,
    start: int,
    stop: int,
    centers: Floats,
    sums: Sums,
    cluster: int,
    sign: float,
) -> None:
    """Adds the rows `listed[start:stop]` to a cluster's sums, or takes them out if `sign` is -1.

    Their part of the SSE is measured to the cluster's center in `centers`. A cluster that is left
    empty is reset to exact zeros. Meanwhile the rows further down the list are fetched.
    """
    _fetch_ahead(rows, listed, start, stop, rows.columns - 1)
    errors = splat(0.0)
    for column in range(0, rows.columns, LANES):
        offset = cluster * sums.high.shape[1] + column
        high, low = load(sums.high, offset), load(sums.low, offset)
        center = load_center(centers, cluster, column)
        if not (rows.single.size and column % LINE_CELLS):  # once for each cache line
            _fetch_ahead(rows, listed, start, stop, column)
        if rows.weights.size:
            for index in range(start, stop):
                row = widen(listed[np.uint64(index)])
                values, weight = load_row(rows, row, column), rows.weights[np.uint64(row)] * sign
                errors = errors + (values - center) * (values - center) * (weight * sign)
                high, lost = _add_exactly(high, values * weight)
                low = low + (lost + fma(values, weight, values * -weight))
        else:
            for index in range(start, stop):
                values = load_row(rows, widen(listed[np.uint64(index)]), column)
                errors = errors + (values - center) * (values - center)
                high, lost = _add_exactly(high, values * sign)
                low = low + lost
        store(sums.high, offset, high)
        store(sums.low, offset, low)
    totals, own = sums.totals, np.uint64(cluster)
    if rows.weights.size:
        for index in range(start, stop):
            _add_weight(totals, own, sign * rows.weights[listed[index]])
    else:
        _add_weight(totals, own, sign * (stop - start))
    totals[own, PEAK_WEIGHT] = max(totals[own, PEAK_WEIGHT], totals[own, WEIGHT])
    totals[own, SIZE] += sign * (stop - start)
    totals[own, ERROR] += sign * total(errors)
    totals[own, STALE] = 1
    if totals[own, SIZE] == 0:
        for column in range(sums.high.shape[1]):
            sums.high[own, column] = sums.low[own, column] = 0
        for column in range(totals.shape[1]):
            totals[own, column] = 0


@inline
def _shortfall(sums: Sums, cluster: int, column: int, guess: Any) -> Any:
    """Returns the cluster's true mean less a guess at it, in the LANES columns from `column` on."""
    offset = cluster * sums.high.shape[1] + column
    weight, weight_low = sums.totals[cluster, WEIGHT], sums.totals[cluster, WEIGHT_LOW]
    remainder = fma(guess, -weight, load(sums.high, offset))
    return (remainder + (load(sums.low, offset) - guess * weight_low)) / (weight + weight_low)


@kernel
def recenter(centers: Floats, sums: Sums, cluster: int, unit_length: bool) -> float:
    """Moves a center to its cluster's mean, and returns how far it went.

    The cluster's SSE is corrected to match. With `unit_length` the mean is scaled to length 1, and
    a mean of zero leaves the center where it is.
    """
    columns = centers.shape[1]
    weight = sums.totals[cluster, WEIGHT] + sums.totals[cluster, WEIGHT_LOW]
    sums.totals[cluster, STALE] = 0
    squares = splat(0.0)
    for column in range(0, columns, LANES):
        offset = cluster * sums.high.shape[1] + column
        guess = (load(sums.high, offset) + load(sums.low, offset)) / weight
        mean = guess + _shortfall(sums, cluster, column, guess)
        store(sums.mean, column, mean)
        squares = squares + mean * mean
    length = np.sqrt(total(squares)) if unit_length else 1.0
    if length == 0:
        return 0.0

    shift, gain = splat(0.0), splat(0.0)
    for column in range(0, columns, LANES):
        center = load(sums.mean, column) / length if unit_length else load(sums.mean, column)
        move = center - load_center(centers, cluster, column)
        store_center(centers, cluster, column, center)
        shift = shift + move * move
        gain = gain + move * (move + _shortfall(sums, cluster, column, center) * 2.0)
    sums.totals[cluster, ERROR] -= weight * total(gain)
    return np.sqrt(total(shift))
