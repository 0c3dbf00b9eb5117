"""A sort that can be cancelled.

NumPy's sort cannot be interrupted, and a cancel must not wait a second, so a long sort is cut into
pieces.
"""

import numpy as np

from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

MAX_SORTED_ROWS = 2_000_000
_PIECES = 64  # a piece's number fits in a byte, and NumPy sorts bytes in linear time
_PROBES_A_PIECE = 64


def sorted_order(keys: Floats, control: Control, at_once: int = MAX_SORTED_ROWS) -> Ints:
    """Returns the indices that sort `keys`, as `np.argsort` does.

    More than `at_once` keys are first dealt into ranges of values. These are sorted one by one,
    with a check for a cancel before each.
    """
    if len(keys) <= at_once:
        return np.argsort(keys)
    probes = np.random.default_rng(0).integers(len(keys), size=_PIECES * _PROBES_A_PIECE)
    edges = np.sort(keys[probes])[_PROBES_A_PIECE::_PROBES_A_PIECE]
    pieces, sizes = np.empty(len(keys), np.uint8), np.zeros(_PIECES, np.int64)
    for start in range(0, len(keys), at_once):
        control.check()
        span = slice(start, start + at_once)
        pieces[span] = np.searchsorted(edges, keys[span])
        sizes += np.bincount(pieces[span], minlength=_PIECES)
    order = np.argsort(pieces, kind="stable")
    for rows in np.split(order, np.cumsum(sizes)[:-1]):
        control.check()
        rows[:] = rows[np.argsort(keys[rows])]
    return order
