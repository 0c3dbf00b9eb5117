"""ROBIN: maximin among the rows that are about as dense as their neighbors."""

from typing import Any

import numpy as np

from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.inits.support.outliers import OutlierFactors
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.ties import ROUNDING, first_greatest
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats, Ints

FIRST_BATCH_OF_FACTORS = 4
OPTIONS = [
    InitOption(
        "neighbors", int, 10, "Neighbors that set a row's density.", minimum=1, maximum=1000
    ),
    InitOption(
        "lof_tolerance",
        float,
        0.05,
        "How near to 1 a center's local outlier factor must be.",
        minimum=0.0,
        maximum=1e6,
    ),
]
SHARED_FACTS: dict[str, Any] = {
    "family": "density",
    "weights": False,
    "complexity": "O(N D k + N log N) in few columns, up to O(N² D) in many",
    "growth": "quadratic",
    "max_rows": 100_000,
    "alternative": "luxburg",
    "memory": lambda rows, columns: rows * (20 * columns + 160),
    "options": OPTIONS,
}


def robin_from(
    points: DensePoints, k: int, reference: Floats, neighbors: int, tolerance: float
) -> Floats:
    """Returns centers by maximin among the inliers. The first is the farthest from `reference`.

    An inlier is a row whose local outlier factor is within `tolerance` of 1.
    """
    points = merge_duplicates(points)
    if points.rows == 1:
        return points.take([0])
    factors = OutlierFactors(points, neighbors)
    seeding = start_seeding(points)
    deviations = np.full(points.rows, np.nan)  # each row's |factor - 1|, or NaN until it is visited
    unchosen = np.ones(points.rows, dtype=bool)

    def next_row(squared: Floats) -> int:
        """Returns the number of the unchosen inlier that is farthest, going by `squared`.

        Factors are costly, so it works them out for the farthest rows first, in growing batches. If
        no inlier is left, it takes the row whose factor is nearest to 1.
        """
        size = FIRST_BATCH_OF_FACTORS
        while len(hopeful := np.flatnonzero(unchosen & ~(deviations >= tolerance))):
            visited = _farthest(hopeful, squared, size)
            deviations[visited] = np.abs(factors.of(visited) - 1)
            if len(inliers := visited[deviations[visited] < tolerance]):
                return inliers[first_greatest(squared[inliers])]
            size *= 2
        rest = np.flatnonzero(unchosen)
        nearest_one = rest[deviations[rest] <= deviations[rest].min() + ROUNDING]
        return nearest_one[first_greatest(squared[nearest_one])]

    chosen = [next_row(points.squared_distances(reference))]
    while len(chosen) < k:
        unchosen[chosen[-1]] = False
        seeding.add(points.take(chosen[-1]))
        chosen.append(next_row(seeding.squared))
    return points.take(chosen)


def _farthest(rows: Ints, squared: Floats, count: int) -> Ints:
    """Returns the `count` farthest of `rows`, and any that tie with them, in the same order."""
    position = max(0, len(rows) - count)
    return rows[squared[rows] >= np.partition(squared[rows], position)[position]]


@register(
    "robin",
    source="Al Hasan et al. 2009",
    summary="Maximin that skips outliers, starting from the row farthest from the origin.",
    deterministic=True,
    order_invariant=True,
    **SHARED_FACTS,
)
def robin(
    points: DensePoints, k: int, rng: np.random.Generator, *, neighbors: int, lof_tolerance: float
) -> Floats:
    return robin_from(points, k, np.zeros(points.columns), neighbors, lof_tolerance)


@register(
    "robin-random",
    source="Brodinová et al. 2017, as in Vouros et al. 2021",
    summary="Maximin that skips outliers, starting from the row farthest from a random row.",
    deterministic=False,
    **SHARED_FACTS,
)
def robin_random(
    points: DensePoints, k: int, rng: np.random.Generator, *, neighbors: int, lof_tolerance: float
) -> Floats:
    (reference,) = points.take(points.draw(rng, 1))
    return robin_from(points, k, reference, neighbors, lof_tolerance)
