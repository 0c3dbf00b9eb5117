"""The steps of cutting a cluster in two that NumPy would be slow at, on few rows or columns."""

import numpy as np

from kmeansd.engine.kernels.jit import kernel, widen
from kmeansd.engine.kernels.rows import (
    ROWS_AHEAD,
    Rows,
    fetch_row,
    load_cell,
    load_center,
    load_row,
    store_center,
)
from kmeansd.engine.kernels.simd import LANES
from kmeansd.engine.runtime.arrays import Floats, Ints


@kernel
def offset_rows(rows: Rows, chosen: Ints, origin: Floats, offsets: Floats) -> None:
    if rows.columns <= LANES // 2:  # A vector would be half empty.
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
def fill_bins(values: Floats, weights: Floats, stretch: float, bins: Floats) -> None:
    """Scale the values, in place, to run from 0 to `stretch`, and add their weights to the bins.

    `weights` is empty when every value weighs 1.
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
    """The variance between the bins up to each and those after it; 0 if either side is empty."""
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
