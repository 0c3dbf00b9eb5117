"""The sum that NumPy would give for a dense row, bit for bit, from its stored cells alone.

NumPy halves a row until a piece has at most 128 cells, and adds each piece in 8 lanes.
"""

import numpy as np

from kmeansd.engine.kernels.jit import inline
from kmeansd.engine.runtime.arrays import Floats, Ints

PIECE_CELLS, PIECE_LANES = 128, 8
DEPTHS = 32


def new_scratch() -> Floats:
    """The lanes, then the sum of the left half at each depth."""
    return np.zeros(PIECE_LANES + DEPTHS)


@inline
def _close_halves(scratch: Floats, total: float, open_depths: int, below: int) -> float:
    """Add the left halves that wait at `below` and deeper, the deepest first."""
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
    total, cell, previous, open_depths = 0.0, 0, -1, 0
    while cell < values.size:
        start, size, depth = 0, width, 0
        while size > PIECE_CELLS:
            half = size // (2 * PIECE_LANES) * PIECE_LANES
            if columns[cell] < start + half:
                size = half
            else:
                if start <= previous < start + half:  # Here this piece parts from the last.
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
