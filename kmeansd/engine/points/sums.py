"""Functions that make, merge and read `Sums`, the clusters' sums as the kernels keep them."""

import numpy as np

from kmeansd.engine.kernels.moves import SORTED_AT_ONCE, Sorting
from kmeansd.engine.kernels.simd import LANES
from kmeansd.engine.kernels.sums import WEIGHT, WEIGHT_LOW, Sums, add_exactly, recenter
from kmeansd.engine.runtime.arrays import Floats, aligned, ceil_div
from kmeansd.engine.runtime.control import Control


def empty_sums(clusters: int, columns: int) -> Sums:
    """Returns the sums of clusters that have no rows yet."""
    padded = ceil_div(columns, LANES) * LANES
    high, low = aligned((2, clusters, padded), np.float64, 0)
    return Sums(high, low, aligned((clusters, LANES), np.float64, 0), np.empty(padded))


def new_sorting(k: int) -> Sorting:
    """Returns the working memory that one thread needs to add rows to the sums of k clusters."""
    clusters, rows, sorted_rows = np.empty((3, SORTED_AT_ONCE), np.int32)
    return Sorting(clusters, rows, sorted_rows, ends=np.empty(k, np.int32))


def merge_sums(one: Sums, other: Sums) -> Sums:
    """Returns the sums over the rows of both, with no more rounding error than either has."""
    merged = empty_sums(*one.high.shape)
    merged.high[:], lost = add_exactly(one.high, other.high)
    merged.low[:] = one.low + other.low + lost
    merged.totals[:] = one.totals + other.totals
    merged.totals[:, WEIGHT_LOW] += add_exactly(one.totals[:, WEIGHT], other.totals[:, WEIGHT])[1]
    return merged


def weights_of(sums: Sums) -> Floats:
    """Returns each cluster's total weight."""
    return sums.totals[:, WEIGHT] + sums.totals[:, WEIGHT_LOW]


def move_to_means(centers: Floats, sums: Sums, unit_length: bool, control: Control) -> None:
    """Moves each center, in place, to its cluster's mean. A center without rows stays.

    With `unit_length`, the means are scaled to length 1. The SSE in `sums` is corrected to match.
    """
    for cluster in np.flatnonzero(weights_of(sums)).tolist():
        control.check()
        recenter(centers, sums, cluster, unit_length)
