"""Measures that set the scatter within clusters against the gaps between their means."""

import numpy as np

from kmeansd.engine.measures.partition import Partition, Scatter, Undefined


def davies_bouldin(partition: Partition) -> float:
    partition.require_two_clusters()
    scatter = partition.scatter
    worst = []
    for cluster, spread in enumerate(scatter.mean_distances):
        partition.points.control.check()
        gaps = np.linalg.norm(scatter.means_from(cluster), axis=1)
        gaps[cluster] = np.inf
        if not gaps.all():
            raise Undefined("two clusters have the same mean")
        worst.append(((spread + scatter.mean_distances) / gaps).max())
    return float(np.mean(worst))


def calinski_harabasz(partition: Partition) -> float:
    partition.require_two_clusters()
    scatter = partition.scatter
    if scatter.within == 0:
        raise Undefined("every row lies on the mean of its cluster")
    k = len(scatter.sizes)
    rows = float(scatter.sizes.sum()) / partition.row_weight
    return _between(scatter) / scatter.within * (rows - k) / (k - 1)


def wb_index(partition: Partition) -> float:
    partition.require_two_clusters()
    scatter = partition.scatter
    between = _between(scatter)
    if between == 0:
        raise Undefined("all clusters have the same mean")
    return len(scatter.sizes) * (scatter.within / between)


def _between(scatter: Scatter) -> float:
    """Returns the sum of squares between clusters: that of their means about the overall mean.

    Each mean counts by its cluster's weight.
    """
    means = scatter.means_from(int(scatter.sizes.argmax()))
    offsets = means - np.average(means, axis=0, weights=scatter.sizes)
    return float((scatter.sizes * (offsets**2).sum(axis=1)).sum())
