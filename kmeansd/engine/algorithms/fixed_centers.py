"""Lloyd's algorithm, in which the first centers do not move."""

from dataclasses import replace
from functools import partial

import numpy as np

from kmeansd.engine.algorithms import Algorithm
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.algorithms.stepwise import MemoryAssigner, iterate_steps
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats


def lloyd_around(points: PointSet, centers: Floats, stopping: Stopping, fixed: int) -> Clustering:
    """Runs Lloyd's algorithm on all centers but the first `fixed`."""
    objective = objective_of_means(points)
    if fixed == len(centers):
        return objective.label(points, np.array(centers)).after(0, 0, converged=True)
    return iterate_steps(MemoryAssigner(points, objective, fixed), centers, stopping)


def with_fixed_centers(algorithm: Algorithm, fixed: int) -> Algorithm:
    """Returns the form of Lloyd's algorithm, plain or spherical, that holds so many centers."""
    return replace(algorithm, function=partial(lloyd_around, fixed=fixed), fixed=fixed)
