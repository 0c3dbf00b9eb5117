"""Random swap (Fränti 2018): move a random center to a random row, and keep it if that helps."""

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.lloyd_state import LloydState
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats

SWAPS = 5000
TRIAL = Stopping(max_iterations=2, tolerance=0)


def random_swap(
    points: DensePoints, start: Clustering, stopping: Stopping, rng: np.random.Generator
) -> Floats:
    """Returns the centers after many swaps.

    Each swap is judged after two of Lloyd's iterations, and is undone unless the SSE has fallen.
    """
    k = len(start.centers)
    # A swap needs the right center to remove and the right cluster to put it in. About one try in
    # k² has both.
    swaps = min(SWAPS, 20 * k * k)
    state = LloydState.with_spares(points.under(points.control.quiet()), start.centers, 1)
    state.run(stopping)
    state.freeze()
    best = state.snapshot()
    best_sse = state.sse
    for swap, row in enumerate(points.draw(rng, swaps).tolist()):
        if best_sse <= 0 or points.control.out_of_time():
            break
        leaving = np.flatnonzero(state.active)[rng.integers(k, size=1)]
        state.activate(np.flatnonzero(~state.active), points.take([row]))
        state.deactivate(leaving)
        state.run(TRIAL)
        if state.sse < best_sse * (1 - 1e-9):
            best, best_sse = state.snapshot(), state.sse
        else:
            state.restore(best)
        points.control.advance((swap + 1) / swaps)
    return state.centers[state.active]
