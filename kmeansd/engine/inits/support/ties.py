"""Functions that settle ties so that rounding error decides nothing.

Rounding depends on the order of the rows, which would otherwise affect the result.
"""

import numpy as np

from kmeansd.engine.runtime.arrays import Floats

# Figures that differ by less than this share of their size count as equal.
ROUNDING = 1e-9


def first_greatest(values: Floats) -> int:
    """Returns the index of the first value that equals the greatest, to within ROUNDING."""
    greatest = float(values[values.argmax()])
    return int((values >= greatest - ROUNDING * abs(greatest)).argmax())


def distinct(centers: Floats) -> Floats:
    """Returns the centers in their order, less any that equal an earlier one."""
    # Compare the centers as bytes, since `np.unique` along an axis would make a field of each
    # column. Adding zero turns -0.0 into 0.0.
    rows = np.ascontiguousarray(centers + 0.0)
    _, firsts = np.unique(rows.view(f"V{rows.itemsize * rows.shape[1]}"), return_index=True)
    return centers[np.sort(firsts)]
