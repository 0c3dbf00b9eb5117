"""Kernels that find the nearest center by measuring every one. On a tie, the lower number wins.

The other kernels first copy the rows and the centers, which does not pay for few or narrow rows.
"""

from typing import Any

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel
from kmeansd.engine.kernels.rows import Rows, lay_in_lanes, load_cell, squared_distance
from kmeansd.engine.kernels.simd import (
    LANES,
    lesser,
    load,
    select,
    splat,
    store_doubles,
    store_words,
)
from kmeansd.engine.runtime.arrays import Floats, Ints

NARROW_COLUMNS = 4


@inline
def _l1_distance(rows: Rows, row: int, centers: Floats, center: int) -> float:
    distance = 0.0
    for column in range(rows.columns):
        distance += abs(centers[center, column] - load_cell(rows, row, column))
    return distance


@kernel
def scan_centers(rows: Rows, centers: Floats, by_l1: bool, labels: Ints, costs: Floats) -> None:
    """Writes each row's nearest center to `labels`, and its distance from it to `costs`.

    The distance is the L1 distance if `by_l1`, and otherwise the squared one.
    """
    for row in range(labels.size):
        labels[row], costs[row] = 0, np.inf
    for center in range(centers.shape[0]):
        for row in range(labels.size):
            if by_l1:
                cost = _l1_distance(rows, row, centers, center)
            else:
                cost = squared_distance(rows, row, centers, center)
            if cost < costs[row]:
                labels[row], costs[row] = center, cost


@inline
def _square(cells: Floats, centers: Floats, center: int, column: int) -> Any:
    """Returns the squared differences, in one column, between LANES rows and a center."""
    difference = load(cells, column * LANES) - centers[np.uint64(center), column]
    return difference * difference


@kernel
def scan_narrow_rows(
    rows: Rows, centers: Floats, cells: Floats, labels: Ints, squared: Floats, start: int, stop: int
) -> None:
    """Writes the nearest center, and the squared distance to it, for rows `start` to `stop`.

    The rows have at most NARROW_COLUMNS columns, and the centers are padded with zeros to that
    many. `cells` is working memory, which must start as NARROW_COLUMNS vectors of zeros.
    """
    for first in range(start, stop, LANES):
        lay_in_lanes(rows, first, stop - 1, cells)
        nearest, shortest = splat(0.0), splat(np.inf)
        for center in range(len(centers)):
            # Add the squares in the order that `squared_distance` does, so that they round alike.
            evens, odds = _square(cells, centers, center, 0), _square(cells, centers, center, 1)
            if rows.columns > 2:
                evens = evens + _square(cells, centers, center, 2)
                odds = odds + _square(cells, centers, center, 3)
            nearest = select(evens + odds < shortest, np.float64(center), nearest)
            shortest = lesser(evens + odds, shortest)
        store_words(labels, first, nearest, stop - first)
        store_doubles(squared, first, shortest, stop - first)
