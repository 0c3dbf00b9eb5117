"""Puts the caller's fixed centers among others, and searches for better places for those."""

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.fixed_centers import lloyd_around
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.points.dense import DensePoints, as_dense
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats

SAMPLE_ROWS, SAMPLE_ROWS_A_CLUSTER = 8192, 32
ROUGH_STEPS = Stopping(12, 1e-3)
FIRST_DEPTH = 6  # how many centers a breath adds and removes; one fewer after each that fails
LEAST_GAIN = 1e-4
TRIALS = 4  # rows that are drawn for each added center


def with_fixed_first(points: PointSet, centers: Floats, fixed: Floats) -> Floats:
    """Returns as many centers as `centers` has: `fixed`, and then those that are missed most."""
    sample = _sample(points, len(centers), np.random.default_rng(0))
    return _without_least_useful(sample, np.vstack([fixed, centers]), len(fixed), len(fixed))


def search_around(
    points: PointSet, centers: Floats, fixed: int, rng: np.random.Generator
) -> Floats:
    """Returns centers with a lower SSE, of which the first `fixed` are the same.

    It breathes (Fritzke 2020): it adds a few centers, and removes as many of the free ones.
    """
    sample, k = _sample(points, len(centers), rng), len(centers)
    best, depth = lloyd_around(sample, centers, ROUGH_STEPS, fixed), FIRST_DEPTH
    while depth and not points.control.out_of_time():
        seeding = start_seeding(sample)
        seeding.add(best.centers)
        count = min(depth, k - fixed, int(np.count_nonzero(seeding.squared)) // 2)
        for _ in range(count):
            if seeding.squared.any():
                seeding.add_greedily(rng, len(seeding.centers) + 1, TRIALS)
        more = lloyd_around(sample, seeding.centers, ROUGH_STEPS, fixed).centers
        fewer = _without_least_useful(sample, more, fixed, len(more) - k)
        found = lloyd_around(sample, fewer, ROUGH_STEPS, fixed)
        if found.sse < best.sse * (1 - LEAST_GAIN):
            best = found
        else:
            depth -= 1
    return best.centers


def _sample(points: PointSet, k: int, rng: np.random.Generator) -> DensePoints:
    points, size = points.under(points.control.quiet()), max(SAMPLE_ROWS, SAMPLE_ROWS_A_CLUSTER * k)
    return as_dense(points.sample(rng, size) if points.rows > 2 * size else points)


def _without_least_useful(points: DensePoints, centers: Floats, fixed: int, count: int) -> Floats:
    """Removes `count` of the free centers, each in turn the one whose loss raises the SSE least."""
    kept = np.ones(len(centers), bool)
    labels, squared = nearest(points, centers)
    seconds, further = np.full(points.rows, -1), np.zeros(points.rows)
    stale = labels >= fixed  # the rows whose second nearest center is yet to be found
    for _ in range(count):
        for cluster in np.unique(labels[stale]):
            rows, others = np.flatnonzero(stale & (labels == cluster)), np.flatnonzero(kept)
            others = others[others != cluster]
            found, further[rows] = nearest(points.subset(rows), centers[others])
            seconds[rows] = others[found]
        losses = np.bincount(labels, points.weigh(further - squared), len(centers))
        removed = fixed + np.where(kept, losses, np.inf)[fixed:].argmin()
        kept[removed], moved = False, labels == removed
        labels[moved], squared[moved] = seconds[moved], further[moved]
        stale = (moved | (seconds == removed)) & (labels >= fixed)
    return centers[kept]
