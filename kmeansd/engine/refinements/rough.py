"""A quick clustering, for a step that needs many of them and none perfect."""

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.inits import INITS
from kmeansd.engine.points.dense import as_kind
from kmeansd.engine.points.duplicates import distinct_rows
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.refinements.breathing import breathing
from kmeansd.engine.runtime.arrays import Floats

ROUGHLY = Stopping(100, 1e-3)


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
