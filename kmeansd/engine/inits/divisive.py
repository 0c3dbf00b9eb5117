"""Methods that start from one cluster and cut a cluster in two until there are k."""

from collections.abc import Callable
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.inits.support.axes import principal_axis, widest_column
from kmeansd.engine.inits.support.clusters import Cluster
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.sparse_clusters import cluster_of
from kmeansd.engine.inits.support.ties import ROUNDING, first_greatest
from kmeansd.engine.kernels.cuts import fill_bins, score_cuts
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import draw_distinct
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.runtime.arrays import Floats

Mask = NDArray[np.bool_]

OTSU_BINS = 256
BINS = InitOption(
    "bins", int, OTSU_BINS, "Bins in the histogram that is cut.", minimum=2, maximum=65536
)


def divide(
    points: LocalPoints,
    k: int,
    cut: Callable[[Cluster], Mask],
    priority: Callable[[Cluster], float] = attrgetter("sse"),
) -> Floats:
    """Cuts clusters in two until there are k, or none can be cut, and returns their means.

    Each step cuts the cluster of highest `priority`. `cut` returns a mask of the members on one
    side. A cluster is left whole if its SSE is 0, or if its cut leaves a side empty.
    """

    def urgency(cluster: Cluster) -> float:
        return priority(cluster) if cluster.sse > 0 else 0.0

    clusters = [cluster_of(points)]
    urgencies = np.zeros(k)
    urgencies[0] = urgency(clusters[0])
    while len(clusters) < k and urgencies[chosen := first_greatest(urgencies)]:
        rows, left = clusters[chosen].rows, cut(clusters[chosen])
        if np.count_nonzero(left) in (0, len(rows)):
            urgencies[chosen] = 0.0
            continue
        clusters[chosen] = cluster_of(points, rows.compress(left))
        clusters.append(cluster_of(points, rows.compress(~left)))
        for changed in (chosen, len(clusters) - 1):
            urgencies[changed] = urgency(clusters[changed])
    return np.array([cluster.mean for cluster in clusters])


def _principal_component(cluster: Cluster) -> Floats:
    """Returns each member's coordinate along the cluster's principal axis."""
    return cluster.project(principal_axis(cluster))


def _up_to_mean(cluster: Cluster, values: Floats) -> Mask:
    """Returns a mask of the members whose values are at most the weighted mean.

    `values` is overwritten.
    """
    # Scale the values to run from 0 to 1. This is done in place, since there may be millions.
    values -= values.min()
    values /= values.max() or 1.0
    mean = np.einsum("i,i", cluster.weights, values) / cluster.weight
    return (values <= mean * (1 + ROUNDING)) & (values < 1)


def up_to_otsu_threshold(cluster: Cluster, values: Floats, bins: int) -> Mask:
    """Returns a mask of the members below Otsu's threshold in a histogram of their `values`.

    `values` is overwritten.
    """
    shares, weights = np.zeros(bins), cluster.weights if cluster.points.weighted else np.empty(0)
    # The nudge keeps a value that lies on an edge, as integers often do, in the upper bin.
    fill_bins(values, weights, bins * (1 + ROUNDING), shares)
    return values < otsu_threshold(shares / cluster.weight) + 1


def otsu_threshold(shares: Floats) -> int:
    """Returns the last bin on the left of the cut with the greatest variance between its sides.

    `shares` is a histogram that sums to 1.
    """
    variances = np.empty_like(shares)
    score_cuts(shares, variances, np.empty_like(shares))
    return first_greatest(variances)


def two_means(cluster: Cluster, rng: np.random.Generator) -> Mask:
    """Runs 2-means on the cluster from two random members, and returns a mask of one side."""
    members = cluster.as_points()
    return lloyd(members, members.take(draw_distinct(members, rng, 2)), Stopping()).labels == 0


@register(
    "var-part",
    family="divisive",
    source="Su and Dy 2007",
    summary="Cuts the cluster of greatest SSE at its mean, along the column that varies most.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N D k)",
)
def var_part(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    return divide(points, k, lambda cluster: _up_to_mean(cluster, widest_column(cluster)))


@register(
    "pca-part",
    family="divisive",
    source="Su and Dy 2007",
    summary="Cuts the cluster of greatest SSE at its mean, across its principal axis.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N D² k)",
)
def pca_part(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    return divide(points, k, lambda cluster: _up_to_mean(cluster, _principal_component(cluster)))


@register(
    "otsu-var-part",
    recommended="Large data, with no seed",
    family="divisive",
    source="Celebi and Kingravi 2012",
    summary="Like var-part, but cuts where Otsu's threshold best separates the two sides.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N D k)",
    options=[BINS],
)
def otsu_var_part(points: DensePoints, k: int, rng: np.random.Generator, *, bins: int) -> Floats:
    return divide(
        points, k, lambda cluster: up_to_otsu_threshold(cluster, widest_column(cluster), bins)
    )


@register(
    "otsu-pca-part",
    recommended="Real data, with no seed",
    family="divisive",
    source="Celebi and Kingravi 2012",
    summary="Like pca-part, but cuts where Otsu's threshold best separates the two sides.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N D² k)",
    options=[BINS],
)
def otsu_pca_part(points: DensePoints, k: int, rng: np.random.Generator, *, bins: int) -> Floats:
    def cut(cluster: Cluster) -> Mask:
        return up_to_otsu_threshold(cluster, _principal_component(cluster), bins)

    return divide(points, k, cut)


@register(
    "split",
    family="divisive",
    source="Fränti and Sieranoja 2019",
    summary="Cuts the most populous cluster with 2-means, started from two random members.",
    deterministic=False,
    complexity="O(N D k) × iterations",
    memory=lambda rows, columns: rows * (12 * columns + 80),
)
def split(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    return divide(points, k, lambda cluster: two_means(cluster, rng), attrgetter("weight"))
