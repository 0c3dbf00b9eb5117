"""Kaufman and Rousseeuw's method: each center is the row that brings the others closest."""

import numpy as np

from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.inits.support.pairwise import map_distances
from kmeansd.engine.inits.support.registry import register
from kmeansd.engine.inits.support.ties import ROUNDING, distinct, first_greatest
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats, Ints

FIRST_BATCH_OF_GAINS = 32


@register(
    "kaufman",
    family="greedy",
    source="Kaufman and Rousseeuw 1990",
    summary="Starts at the most central row and adds the row that most shortens all distances.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N² D k)",
    growth="quadratic",
    max_rows=40_000,
    alternative="greedy-k-means++",
    memory=lambda rows, columns: rows * (20 * columns + 128),
)
def kaufman(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    points = merge_duplicates(points)
    chosen = [first_greatest(-points.squared_distances(points.mean))]
    seeding = start_seeding(points)
    gains = np.full(points.rows, np.inf)
    while len(chosen) < k:
        seeding.add(points.take(chosen[-1]))
        _refresh_greatest(points, gains, np.sqrt(seeding.squared))
        chosen.append(first_greatest(gains))
    return distinct(points.take(chosen))


def _refresh_greatest(points: DensePoints, gains: Floats, reach: Floats) -> None:
    """Recomputes, in place, every one of `gains` that could be the greatest.

    `reach` is each row's distance to its nearest center. A row's gain is how much the weighted sum
    of those would fall if it became a center. A gain only falls as centers are added, so an old one
    is an upper bound (Minoux 1978).
    """
    weights = np.ascontiguousarray(points.weights)

    def gain(rows: Ints, distances: Floats) -> Floats:
        np.subtract(reach, distances, out=distances)
        return np.maximum(distances, 0.0, out=distances) @ weights

    stale = np.argsort(-gains)
    best, size = 0.0, FIRST_BATCH_OF_GAINS
    while len(stale):
        batch, stale = stale[:size], stale[size:]
        gains[batch] = map_distances(points, gain, batch)
        best = max(best, gains[batch].max())
        stale = stale[gains[stale] >= best * (1 - 2 * ROUNDING)]
        size += size // 2
