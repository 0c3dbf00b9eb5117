"""Sculley's mini-batch k-means: each center is the running mean of the rows drawn for it."""

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.objective import EUCLIDEAN
from kmeansd.engine.assignment.empty_clusters import fill_empty_clusters
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats

BATCH_ROWS = 2048
BATCH_ROWS_A_CLUSTER = 16
DRAWS_AT_ONCE = 1 << 20


def mini_batch(
    points: PointSet, centers: Floats, stopping: Stopping, rng: np.random.Generator
) -> Clustering:
    """Moves the centers by random batches of rows, and then labels every row once.

    An iteration is one batch. The run has converged when a batch hardly moves the centers.
    """
    k = len(centers)
    size = max(BATCH_ROWS, BATCH_ROWS_A_CLUSTER * k)
    initial_sse = EUCLIDEAN.label(points, centers).sse
    centers, seen = centers.copy(), np.zeros(k)
    drawn = np.empty(0, np.int64)
    iterations, converged = 0, False
    while iterations < stopping.max_iterations and not converged:
        if len(drawn) < size:  # A weighted draw reads every weight, so draw for many batches.
            batches = min(stopping.max_iterations - iterations, DRAWS_AT_ONCE // size)
            drawn = points.draw(rng, size * max(1, batches))
        batch, drawn = points.with_rows(drawn[:size], None), drawn[size:]
        labels, squared = nearest(batch, centers)
        means, counts = batch.means(labels, k)
        seen += counts
        shifts = (means - centers) * (counts / np.maximum(seen, 1))[:, None]
        centers += shifts
        iterations += 1
        converged = bool(
            (counts * (shifts**2).sum(axis=1)).sum() <= stopping.tolerance * squared.sum()
        )
        points.control.advance(iterations / stopping.max_iterations)
    clustering = EUCLIDEAN.label(points, centers)
    if iterations:
        clustering = _without_empty_clusters(points, clustering)
    return clustering.after(initial_sse, iterations, converged)


def _without_empty_clusters(points: PointSet, clustering: Clustering) -> Clustering:
    """Moves the center of each empty cluster onto a far row, and labels the rows again.

    A batch may miss a small cluster, so only the full assignment shows which are empty.
    """
    centers = clustering.centers
    for _ in centers:
        labels = clustering.labels.copy()
        fill_empty_clusters(points, labels, clustering.squared, np.arange(len(centers)))
        moved = np.flatnonzero(labels != clustering.labels)
        if not len(moved):
            break
        centers[labels[moved]] = points.take(moved)
        clustering = EUCLIDEAN.label(points, centers)
    return clustering
