"""A guess at the rows that trimmed k-means will keep, made before there are any centers.

An init or a search that saw the outliers would give them centers. A row beside a center is never
among the farthest, so trimming alone could not take those centers back.
"""

import numpy as np

from kmeansd.engine.algorithms.trimmed import farthest, outlier_count
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.refinements.rough import rough_centers
from kmeansd.engine.runtime.arrays import Ints

TRIMMING_SAMPLE_ROWS = 16_384
TRIMMING_SAMPLE_ROWS_A_CLUSTER = 64
TRIMMING_ROUNDS = 8
# During the rounds, being among the farthest is not enough for a row to be set aside. Unless its
# cluster is small, it must be this many times as far as the farthest row that is kept. Setting
# aside the full share, by centers that are still poor, could lose a whole cluster.
CLEARLY_FAR = 2


def likely_inliers(points: PointSet, k: int, fraction: float, rng: np.random.Generator) -> Ints:
    """Returns the numbers of all rows but the `fraction` that are most likely outliers.

    For a few rounds, it clusters a sample, sets aside small clusters and far rows, and clusters
    what is left. The outliers are the rows farthest from the centers of the round with the least
    trimmed SSE.
    """
    size = max(TRIMMING_SAMPLE_ROWS, TRIMMING_SAMPLE_ROWS_A_CLUSTER * k)
    sample = points
    if points.rows > size:
        sample = points.subset(np.sort(rng.choice(points.rows, size, replace=False)))
    aside, tried = np.zeros(sample.rows, bool), []
    for _ in range(TRIMMING_ROUNDS):
        centers = rough_centers(sample.subset(np.flatnonzero(~aside)), k, rng)
        labels, squared = nearest(sample, centers)
        tried.append((sample.weigh(squared)[~farthest(squared, fraction)].sum(), centers))
        sizes = np.bincount(labels[~aside], minlength=len(centers))
        trimmable = _trimmable(sizes, outlier_count(sample.rows, fraction))
        if trimmable.any():
            _, squared = nearest(sample, centers[~trimmable])
        far = farthest(squared, fraction)
        far &= aside | trimmable[labels] | (squared > CLEARLY_FAR**2 * squared[~far].max())
        if np.array_equal(far, aside):
            break
        aside = far
    _, best = min(tried, key=lambda pair: pair[0])
    return np.flatnonzero(~farthest(nearest(points, best)[1], fraction))


def _trimmable(sizes: Ints, budget: int) -> np.ndarray:
    """Returns a mask of the smallest clusters, as many as have at most `budget` rows together.

    A cluster of more than half the mean size is never among them.
    """
    order, trimmable = np.argsort(sizes, kind="stable"), np.zeros(len(sizes), bool)
    trimmable[order] = (sizes[order].cumsum() <= budget) & (sizes[order] <= sizes.mean() / 2)
    return trimmable
