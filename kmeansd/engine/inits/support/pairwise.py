"""Distances between all pairs of rows, a few rows at a time, so that memory stays linear."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

# A block is small enough to stay in the cache, and to end soon after a cancel.
BLOCK_PAIRS = 1 << 18
BLOCK_OPERATIONS = 1 << 25


def map_distances(
    points: DensePoints, reduce: Callable[[Ints, Floats], NDArray], rows: Ints | None = None
) -> NDArray:
    """Calls `reduce(block, distances)` on blocks of `rows`, and returns the results joined.

    `block` holds row numbers, and `rows` is all of them by default. `distances` runs from each row
    of the block to every row, is not squared, and may be overwritten.
    """
    from scipy.spatial.distance import cdist

    array = np.asarray(points.array, dtype=np.float64)
    rows = np.arange(points.rows) if rows is None else rows
    step = max(1, min(BLOCK_PAIRS, BLOCK_OPERATIONS // points.columns) // points.rows)
    blocks = [rows[start : start + step] for start in range(0, len(rows), step)]
    return np.concatenate(
        points.control.map(lambda block: reduce(block, cdist(array[block], array)), blocks)
    )
