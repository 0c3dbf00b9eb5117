"""A sparse row's sum of squares, with the very bits that NumPy would give for the dense row.

NumPy halves a row until each piece has at most 128 cells, and adds up each piece in 8 lanes. This
follows the same order, but visits only the stored cells.
"""

import numpy as np

from kmeansd.engine.kernels.jit import inline
from kmeansd.engine.runtime.arrays import Floats, Ints

PIECE_CELLS, PIECE_LANES = 128, 8
DEPTHS = 32


def new_scratch() -> Floats:
    """Returns working memory for `sum_of_squares`: the lanes, then a left half's sum per depth."""
    return np.zeros(PIECE_LANES + DEPTHS)


@inline
def _close_halves(scratch: Floats, total: float, open_depths: int, below: int) -> float:
    """Returns `total` plus the left halves' sums that wait at depth `below` and deeper.

    The deepest is added first. Bit d of `open_depths` is set if a sum waits at depth d.
    """
    depth = below
    while open_depths >> depth > 1:
        depth += 1
    while depth >= below:
        if open_depths >> depth & 1:
            total += scratch[PIECE_LANES + depth]
        depth -= 1
    return total


@inline
def sum_of_squares(columns: Ints, values: Floats, width: int, scratch: Floats) -> float:
    """Returns the sum of squares of a row `width` long, with `values` in ascending `columns`."""
    total, cell, previous, open_depths = 0.0, 0, -1, 0
    while cell < values.size:
        start, size, depth = 0, width, 0
        while size > PIECE_CELLS:
            half = size // (2 * PIECE_LANES) * PIECE_LANES
            if columns[cell] < start + half:
                size = half
            else:
                # The previous piece lies in the left half and this one in the right, so the left
                # half's sum is complete.
                if start <= previous < start + half:
                    scratch[PIECE_LANES + depth] = _close_halves(scratch, total, open_depths, depth)
                    open_depths = open_depths % (1 << depth) + (1 << depth)
                start, size = start + half, size - half
            depth += 1
        for lane in range(PIECE_LANES):
            scratch[lane] = 0
        while cell < values.size and columns[cell] < start + size - size % PIECE_LANES:
            scratch[columns[cell] % PIECE_LANES] += values[cell] ** 2
            cell += 1
        total = (scratch[0] + scratch[1]) + (scratch[2] + scratch[3])
        total += (scratch[4] + scratch[5]) + (scratch[6] + scratch[7])
        while cell < values.size and columns[cell] < start + size:
            total += values[cell] ** 2
            cell += 1
        previous = start
    return _close_halves(scratch, total, open_depths, 0)
