"""Starts that take a few passes over the rows, however large k is."""

from typing import TypeVar

import numpy as np

from kmeansd.engine.algorithms.batch_transfers import BatchTransfers, choose_packing
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.assignment.seeding import Seeding, start_seeding
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints

Points = TypeVar("Points", bound=PointSet)

QUICK_START_SAMPLE_ROWS = 4096
QUICK_START_SAMPLE_ROWS_A_CLUSTER = 192
POOL_ROWS = 2048
POOL_ROWS_A_CLUSTER = 4
MAX_ROUND = 128  # the most seeds that are drawn at once
QUICK_START_PASSES = 2
QUICK_STOPPING = Stopping(25, 1e-3)


def sample_for(points: Points, k: int, rng: np.random.Generator) -> Points:
    """Returns a weighted sample for a quick start, or `points` if a sample would save little."""
    size = max(QUICK_START_SAMPLE_ROWS, QUICK_START_SAMPLE_ROWS_A_CLUSTER * k)
    return points.sample(rng, size) if points.rows > 2 * size else points


def start_by_transfers(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    """Returns up to k centers, from seeds and a few passes of Hartigan's moves in batches.

    Large data is sampled. In the first pass the rows join the seeds' clusters, whose means follow
    them, as in MacQueen 1967. If approximate scores are too coarse for these rows, it runs Lloyd's
    iterations instead.
    """
    sample = sample_for(points, k, rng)
    seeds, mean_squared = spread_rows(sample, k, rng)
    centers = sample.take(seeds)
    packing = choose_packing(centers, mean_squared)
    if packing is None:
        return lloyd(sample, centers, QUICK_STOPPING).centers
    transfers = BatchTransfers(sample, packing, rng)
    transfers.add_clusters(seeds, np.arange(len(seeds)))
    transfers.run(QUICK_START_PASSES)
    return transfers.centers


def spread_rows(points: PointSet, k: int, rng: np.random.Generator) -> tuple[Ints, float]:
    """Returns the numbers of up to k well spread rows, and the mean squared distance to them.

    This is k-means++ on a pool of the rows, over which the mean is also taken. It draws many seeds
    in a round, and so needs few passes. It returns fewer than k if the pool has no more distinct
    rows.
    """
    size = max(POOL_ROWS, POOL_ROWS_A_CLUSTER * k)
    rows, pool = np.arange(points.rows), points
    if points.rows > 1.5 * size:
        rows, counts = np.unique_counts(points.draw(rng, size))
        pool = points.with_rows(rows, counts)
    seeding, drawn = start_seeding(pool), pool.draw(rng, 1)
    seeds: list[int] = []
    while True:
        seeding.add(pool.take(drawn))
        seeds.extend(rows[drawn])
        if len(seeds) == k or not seeding.squared.any():
            return np.array(seeds), float(np.average(seeding.squared, weights=pool.weights))
        drawn = _draw_apart(seeding, rng, min(len(seeds), k - len(seeds), MAX_ROUND))


def _draw_apart(seeding: Seeding, rng: np.random.Generator, count: int) -> Ints:
    """Returns the numbers of up to `count` rows, drawn nearly as k-means++ would one by one.

    They are drawn at once. If an earlier draw is nearer to a row than any center, the row is kept
    only with a chance of its new squared distance over its old one.
    """
    drawn = seeding.draw(rng, count)
    offsets = seeding.points.take(drawn)
    offsets -= offsets[0].copy()
    products = offsets @ offsets.T
    squared = products.diagonal() + products.diagonal()[:, None] - 2 * products
    near = squared <= (rng.random(count) * seeding.squared[drawn])[:, None]
    return np.unique(drawn[~np.tril(near, -1).any(axis=1)])
