"""Functions for rows that are equal or that tie.

Neither case may make a result depend on the order of the rows.
"""

from functools import singledispatch
from typing import Any

import numpy as np

from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import BLOCK_CELLS, PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints, lexicographic_order


def greatest_row(points: PointSet, values: Floats) -> int:
    """Returns the number of the row with the greatest of `values`.

    Of rows that tie, it is the first in lexicographic order.
    """
    return points.least_row(np.flatnonzero(values == values.max()))


def distinct_rows(points: PointSet, enough: int) -> Floats | None:
    """Returns the distinct rows, sorted, if there are fewer than `enough` of them, and else None.

    It stops as soon as it has seen enough, so on most data it reads only the first few rows.
    """
    seen: dict[bytes, int] = {}
    start, size = 0, 2 * enough
    while start < points.rows:
        points.control.check()
        stop = min(start + size, points.rows)
        seen.update(zip(points.keys(slice(start, stop)).tolist(), range(start, stop), strict=True))
        if len(seen) >= enough:
            return None
        start, size = stop, min(4 * size, BLOCK_CELLS // points.row_cells or 1)
    rows = points.take(list(seen.values())) + 0.0
    return rows[lexicographic_order(rows)]


def draw_distinct(points: PointSet, rng: np.random.Generator, count: int) -> Ints:
    """Returns the numbers of `count` rows that all differ, drawn by weight.

    It returns fewer if there are not that many distinct rows.
    """
    chosen: dict[bytes, int] = {}
    mass = None
    while len(chosen) < count:
        known = len(chosen)
        drawn = points.draw(rng, count - known, mass)
        for row, key in zip(drawn.tolist(), points.keys(drawn).tolist(), strict=True):
            chosen.setdefault(key, row)
        # If no draw was new, the chosen rows and their copies hold most of the weight. Rule them
        # out.
        if len(chosen) == known:
            taken = points.keys(list(chosen.values()))
            mass = np.empty(points.rows)
            for span in points.spans():
                mass[span] = ~np.isin(points.keys(span), taken)
            if not mass.any():
                break
    return np.array(list(chosen.values()), np.int64)


@singledispatch
def merge_duplicates(points: Any) -> Any:
    """Returns the distinct rows in lexicographic order, each with the weight of all its copies.

    A method that starts with this sees the rows in one order, however they were sent. This version
    is for sparse rows, and dense rows register their own.
    """
    order, opens = points.sort_rows(np.arange(points.rows))
    return points.with_rows(order[opens], np.bincount(np.cumsum(opens) - 1, points.weights[order]))


@merge_duplicates.register
def _merge_dense(points: DensePoints) -> DensePoints:
    order, opens = _sort_rows(points)
    inverse = np.empty(points.rows, np.int64)
    inverse[order] = np.cumsum(opens) - 1
    firsts = order[opens]
    distinct = np.empty((len(firsts), points.columns), points.dtype)
    for span in points.spans(len(firsts)):
        distinct[span] = points.array[firsts[span]]
    weights = np.bincount(inverse, points.weights)
    return DensePoints(distinct, weights, points.control, points.unit_sphere)


def _sort_rows(points: DensePoints) -> tuple[Ints, np.ndarray]:
    """Returns the row numbers in the rows' lexicographic order, and a mask over that order.

    The mask is true at each position where a run of equal rows opens.
    """
    order = np.arange(points.rows, dtype=np.int32)
    opens, tied = order == 0, order.copy()
    # `tied` holds the positions whose rows equal a neighbor in all columns so far. Each column
    # sorts only those.
    for column in range(points.columns):
        rows = order[tied]
        cells = points.array[rows, column]
        points.control.check()
        ranked = np.argsort(cells)
        points.control.check()
        # That sort mixed the runs. Put the rows back into theirs, in the order of this column's
        # cells.
        if column:
            keys = np.cumsum(opens[tied])[ranked] * len(tied) + np.arange(len(tied))
            keys.sort()
            points.control.check()
            ranked = ranked[keys % len(tied)]
        order[tied], cells = rows[ranked], cells[ranked]
        opens[tied[1:]] |= cells[1:] != cells[:-1]
        tied = tied[~(opens[tied] & np.append(opens[tied[1:]], True))]
        points.control.check()
        if not len(tied):
            break
    return order, opens
