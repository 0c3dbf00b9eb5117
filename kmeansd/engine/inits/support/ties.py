"""Ties, settled so that rounding error, and with it the order of the rows, decides nothing."""

import numpy as np

from kmeansd.engine.runtime.arrays import Floats

# Figures that differ by less than this share of their size count as equal.
ROUNDING = 1e-9


def first_greatest(values: Floats) -> int:
    greatest = float(values[values.argmax()])
    return int((values >= greatest - ROUNDING * abs(greatest)).argmax())


def distinct(centers: Floats) -> Floats:
    """The first of each set of equal centers, in their order."""
    # As bytes, since NumPy would make a field of each column. Adding zero turns -0.0 into 0.0.
    rows = np.ascontiguousarray(centers + 0.0)
    _, firsts = np.unique(rows.view(f"V{rows.itemsize * rows.shape[1]}"), return_index=True)
    return centers[np.sort(firsts)]
