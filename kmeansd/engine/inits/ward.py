"""Ward's hierarchical clustering, cut at k clusters.

SciPy's needs the distances between all pairs in memory, takes no weights and cannot be canceled,
so this follows chains of nearest neighbors over the clusters' means.
"""

from collections.abc import Iterator

import numpy as np

from kmeansd.engine.inits.support.registry import register
from kmeansd.engine.inits.support.sorts import sorted_copy_bytes
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats


@register(
    "ward",
    recommended="Small data, with no seed",
    family="agglomerative",
    source="Ward 1963; Lance and Williams 1967",
    summary="Merges the two clusters that add least to the SSE until k remain.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N² D)",
    growth="quadratic",
    max_rows=40_000,
    alternative="pca-part",
    memory=sorted_copy_bytes,
)
def ward(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    return ward_means(merge_duplicates(points), k)


def ward_means(points: DensePoints, k: int) -> Floats:
    """Returns the means of the k clusters that Ward's merges leave."""
    from scipy.cluster.hierarchy import DisjointSet

    # The chains find the merges out of order, so the whole tree is built before it is cut.
    clusters = DisjointSet(range(points.rows))
    for _, row, other in sorted(_merges(points))[: points.rows - k]:
        clusters.merge(row, other)
    _, labels = np.unique([clusters[row] for row in range(points.rows)], return_inverse=True)
    means, _ = points.means(labels.astype(np.int32), k)
    return means


def _merges(points: DensePoints) -> Iterator[tuple[float, int, int]]:
    """Yields each merge of the tree: the SSE that it adds, and a row number from each side.

    It extends a chain from each cluster to its cheapest partner, until the last two are each
    other's, and merges those.
    """
    from scipy.spatial.distance import cdist

    means = points.array - points.mean
    sizes = np.array(points.weights)
    members = list(range(points.rows))
    chain: list[int] = []
    while (live := len(members)) > 1:
        points.control.check()
        chain = chain or [0]
        tip = chain[-1]
        (costs,) = cdist(means[tip : tip + 1], means[:live], "sqeuclidean")
        costs /= 1 / sizes[:live] + 1 / sizes[tip]
        costs[chain[:-2]] = costs[tip] = np.inf
        closest = int(costs.argmin())
        # A tie goes to the cluster before the tip, so that the chain ends.
        if len(chain) == 1 or costs[closest] < costs[chain[-2]]:
            chain.append(closest)
            continue

        yield float(costs[chain[-2]]), members[tip], members[chain[-2]]
        kept, freed = sorted(chain[-2:])
        sizes[kept] += sizes[freed]
        means[kept] += (means[freed] - means[kept]) * (sizes[freed] / sizes[kept])
        # The last cluster fills the gap, so that those that remain stay side by side in the arrays.
        last = live - 1
        means[freed], sizes[freed], members[freed] = means[last], sizes[last], members[last]
        members.pop()
        chain = [freed if cluster == last else cluster for cluster in chain[:-2]]
