"""k-prototypes (Huang 1998): a center has the means of the numbers and the modes of the categories.

Huang's steps stall early, because mismatches tie so often. So where they end, each center is also
offered every other value of each category, counting the rows that it would then win and lose.
"""

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.algorithms.objective import Objective
from kmeansd.engine.algorithms.prototypes import Nearest, Prototypes
from kmeansd.engine.kernels.rounds import has_stalled
from kmeansd.engine.points.categorical import CategoricalPoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints

_SWAPS_A_CENTER, _MOST_SWAPS, _STEPS_A_SWAP = 4, 100, 3
_CLEAR_GAIN = 1e-3
_SWAP_SAMPLE_ROWS, _SWAP_SAMPLE_ROWS_A_CLUSTER = 6000, 100


def k_prototypes(points: PointSet, centers: Floats, stopping: Stopping) -> Clustering:
    """Runs k-prototypes from `centers`. On rows without categories, that is Lloyd's algorithm."""
    if not isinstance(points, CategoricalPoints):
        return lloyd(points, centers, stopping)
    prototypes = Prototypes(points, centers)
    found = prototypes.nearest()
    initial_cost, iterations, converged = found.cost, 0, False
    while iterations < stopping.max_iterations and not converged:
        iterations += 1
        prototypes.move_to_modes(found)
        last_cost, found = found.cost, prototypes.nearest()
        if has_stalled(last_cost - found.cost, found.cost, stopping.tolerance):
            converged = not prototypes.change_values(found)
            found = found if converged else prototypes.nearest()
        points.control.advance(iterations / stopping.max_iterations)
    clustering = Clustering.of(points, prototypes.centers(), found.labels, found.costs)
    return clustering.after(initial_cost, iterations, converged)


def k_prototypes_with_swaps(
    points: PointSet, centers: Floats, stopping: Stopping, rng: np.random.Generator
) -> Clustering:
    """Runs k-prototypes after a search on a sample that swaps centers for rows.

    A refinement has found centers that are good for means, which is not quite where modes are best.
    """
    if isinstance(points, CategoricalPoints) and len(centers) > 1:
        size = max(_SWAP_SAMPLE_ROWS, _SWAP_SAMPLE_ROWS_A_CLUSTER * len(centers))
        sample = points if points.rows <= size else points.sample(rng, size)
        sample = sample.under(points.control.quiet())
        centers = _swapped(sample, k_prototypes(sample, centers, stopping).centers, rng)
    return k_prototypes(points, centers, stopping)


def _swapped(points: CategoricalPoints, centers: Floats, rng: np.random.Generator) -> Floats:
    """Returns the centers after a series of trial swaps, of which it keeps those that lower the
    cost.

    Each swap moves a center that would be little missed onto a row that costs much.
    """
    best, failures = Prototypes(points, centers).nearest(), 0
    for _ in range(min(_SWAPS_A_CENTER * len(centers), _MOST_SWAPS)):
        if failures == len(centers) or not best.cost or points.control.out_of_time():
            break
        trial = centers.copy()
        trial[_little_missed(points, best, len(centers), rng)] = points.take(
            points.draw(rng, 1, best.costs)
        )
        prototypes = Prototypes(points, trial)
        found = prototypes.nearest()
        for _ in range(_STEPS_A_SWAP):
            prototypes.move_to_modes(found)
            last_cost, found = found.cost, prototypes.nearest()
            # Steps gain less and less, so one more like the last would not catch up.
            if found.cost - best.cost >= last_cost - found.cost:
                break
        failures += 1
        if found.cost < best.cost:
            # A swap that came back to the same centers may still gain a little by its steps.
            failures *= found.cost > (1 - _CLEAR_GAIN) * best.cost
            best, centers = found, prototypes.centers()
    return centers


def _little_missed(points: PointSet, found: Nearest, k: int, rng: np.random.Generator) -> int:
    """Draws a center, favoring those whose rows would lose least at their second nearest."""
    losses = np.bincount(found.labels, points.weigh(found.second_costs - found.costs), k)
    return int((losses * rng.random(k)).argmin())


class _Mismatches(Objective):
    """The objective of k-prototypes: the numbers' SSE, plus a weight for each mismatch."""

    metric = "mismatches"

    def assign(self, points: PointSet, centers: Floats) -> tuple[Ints, Floats]:
        if not isinstance(points, CategoricalPoints):
            return super().assign(points, centers)
        return Prototypes(points, centers).nearest()[:2]


MISMATCHES = _Mismatches()
