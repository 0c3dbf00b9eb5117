"""`effort=fast`: a start that does most of the work, and few of Lloyd's iterations after it."""

from dataclasses import replace

import numpy as np

from kmeansd.engine.algorithms import ALGORITHMS, Algorithm
from kmeansd.engine.algorithms.batch_transfers import suits_batches
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.inits import INITS
from kmeansd.engine.inits.support.quick import (
    QUICK_STOPPING,
    sample_for,
    spread_rows,
    start_by_transfers,
)
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import LocalPoints, SparsePoints
from kmeansd.engine.refinements.breathing import BreathingSearch
from kmeansd.engine.runtime.arrays import Floats

LEAST_DEPTH = 4  # The one breath adds this many centers, or an eighth of k if that is more.
WHILE_FULL = QUICK_STOPPING._replace(max_iterations=3)
FINAL_WORK = 200_000_000  # the multiply-adds allowed for the iterations after the start
# Sparse rows always get a few iterations, since a sample misses most of the columns of a cluster.
LEAST_SPARSE_ITERATIONS = 2


def fast_start(points: LocalPoints, k: int, rng: np.random.Generator) -> Floats:
    """Returns up to k centers that need few further iterations. Large data is sampled.

    Wide rows with many clusters go to `start_by_transfers`. Elsewhere passes are cheap, so it draws
    seeds, runs Lloyd's iterations and takes one breath.
    """
    if suits_batches(points, k):
        return start_by_transfers(points, k, rng)
    sample = sample_for(points, k, rng)
    seeds = sample.take(spread_rows(sample, k, rng)[0])
    search = BreathingSearch(sample, seeds, max(LEAST_DEPTH, k // 8), QUICK_STOPPING)
    if len(seeds) > 1 and search.can_go_on():
        search.breathe(search.beside_greatest_errors(search.capacity, rng), WHILE_FULL)
    return search.best


FAST_START = replace(INITS["auto"], function=fast_start)


def finish_early(
    algorithm: Algorithm,
    points: PointSet,
    centers: Floats,
    stopping: Stopping,
    rng: np.random.Generator,
) -> Clustering:
    """Runs the algorithm, with fewer iterations if it is Lloyd's, plain or spherical.

    The start has already done most of that work. Other algorithms do something that it did not, so
    they run in full.
    """
    if algorithm not in (ALGORITHMS["lloyd"], ALGORITHMS["spherical"]):
        return algorithm.run(points, centers, stopping, rng)
    k, most = len(centers), stopping.max_iterations
    few = stopping._replace(max_iterations=min(most, _affordable_iterations(points, k)))
    found = algorithm.run(points, centers, few, rng)
    # It takes an iteration to give rows to a center that has none, so go on while there is one.
    for iterations in range(found.iterations + 1, most + 1):
        if found.converged or np.bincount(found.labels, minlength=k).all():
            break
        further = algorithm.run(points, found.centers, stopping._replace(max_iterations=1), rng)
        found = further.after(found.initial_sse, iterations, further.converged)
    return found


def _affordable_iterations(points: PointSet, k: int) -> int:
    """Returns how many iterations over all rows fit in FINAL_WORK. Dense rows may get none."""
    iterations = FINAL_WORK // (points.rows * (points.row_cells + 8) * k)
    return max(iterations, LEAST_SPARSE_ITERATIONS if isinstance(points, SparsePoints) else 0)
