"""Methods that start from the mean, and run k-means on all rows whenever they add centers."""

from collections.abc import Callable

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.inits.divisive import two_means
from kmeansd.engine.inits.support.axes import principal_axis
from kmeansd.engine.inits.support.clusters import Cluster
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.sorts import MERGES_ROWS, sorted_copy_bytes
from kmeansd.engine.inits.support.ties import ROUNDING, first_greatest
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats, Ints

PERTURBATION = InitOption(
    "perturbation",
    float,
    0.01,
    "How far each half of a split center moves, in standard deviations.",
    minimum=1e-6,
    maximum=10,
)


@register(
    "binary-splitting",
    family="divisive",
    source="Linde et al. 1980",
    summary="Doubles the centers by a small fixed step each way, with k-means after each round.",
    deterministic=True,
    complexity="O(N D (log N + k × iterations))",
    alternative="var-part",
    options=[PERTURBATION],
    **MERGES_ROWS,
)
def binary_splitting(
    points: DensePoints, k: int, rng: np.random.Generator, *, perturbation: float
) -> Floats:
    points = merge_duplicates(points)
    step = perturbation * Cluster.of(points).deviations
    return _double(points, k, lambda _: step)


@register(
    "directed-binary-splitting",
    family="divisive",
    source="Huang and Harris 1993",
    summary="Like binary-splitting, with each step along its cluster's principal axis.",
    deterministic=True,
    complexity="O(N D (log N + D log k + k × iterations))",
    alternative="pca-part",
    options=[PERTURBATION],
    **MERGES_ROWS,
)
def directed_binary_splitting(
    points: DensePoints, k: int, rng: np.random.Generator, *, perturbation: float
) -> Floats:
    def step(cluster: Cluster) -> Floats:
        axis = principal_axis(cluster)
        variance = np.average(cluster.project(axis) ** 2, weights=cluster.weights)
        return perturbation * np.sqrt(variance) * axis

    return _double(merge_duplicates(points), k, step)


def _double(points: DensePoints, k: int, step: Callable[[Cluster], Floats]) -> Floats:
    """Returns up to k centers, grown from the mean by rounds of splits with k-means after each.

    A split replaces a center with two, at `step(cluster)` either side of it. A round splits every
    cluster that has any SSE, or if that would pass k, those of greatest SSE.
    """
    clustering = _one_cluster(points)
    while (missing := k - len(clustering.centers)) > 0:
        errors = _errors(points, clustering)
        parents = np.argsort(-errors, kind="stable")[: min(missing, np.count_nonzero(errors))]
        if not len(parents):
            break
        steps = np.array([step(_cluster(points, clustering, parent)) for parent in parents])
        centers = np.concatenate([clustering.centers, clustering.centers[parents] + steps])
        centers[parents] -= steps
        clustering = lloyd(points, centers, Stopping())
    return clustering.centers


@register(
    "bisecting",
    recommended="Many clusters, without a search",
    family="divisive",
    source="Steinbach et al. 2000, as in Fränti and Sieranoja 2019",
    summary="Cuts the cluster of greatest SSE by 2-means, with k-means on all rows after each cut.",
    deterministic=False,
    complexity="O(N D k²) × iterations",
    memory=lambda rows, columns: rows * (12 * columns + 120),
    options=[
        InitOption(
            "iterations_per_split",
            int,
            2,
            "Iterations of k-means on all rows after each cut. 0 leaves other clusters alone.",
            minimum=0,
            maximum=1000,
        )
    ],
)
def bisecting(
    points: DensePoints, k: int, rng: np.random.Generator, *, iterations_per_split: int
) -> Floats:
    labels: Ints = np.zeros(points.rows, dtype=np.int32)
    centers = points.mean[None]
    errors = np.append(Cluster.of(points).sse, np.zeros(k - 1))
    while len(centers) < k and errors.any():
        parent = first_greatest(errors)
        cluster = Cluster.of(points, np.flatnonzero(labels == parent))
        left = two_means(cluster, rng) if cluster.sse > 0 else np.ones(1, dtype=bool)
        if left.all() or not left.any():
            errors[parent] = 0
            continue
        kept, added = (Cluster.of(points, cluster.rows[side]) for side in (left, ~left))
        labels[added.rows] = len(centers)
        errors[[parent, len(centers)]] = kept.sse, added.sse
        centers = np.vstack([centers, added.mean])
        centers[parent] = kept.mean
        if iterations_per_split:
            clustering = lloyd(points, centers, Stopping(max_iterations=iterations_per_split))
            centers, labels = clustering.centers, clustering.labels
            errors[: len(centers)] = _errors(points, clustering)
    return centers


@register(
    "global-k-means",
    family="greedy",
    source="Likas et al. 2003",
    summary="Adds one center at a time, running k-means from every row to find the best start.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N² D k²) × iterations",
    growth="quadratic",
    max_rows=2_000,
    alternative="greedy-k-means++",
    memory=sorted_copy_bytes,
)
def global_k_means(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    points = merge_duplicates(points)
    best = _one_cluster(points)
    while len(best.centers) < k and best.squared.any():
        centers, least = best.centers, np.inf
        for row in points.take(np.flatnonzero(best.squared)):
            points.control.check()
            trial = lloyd(points, np.vstack([centers, row]), Stopping())
            if trial.sse < least * (1 - ROUNDING):
                best, least = trial, trial.sse
    return best.centers


def _one_cluster(points: DensePoints) -> Clustering:
    """Returns the clustering whose only center is the mean."""
    return lloyd(points, np.array([points.mean]), Stopping(max_iterations=0))


def _errors(points: DensePoints, clustering: Clustering) -> Floats:
    """Returns each cluster's SSE."""
    errors = points.weights * clustering.squared
    return np.bincount(clustering.labels, errors, len(clustering.centers)).astype(float)


def _cluster(points: DensePoints, clustering: Clustering, number: int) -> Cluster:
    """Returns the `Cluster` of the rows whose label is `number`."""
    return Cluster.of(points, np.flatnonzero(clustering.labels == number))
