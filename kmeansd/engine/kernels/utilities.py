"""Kernels that find the centers' utilities from a top-2 pass, and a center's nearest neighbor.

A center's utility is how much the SSE would rise without it.
"""

import numpy as np

from kmeansd.engine.kernels.iterate import State
from kmeansd.engine.kernels.jit import kernel
from kmeansd.engine.kernels.labels import margin
from kmeansd.engine.kernels.lanes import total
from kmeansd.engine.kernels.rows import load_center
from kmeansd.engine.kernels.simd import LANES, splat
from kmeansd.engine.kernels.sums import WEIGHT
from kmeansd.engine.runtime.arrays import Floats

# Rows of one cluster are often adjacent, and would each wait for the last to add to a single sum.
PARTIAL_SUMS = 4


@kernel
def sum_gaps(state: State, usual_radius: float, sums: Floats) -> None:
    """Adds each row's weighted gap to its cluster's line of `sums`, which is (k, PARTIAL_SUMS).

    A line's total is the center's utility, in the strips' units. If that is within the gaps'
    rounding error, the line gets a NaN. `usual_radius` is a typical strip's radius, from which the
    error is estimated.
    """
    strips, labels, weights = state.strips, state.labels, state.rows.weights
    for position in range(strips.rows):
        weight = weights[np.uint64(strips.order[position])] if weights.size else 1.0
        entry = np.uint64(labels.current[position]), position % PARTIAL_SUMS
        sums[entry] += labels.gaps[position] * weight
    for cluster in range(len(sums)):
        # Estimate by how much the pass may understate a gap. Far from the origin, that can be the
        # whole gap.
        norm = np.float64(state.centers.norms[cluster])
        error = margin(norm, max(norm, usual_radius), strips.rounding)
        if sums[cluster].sum() < error * state.sums.totals[cluster, WEIGHT]:
            sums[cluster, 0] = np.nan


@kernel
def nearest_other(centers: Floats, center: int) -> int:
    """Returns the number of the other center that is nearest to `center`."""
    nearest, shortest = 0, np.inf
    for other in range(len(centers)):
        squares = splat(0.0)
        for column in range(0, centers.shape[1], LANES):
            difference = load_center(centers, other, column) - load_center(centers, center, column)
            squares = squares + difference * difference
        if other != center and total(squares) < shortest:
            nearest, shortest = other, total(squares)
    return nearest
