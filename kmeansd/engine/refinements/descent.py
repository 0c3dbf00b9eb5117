"""The descent from any centers to a nearby local optimum, by the default search's steps."""

import numpy as np

from kmeansd.engine.algorithms.batch_transfers import BatchTransfers, choose_packing, suits_batches
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.refinements.search import polish
from kmeansd.engine.refinements.state import search_state
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.scaling import project_centers

BATCH_PASSES = 8


def descend(
    points: LocalPoints, centers: Floats, stopping: Stopping, rng: np.random.Generator
) -> Clustering:
    """Returns the clustering at or near a local optimum that these centers lead to.

    Wide rows with many clusters get Hartigan's moves in batches. Others get a run of k-means, and
    then `polish`.
    """
    objective = objective_of_means(points)
    if suits_batches(points, len(centers)):
        start = objective.label(points, centers)
        if packing := choose_packing(centers, start.sse / points.weights.sum()):
            return objective.label(points, _move_in_batches(points, start, packing, rng))
    state = search_state(points, centers)
    state.run(stopping)
    centers = state.centers
    del state  # It holds a copy of the matrix.
    return objective.label(points, polish(points, centers, stopping, quick_only=False))


def _move_in_batches(
    points: DensePoints, start: Clustering, packing: int, rng: np.random.Generator
) -> Floats:
    """Returns the centers after a few passes of Hartigan's moves in batches, from `start`."""
    transfers = BatchTransfers(points, packing, rng)
    transfers.add_clusters(np.arange(points.rows), start.labels)
    transfers.run(BATCH_PASSES)
    # Empty clusters were dropped, so centers of the start make up the number.
    centers = np.vstack([transfers.centers, start.centers])[: len(start.centers)]
    return project_centers(points, centers)
