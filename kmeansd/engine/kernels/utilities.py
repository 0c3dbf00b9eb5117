"""The centers' utilities, as far as a top-2 pass can tell them, and their neighbors."""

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
    """Add up each cluster's weighted gaps, into its `PARTIAL_SUMS` places in `sums`.

    A cluster whose total is within the gaps' error gets NaN.
    """
    strips, labels, weights = state.strips, state.labels, state.rows.weights
    for position in range(strips.rows):
        weight = weights[np.uint64(strips.order[position])] if weights.size else 1.0
        entry = np.uint64(labels.current[position]), position % PARTIAL_SUMS
        sums[entry] += labels.gaps[position] * weight
    for cluster in range(len(sums)):
        # About how far short the pass may leave a gap: far out, by all of it.
        norm = np.float64(state.centers.norms[cluster])
        error = margin(norm, max(norm, usual_radius), strips.rounding)
        if sums[cluster].sum() < error * state.sums.totals[cluster, WEIGHT]:
            sums[cluster, 0] = np.nan


@kernel
def nearest_other(centers: Floats, center: int) -> int:
    nearest, shortest = 0, np.inf
    for other in range(len(centers)):
        squares = splat(0.0)
        for column in range(0, centers.shape[1], LANES):
            difference = load_center(centers, other, column) - load_center(centers, center, column)
            squares = squares + difference * difference
        if other != center and total(squares) < shortest:
            nearest, shortest = other, total(squares)
    return nearest
