"""The assignment and the center update of k-medians."""

import numpy as np

from kmeansd.engine.kernels.jit import kernel, widen
from kmeansd.engine.kernels.lanes import bits, least, lowest_bit
from kmeansd.engine.kernels.rows import Rows, load_cell, weight_of
from kmeansd.engine.kernels.simd import LANES, greater, load, splat
from kmeansd.engine.runtime.arrays import Floats, Ints


@kernel
def assign_by_l1(
    rows: Rows, by_column: Floats, labels: Ints, distances: Floats, start: int, stop: int
) -> None:
    """Writes the nearest center by L1 distance, and that distance, for rows `start` to `stop`.

    `by_column` is the centers transposed, (columns, k), with k padded with infinity to whole
    vectors.
    """
    padded = by_column.shape[1]
    for row in range(start, stop):
        distances[row] = np.inf
        for first in range(0, padded, LANES):
            sums = splat(0.0)
            for column in range(rows.columns):
                difference = load(by_column, column * padded + first) - load_cell(rows, row, column)
                sums = sums + greater(difference, difference * -1.0)
            shortest = least(sums)
            if shortest < distances[row]:
                labels[row], distances[row] = first + lowest_bit(bits(sums == shortest)), shortest


@kernel
def find_medians(
    rows: Rows,
    column: int,
    ascending: Ints,
    labels: Ints,
    weights: Floats,
    below: Floats,
    centers: Floats,
) -> None:
    """Sets one column of every center to the weighted median of its cluster's values.

    Where exactly half of the weight lies on each side, the median is the midpoint of the two
    values. `ascending` lists the rows in the order of this column, `weights` holds each cluster's
    total weight, and `below` is working memory of k zeros.
    """
    for index in range(ascending.size):
        row = widen(ascending[index])
        cluster = labels[row]
        half, allowance = weights[cluster] / 2, weights[cluster] * 1e-13
        before = below[cluster]
        below[cluster] += weight_of(rows, row)
        if before < half - allowance:
            if below[cluster] >= half - allowance:
                centers[cluster, column] = load_cell(rows, row, column)
        elif before <= half + allowance < below[cluster]:
            centers[cluster, column] = (centers[cluster, column] + load_cell(rows, row, column)) / 2
