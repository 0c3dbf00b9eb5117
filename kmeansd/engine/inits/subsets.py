"""Methods that take their centers from the means of random groups of rows."""

import math

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.ties import ROUNDING, distinct
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import draw_distinct
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.options import ON_SHARDS

SUBSETS = 10


@register(
    "random-partition",
    family="sampling",
    source="Forgy 1965",
    summary="Puts each row in a random cluster and takes the clusters' means.",
    deterministic=False,
    takes=LocalPoints,
    support=ON_SHARDS,
    weights=False,
    complexity="O(N D)",
)
def random_partition(points: LocalPoints, k: int, rng: np.random.Generator) -> Floats:
    labels = rng.integers(0, k, points.rows, np.int32)
    labels[rng.choice(points.rows, k, replace=False)] = np.arange(k)  # so that none is empty
    centers, _ = points.means(labels, k)
    return distinct(centers)


@register(
    "bradley-fayyad",
    family="sampling",
    source="Bradley and Fayyad 1998",
    summary="Runs k-means on random subsets, then on all of their centers, and keeps the best.",
    deterministic=False,
    takes=LocalPoints,
    support=ON_SHARDS,
    weights=False,
    complexity="O(N D k) × iterations",
    memory=lambda rows, columns: rows * (12 * columns + 64),
    centers_held=lambda k, options: k * options.get("subsets", SUBSETS),
    sparse_rows_held=lambda rows, k: rows,
    options=[
        InitOption(
            "subsets",
            int,
            SUBSETS,
            "Subsets to deal the rows into; fewer where one would have under k rows.",
            minimum=1,
            maximum=1000,
        )
    ],
)
def bradley_fayyad(
    points: LocalPoints, k: int, rng: np.random.Generator, *, subsets: int
) -> Floats:
    def centers_of(rows: Ints) -> Floats:
        subset = points.subset(np.sort(rows))
        return lloyd(subset, subset.take(draw_distinct(subset, rng, k)), Stopping()).centers

    groups = np.array_split(rng.permutation(points.rows), min(subsets, points.rows // k))
    solutions = [centers_of(rows) for rows in groups]
    pool = DensePoints(np.concatenate(solutions), None, points.control)
    smoothed = (lloyd(pool, centers, Stopping()) for centers in solutions)
    return distinct(min(smoothed, key=lambda clustering: clustering.sse).centers)


@register(
    "luxburg",
    family="sampling",
    source="von Luxburg 2010, as in Fränti and Sieranoja 2019",
    summary="Forms more than k clusters, drops the small ones, and runs maximin on their means.",
    deterministic=False,
    takes=LocalPoints,
    support=ON_SHARDS,
    complexity="O(N D k log k)",
    centers_held=lambda k, options: _preliminary(k, options.get("preliminary_clusters")),
    options=[
        InitOption(
            "preliminary_clusters",
            int,
            None,
            "Clusters to form at first, never fewer than k. By default k log2 k.",
            minimum=1,
            maximum=100_000,
        )
    ],
)
def luxburg(
    points: LocalPoints, k: int, rng: np.random.Generator, *, preliminary_clusters: int | None
) -> Floats:
    wanted = _preliminary(k, preliminary_clusters)
    seeds = points.take(draw_distinct(points, rng, min(wanted, points.rows)))
    labels, _ = nearest(points, seeds)
    means, sizes = points.means(labels, len(seeds))

    large = np.count_nonzero(sizes >= sizes.mean() * (1 - ROUNDING))
    kept = np.argsort(-sizes, kind="stable")[: max(k, large)]
    survivors = DensePoints(means[kept[sizes[kept] > 0]], None, points.control)
    seeding = start_seeding(survivors)
    seeding.add(survivors.take(survivors.draw(rng, 1))[0])
    return seeding.add_farthest(min(k, survivors.rows))


def _preliminary(k: int, asked: int | None) -> int:
    """Returns how many clusters `luxburg` forms at first: `asked` or k log2 k, but at least k."""
    return max(k, asked or math.floor(k * math.log2(k)))
