"""Two methods as the authors' programs have them, which is not as their paper defines them."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.k_medians import MANHATTAN
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.algorithms.objective import CenterUpdate, Objective
from kmeansd.engine.algorithms.stepwise import MemoryAssigner, iterate_steps
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet


class _EuclideanMedians(Objective):
    needs_sums = False

    def center_update(self, points: PointSet) -> CenterUpdate:
        return MANHATTAN.center_update(points)


def euclidean_k_medians(points: DensePoints, centers: np.ndarray, stopping: Stopping) -> Clustering:
    """Rows go to the nearest center by Euclidean distance. Only the first update takes means."""
    centers = lloyd(points, centers, Stopping(max_iterations=1)).centers
    # Medians may raise the SSE, so only settled labels end the run.
    stopping = stopping._replace(tolerance=-np.inf)
    return iterate_steps(MemoryAssigner(points, _EuclideanMedians()), centers, stopping)


def cumulative_kaufman(points: DensePoints, k: int, rng: np.random.Generator) -> np.ndarray:
    """A row's gain counts only the rows after it, and adds up from round to round."""
    distances = squareform(pdist(points.array))
    chosen = np.zeros(points.rows, bool)
    chosen[points.squared_distances(points.mean).argmin()] = True
    gains = np.zeros(points.rows)
    while chosen.sum() < k:
        nearer = np.maximum(distances[chosen].min(axis=0) - distances, 0)
        gains += np.triu(nearer, 1).sum(axis=1) * ~chosen
        chosen[gains.argmax()] = True
    return points.array[chosen]
