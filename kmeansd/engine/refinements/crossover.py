"""Ways to combine two clusterings into one, for the genetic search."""

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.points.point_set import BLOCK_CELLS, PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.scaling import project_centers

# A difference of less than this share of the SSE counts as none.
NEGLIGIBLE_SSE = 1e-8


def cross(points: PointSet, one: Clustering, other: Clustering, rng: np.random.Generator) -> Floats:
    """Returns the centers of a child of two clusterings (Fränti 2000).

    It pools their centers, gives each row to the nearest, and merges the cheapest pairs of clusters
    until k remain. Up to k remote rows join the pool, to offer what neither parent has. If fewer
    than k of the pool win any rows, it returns the centers of `one`.
    """
    k = len(one.centers)
    remote = points.take(points.draw(rng, int(rng.integers(k)) + 1, one.squared))
    pool = np.vstack([one.centers, other.centers, remote])
    means, weights = points.means(nearest(points, pool)[0], len(pool))
    used = weights > 0
    if used.sum() < k:
        return one.centers
    centers = merge_cheapest_pairs(means[used], weights[used], k, points.control)
    return project_centers(points, centers)


def best_by_region(points: PointSet, one: Clustering, other: Clustering) -> Clustering:
    """Returns a clustering that has, in each region, the centers of whichever does better there.

    A region is a set of rows that both cut into the same number of whole clusters. `other` wins a
    tie. With many clusters, a child is better than its parent in some regions and worse in others.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    k = len(one.centers)
    # Link each two clusters that share a row. A connected set of clusters then covers the same rows
    # in both clusterings.
    own, others = np.divmod(np.unique(one.labels.astype(np.int64) * k + other.labels), k)
    sharing_rows = coo_array((np.ones(len(own)), (own, k + others)), shape=(2 * k, 2 * k))
    count, regions = connected_components(sharing_rows, directed=False)
    even = np.bincount(regions[:k], minlength=count) == np.bincount(regions[k:], minlength=count)
    # The sets in which the two have different numbers of clusters become one region. In that, the
    # numbers are equal again.
    regions = np.where(even[regions], regions, count)
    losses = points.weigh(other.squared - one.squared)
    worse = np.bincount(regions[one.labels], losses, count + 1) > NEGLIGIBLE_SSE * one.sse
    if not worse.any():
        return other
    centers = np.vstack([one.centers[worse[regions[:k]]], other.centers[~worse[regions[k:]]]])
    return objective_of_means(points).label(points, centers)


def merge_cheapest_pairs(means: Floats, weights: Floats, k: int, control: Control) -> Floats:
    """Merges clusters until k remain, and returns their means.

    As in Ward's method, it merges the pairs that add least to the SSE. It does so in rounds, in
    each of which a cluster is in one pair at most.
    """
    origin = np.median(means, axis=0)
    means, weights = means - origin, weights.copy()
    while excess := len(means) - k:
        partners, costs = _cheapest_partners(means, weights, control)
        kept, touched = np.ones(len(means), bool), set()
        # A pair that merges is listed twice, once for each cluster. So a round makes at most about
        # half of the merges that remain, which leaves room for those that it makes cheap.
        for cluster in np.argsort(costs, kind="stable")[:excess].tolist():
            partner = int(partners[cluster])
            if cluster not in touched and partner not in touched:
                kept[cluster] = False
                touched.add(partner)
            touched.add(cluster)
        gone, into = ~kept, partners[~kept]
        weights[into] += weights[gone]
        means[into] += (means[gone] - means[into]) * (weights[gone] / weights[into])[:, None]
        means, weights = means[kept], weights[kept]
    return means + origin


def _cheapest_partners(means: Floats, weights: Floats, control: Control) -> tuple[Ints, Floats]:
    """Returns each cluster's cheapest partner for a merge, and the SSE that the merge would add."""
    count, squares, inverses = len(means), np.einsum("ij,ij->i", means, means), 1 / weights
    size = max(32, BLOCK_CELLS // count)

    def partners_from(start: int) -> tuple[Ints, Floats]:
        """Returns the partners and costs of the `size` clusters from `start` on."""
        span = slice(start, start + size)
        costs = squares[span, None] + squares - 2 * (means[span] @ means.T)
        costs /= inverses[span, None] + inverses
        np.fill_diagonal(costs[:, span], np.inf)
        return costs.argmin(axis=1), costs.min(axis=1)

    partners, costs = zip(*control.map(partners_from, range(0, count, size)), strict=True)
    return np.concatenate(partners), np.concatenate(costs)
