"""Functions that draw rows by weight.

A row of weight 3 is drawn just as three copies of it, side by side, would be.
"""

import numpy as np

from kmeansd.engine.runtime.arrays import Floats, Ints


def rows_at_fractions(rows: int, masses: Floats | None, fractions: Floats) -> Ints:
    """Returns the number of the row that lies at each of `fractions` of the total mass.

    The `rows` rows are laid end to end, each as long as its mass. Without `masses`, they count
    alike.
    """
    if masses is None:
        return np.minimum((fractions * rows).astype(np.int64), rows - 1)
    ends = np.cumsum(masses)
    # Rounding must not carry a draw past the last row that has any mass.
    last = np.searchsorted(ends, ends[-1])
    return np.minimum(np.searchsorted(ends, fractions * ends[-1], side="right"), last)


def stratified_fractions(rng: np.random.Generator, count: int) -> Floats:
    """Returns one random fraction from each of `count` equal parts of the range from 0 to 1.

    Such draws leave smaller gaps than independent ones would.
    """
    return (np.arange(count) + rng.random(count)) / count
