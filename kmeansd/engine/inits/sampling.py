"""Inits that draw their centers from the rows."""

import math

import numpy as np

from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.points.duplicates import draw_distinct
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.options import ON_SHARDS, Support


@register(
    "random",
    family="sampling",
    source="MacQueen 1967",
    summary="k different rows, drawn at random.",
    complexity="O(k D)",
    deterministic=False,
    takes=PointSet,
    support=ON_SHARDS,
)
def random_rows(points: PointSet, k: int, rng: np.random.Generator) -> Floats:
    return points.take(draw_distinct(points, rng, k))


@register(
    "k-means++",
    family="sampling",
    source="Arthur and Vassilvitskii 2007",
    summary="Draws each center by its squared distance from those before it.",
    complexity="O(N D k)",
    deterministic=False,
    takes=PointSet,
    support=Support(shards=True, suggested_for_sparse=2),
)
def k_means_plus_plus(points: PointSet, k: int, rng: np.random.Generator) -> Floats:
    return greedy_k_means_plus_plus(points, k, rng, candidates=1)


@register(
    "greedy-k-means++",
    recommended="Many quick repeats",
    family="sampling",
    source="Arthur and Vassilvitskii 2007",
    summary="Draws several rows as k-means++ does, and keeps the one that lowers the SSE most.",
    complexity="O(N D k log k)",
    deterministic=False,
    takes=PointSet,
    support=ON_SHARDS,
    options=[
        InitOption(
            "candidates", int, None, "Draws for each center; by default 2 + floor(ln k).", 1, 1000
        )
    ],
)
def greedy_k_means_plus_plus(
    points: PointSet, k: int, rng: np.random.Generator, *, candidates: int | None = None
) -> Floats:
    candidates = candidates or 2 + int(math.log(k))
    seeding = start_seeding(points)
    seeding.add(points.take(points.draw(rng, 1))[0])
    return seeding.add_greedily(rng, k, candidates)
