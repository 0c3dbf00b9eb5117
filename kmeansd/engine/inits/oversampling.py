"""k-means‖: draws many candidates in a few passes, and clusters them."""

import math

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.inits.support.registry import INITS, InitOption, register
from kmeansd.engine.inits.support.ties import distinct
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.options import ON_SHARDS

OVERSAMPLING_ROUNDS = 5
OVERSAMPLING = 2.0


@register(
    "k-means-parallel",
    family="sampling",
    source="Bahmani et al. 2012",
    summary="k-means‖: draws candidates as k-means++ does, but many at once, and clusters them.",
    deterministic=False,
    takes=PointSet,
    support=ON_SHARDS,
    complexity="O(N D k) × rounds",
    memory=lambda rows, columns: rows * (4 * columns + 72),
    centers_held=lambda k, options: math.ceil(
        k
        * options.get("rounds", OVERSAMPLING_ROUNDS)
        * max(1, options.get("oversampling", OVERSAMPLING))
    ),
    options=[
        InitOption(
            "rounds",
            int,
            OVERSAMPLING_ROUNDS,
            "Passes that draw candidates.",
            minimum=1,
            maximum=100,
        ),
        InitOption(
            "oversampling",
            float,
            OVERSAMPLING,
            "Candidates drawn in a round, as a multiple of k.",
            minimum=0.1,
            maximum=100,
        ),
    ],
)
def k_means_parallel(
    points: PointSet, k: int, rng: np.random.Generator, *, rounds: int, oversampling: float
) -> Floats:
    candidates = points.take(points.draw(rng, 1))
    closest, squared = nearest(points, candidates)
    for _ in range(rounds):
        if not squared.any():
            break
        drawn = distinct(points.take(points.draw(rng, math.ceil(oversampling * k), squared)))
        labels, to_drawn = nearest(points, drawn)
        np.copyto(closest, labels + len(candidates), where=to_drawn < squared)
        np.minimum(squared, to_drawn, out=squared)
        candidates = np.concatenate([candidates, drawn])

    sizes = np.bincount(closest, points.weights, len(candidates)).astype(float)
    candidates, sizes = candidates[sizes > 0], sizes[sizes > 0]
    if len(candidates) <= k:
        return candidates
    summary = DensePoints(candidates, sizes, points.control)
    return lloyd(summary, INITS["k-means++"].centers(summary, k, rng, {}), Stopping()).centers
