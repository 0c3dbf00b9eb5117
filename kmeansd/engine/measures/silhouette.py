"""The mean silhouette (Rousseeuw 1987), in memory linear in the rows."""

from functools import partial
from typing import NamedTuple, TypeGuard

import numpy as np

from kmeansd.base.notices import warning
from kmeansd.engine.measures.distance_sums import SparseDistanceSums, distance_sums
from kmeansd.engine.measures.partition import Partition
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

EXACT_ROWS = 10_000
SAMPLED = warning(
    "sampled_measure",
    f"silhouette is exact up to {EXACT_ROWS:,} rows. This data has more, "
    "so it was estimated from a seeded sample of about that many.",
)
_SEED = 0
_FEWEST_DRAWS = 32  # from a cluster, unless there are too many clusters for that
_ROWS_A_TASK = 1024
_WIDE = 1024  # Sparse rows with more columns than this are never made dense.


class _Cluster(NamedTuple):
    """The rows that stand for a cluster, which are all of its rows or a weighted sample.

    A row is not its own neighbor, so `own_weight` is left out of the mean distance from a row to
    its own cluster.
    """

    rows: Ints
    weights: Floats
    own_weight: float


def silhouette(partition: Partition) -> float:
    """Returns the weighted mean of the rows' silhouettes. A row alone in its cluster scores 0.

    Above EXACT_ROWS rows it is estimated from a sample, and a warning is added to the partition.
    """
    partition.require_two_clusters()
    clusters = _clusters(partition)
    sizes = [len(cluster.rows) for cluster in clusters]
    labels = np.repeat(np.arange(len(clusters)), sizes)
    weights = np.concatenate([cluster.weights for cluster in clusters])
    rows = np.concatenate([cluster.rows for cluster in clusters])
    if partition.pair_distances is None:
        inside, outside = _mean_distances(_gathered(partition.points, rows, weights), labels)
    else:
        inside, outside = _looked_up(partition.pair_distances, rows, weights, labels)

    totals = np.bincount(labels, weights)
    # The share of a row's cluster that is not the row itself.
    others = (1 - np.array([cluster.own_weight for cluster in clusters]) / totals)[labels]
    scored = (others > 0) & (np.maximum(inside, outside) > 0)
    inside, outside = inside[scored] / others[scored], outside[scored]
    scores = (outside - inside) / np.maximum(inside, outside)
    return (weights[scored] * scores).sum() / weights.sum()


def pair_distances(points: PointSet) -> Floats | None:
    """Returns the distances between all rows, for many partitions of a few rows to share.

    It does so only for rows that stay sparse. For others it returns None, since ruling clusters
    out, as `_mean_distances` does, is the faster way.
    """
    if not _stay_sparse(points):
        return None
    pairs = np.empty((points.rows, points.rows))
    everyone = SparseDistanceSums(points, slice(None), points.weights)
    for span, distances in everyone.tiles(points, np.arange(points.rows)):
        pairs[span] = distances
    return pairs


def _looked_up(pairs: Floats, rows: Ints, weights: Floats, labels: Ints) -> tuple[Floats, Floats]:
    """Returns what `_mean_distances` would for these rows, from the matrix of `pair_distances`."""
    from scipy.sparse import csr_array

    totals = np.bincount(labels, weights)
    shares = csr_array((weights / totals[labels], (labels, rows)), (len(totals), len(pairs)))
    means, own = (shares @ pairs)[:, rows], (labels, np.arange(len(rows)))
    inside, means[own] = means[own], np.inf
    return inside, means.min(axis=0)


def _stay_sparse(points: PointSet) -> TypeGuard[SparsePoints]:
    """Returns whether the rows are sparse, and wide or empty enough to be measured in that form."""
    # Products of dense rows are the faster until nearly all of their cells are zeros.
    return isinstance(points, SparsePoints) and points.columns > min(_WIDE, 16 * points.row_cells)


def _gathered(points: PointSet, rows: Ints, weights: Floats) -> PointSet:
    """Returns these rows, in this order and with these weights, in the form that is faster."""
    if _stay_sparse(points):
        return points.with_rows(rows, weights)
    return DensePoints(points.take(rows), weights, points.control)


def _clusters(partition: Partition) -> list[_Cluster]:
    """Returns the clusters that have rows.

    Above EXACT_ROWS rows, each is sampled in proportion to its weight, but with a least number of
    draws, and the partition is given a warning.
    """
    # NumPy sorts narrow integers in linear time.
    labels = partition.labels.astype(np.min_scalar_type(len(partition.centers)))
    members = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    clusters = [
        _Cluster(rows, partition.points.weights[rows], partition.row_weight)
        for rows in members
        if len(rows)
    ]
    if partition.points.rows <= EXACT_ROWS:
        return clusters
    if SAMPLED not in partition.warnings:
        partition.warnings.append(SAMPLED.copy())
    partition.points.control.check()
    fewest = int(np.clip(EXACT_ROWS // len(clusters), 2, _FEWEST_DRAWS))
    total = partition.sizes.sum()
    return [
        _sample(cluster, max(fewest, round(cluster.weights.sum() / total * EXACT_ROWS)))
        for cluster in clusters
    ]


def _sample(cluster: _Cluster, draws: int) -> _Cluster:
    """Returns a sample of the cluster, with one draw from each of `draws` runs of equal weight."""
    if len(cluster.rows) <= draws:
        return cluster
    cumulative = np.cumsum(cluster.weights)
    step = cumulative[-1] / draws
    # Each cluster restarts the generator, so that the numbering of clusters does not matter.
    marks = (np.arange(draws) + np.random.default_rng(_SEED).random(draws)) * step
    drawn, times = np.unique(np.searchsorted(cumulative[:-1], marks, "right"), return_counts=True)
    return _Cluster(cluster.rows[drawn], times * step, step)


def _mean_distances(points: PointSet, labels: Ints) -> tuple[Floats, Floats]:
    """Returns each row's mean distance to its own cluster, and to the nearest other one.

    The rows must be sorted by label. The first mean includes the row itself, at a distance of 0.

    The mean distance to a cluster is at least the distance to its mean, and at most the root of the
    mean squared distance. Most clusters are thus ruled out without visiting their rows.
    """
    k = int(labels[-1]) + 1
    means, totals = points.means(labels.astype(np.int32), k)
    rounding = 4 * np.linalg.norm(np.spacing(means), axis=1)
    edges = np.searchsorted(labels, np.arange(k + 1))
    members = [slice(edges[cluster], edges[cluster + 1]) for cluster in range(k)]

    # An upper bound on each row's mean distance to the nearest other cluster.
    ceiling = np.full(points.rows, np.inf)
    for cluster, own in enumerate(members):
        points.control.check()
        squared = points.squared_distances(means[cluster])
        variance = np.average(squared[own], weights=points.weights[own])
        at_most = np.sqrt(squared + variance) * (1 + 1e-9) + 2 * rounding[cluster]
        at_most[own] = np.inf
        np.minimum(ceiling, at_most, out=ceiling)

    inside, outside = np.empty(points.rows), np.full(points.rows, np.inf)
    for cluster, own in enumerate(members):
        needed = np.sqrt(points.squared_distances(means[cluster])) <= ceiling + rounding[cluster]
        needed[own] = True
        rows = np.flatnonzero(needed)
        sums = distance_sums(points, own, points.weights[own] / totals[cluster], means[cluster])
        tasks = np.split(rows, range(_ROWS_A_TASK, len(rows), _ROWS_A_TASK))
        distances = np.full(points.rows, np.inf)
        distances[rows] = np.concatenate(points.control.map(partial(sums.from_rows, points), tasks))
        inside[own], distances[own] = distances[own], np.inf
        np.minimum(outside, distances, out=outside)
    return inside, outside
