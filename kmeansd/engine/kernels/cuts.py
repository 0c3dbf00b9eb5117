"""The steps of cutting a cluster in two that would be slow in NumPy.

`chosen` holds the row numbers of the cluster. `origin` and `axis` are (1, columns).
"""

import numpy as np

from kmeansd.engine.kernels.jit import kernel, widen
from kmeansd.engine.kernels.lanes import total
from kmeansd.engine.kernels.rows import (
    ROWS_AHEAD,
    Rows,
    fetch_cell,
    fetch_row,
    load_cell,
    load_center,
    load_row,
    store_center,
    weight_of,
)
from kmeansd.engine.kernels.simd import LANES, splat
from kmeansd.engine.runtime.arrays import Floats, Ints


@kernel
def offset_rows(rows: Rows, chosen: Ints, origin: Floats, offsets: Floats) -> None:
    """Fills `offsets`, which is (chosen, columns), with each chosen row less `origin`."""
    if rows.columns <= LANES // 2:  # A vector would be at least half empty, so go cell by cell.
        for column in range(rows.columns):
            for index in range(chosen.size):
                offsets[index, column] = load_cell(rows, chosen[index], column) - origin[0, column]
        return
    for index in range(chosen.size):
        fetch_row(rows, widen(chosen[min(index + ROWS_AHEAD, chosen.size - 1)]))
        for column in range(0, rows.columns, LANES):
            offset = load_row(rows, chosen[index], column) - load_center(origin, 0, column)
            store_center(offsets, index, column, offset)


@kernel
def sum_moments(rows: Rows, chosen: Ints, origin: Floats, moments: Floats) -> None:
    """Adds the rows' offsets from `origin` to `moments[0]`, and their squares to `moments[1]`.

    Both sums are weighted, and are kept column by column.
    """
    for start in range(0, chosen.size, ROWS_AHEAD):
        for column in range(0, rows.columns, LANES):
            center, first, second = load_center(origin, 0, column), splat(0.0), splat(0.0)
            for index in range(start, min(start + ROWS_AHEAD, chosen.size)):
                fetch_cell(rows, chosen[min(index + ROWS_AHEAD, chosen.size - 1)], column)
                offset = load_row(rows, chosen[index], column) - center
                weighted = offset * weight_of(rows, chosen[index])
                first, second = first + weighted, second + weighted * offset
            store_center(moments, 0, column, load_center(moments, 0, column) + first)
            store_center(moments, 1, column, load_center(moments, 1, column) + second)


@kernel
def project_rows(rows: Rows, chosen: Ints, origin: Floats, axis: Floats, values: Floats) -> None:
    """Fills `values` with the dot product of `axis` and each chosen row's offset from `origin`."""
    for index in range(chosen.size):
        fetch_row(rows, widen(chosen[min(index + ROWS_AHEAD, chosen.size - 1)]))
        products = splat(0.0)
        for column in range(0, rows.columns, LANES):
            offset = load_row(rows, chosen[index], column) - load_center(origin, 0, column)
            products = products + offset * load_center(axis, 0, column)
        values[index] = total(products)


@kernel
def fill_bins(values: Floats, weights: Floats, stretch: float, bins: Floats) -> None:
    """Adds the values' weights to a histogram whose bins are 1 wide.

    First the values are scaled, in place, to run from 0 to `stretch`, and capped at the number of
    the last bin. `weights` is empty when every value weighs 1.
    """
    low = high = values[0]
    for value in values:
        low, high = min(low, value), max(high, value)
    spread, last = high - low if high > low else 1.0, bins.size - 1.0
    for index in range(values.size):
        level = (values[index] - low) / spread * stretch
        values[index] = level if level < last else last  # Not even NaN may pass the last bin.
    for index in range(values.size):
        bins[np.uint64(values[index])] += weights[index] if weights.size else 1.0


@kernel
def score_cuts(shares: Floats, variances: Floats, right_means: Floats) -> None:
    """Fills `variances` with Otsu's between-class variance for the cut after each bin.

    `shares` is a histogram that sums to 1. A cut with an empty side gets 0. `right_means` is
    working memory of the same size.
    """
    # Each side is summed from its own end, since a difference of totals would lose a light side.
    weight = moment = 0.0
    for last in range(shares.size - 1, -1, -1):
        variances[last], right_means[last] = weight, moment / weight if weight else 0.0
        weight, moment = weight + shares[last], moment + shares[last] * last
    weight = moment = 0.0
    for last in range(shares.size):
        weight, moment = weight + shares[last], moment + shares[last] * last
        apart = moment / weight - right_means[last] if weight else 0.0
        variances[last] = weight * variances[last] * (apart * apart)
