"""A quick clustering, for a step that needs many of them and none perfect."""

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.inits import INITS
from kmeansd.engine.points.dense import as_kind
from kmeansd.engine.points.duplicates import distinct_rows
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.refinements.breathing import BreathingSearch, breathing
from kmeansd.engine.runtime.arrays import Floats

ROUGHLY = Stopping(100, 1e-3)
_WHILE_FULL = Stopping(3, ROUGHLY.tolerance)


def rough_centers(points: PointSet, k: int, rng: np.random.Generator) -> Floats:
    """Returns k centers that are nearly as good as the default's, in a fraction of its time.

    If there are fewer than k distinct rows, it returns those.
    """
    distinct = distinct_rows(points, k)
    if distinct is not None:
        return distinct
    centers = INITS["auto"].centers(points, k, rng)
    if k == 1:
        return centers
    start = objective_of_means(points).label(points, centers)
    return breathing(as_kind(points, LocalPoints), start, ROUGHLY, rng)


def grown_centers(points: LocalPoints, fewer: Floats, k: int, rng: np.random.Generator) -> Floats:
    """Returns k rough centers from `fewer`, at least half as many, far sooner than from none.

    It splits the clusters of greatest SSE, and then takes a deep breath and a shallower one.
    """
    distinct = distinct_rows(points, k)
    if distinct is not None:
        return distinct
    added = BreathingSearch(points, fewer, 0, ROUGHLY).beside_greatest_errors(k - len(fewer), rng)
    search = BreathingSearch(points, np.vstack([fewer, added]), max(2, k // 3), ROUGHLY)
    for depth in (search.capacity, max(1, search.capacity // 2)):
        if search.can_go_on():
            search.breathe(search.beside_greatest_errors(depth, rng), _WHILE_FULL)
    return search.best
