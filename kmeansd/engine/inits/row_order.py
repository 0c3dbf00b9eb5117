"""Methods that take the rows in the order in which they were sent."""

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.inits.support.clusters import Cluster
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.ties import ROUNDING, distinct
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats

SEPARATION = InitOption(
    "separation",
    float,
    None,
    "The least distance between centers, halved while it yields fewer than k. "
    "By default the root mean square distance of the rows from their mean.",
    minimum=0,
)


@register(
    "first-k",
    family="sequential",
    source="MacQueen 1967",
    summary="The first k different rows.",
    deterministic=True,
    complexity="O(N D)",
)
def first_k(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    firsts: dict[bytes, Floats] = {}
    # Adding zero makes -0.0 and 0.0 the same bytes.
    for row in (row for _, block in points.blocks() for row in block + 0.0):
        firsts.setdefault(row.tobytes(), row.copy())
        if len(firsts) == k:
            break
    return np.array(list(firsts.values()))


@register(
    "spath",
    family="sequential",
    source="Späth 1977",
    summary="Deals the rows to the clusters in turn and takes the clusters' means.",
    deterministic=True,
    weights=False,
    complexity="O(N D)",
)
def spath(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    centers, _ = points.means(np.arange(points.rows, dtype=np.int32) % k, k)
    return distinct(centers)


@register(
    "ball-hall",
    family="sequential",
    source="Ball and Hall 1967",
    summary="Starts at the mean, then takes each row that is far enough from the centers so far.",
    deterministic=True,
    complexity="O(N D k)",
    options=[SEPARATION],
)
def ball_hall(
    points: DensePoints, k: int, rng: np.random.Generator, *, separation: float | None
) -> Floats:
    return _first_spaced(points, k, points.mean, separation)


@register(
    "simple-cluster-seeking",
    family="sequential",
    source="Tou and Gonzalez 1974",
    summary="Starts at the first row, then takes each that is far enough from the centers so far.",
    deterministic=True,
    complexity="O(N D k)",
    options=[SEPARATION],
)
def simple_cluster_seeking(
    points: DensePoints, k: int, rng: np.random.Generator, *, separation: float | None
) -> Floats:
    return _first_spaced(points, k, points.take(0), separation)


def _first_spaced(points: DensePoints, k: int, first: Floats, separation: float | None) -> Floats:
    """Returns the first k of `spaced_rows`.

    By default, `separation` is the root mean square distance of the rows from their mean.
    """
    if separation is None:
        whole = Cluster.of(points)
        separation = math.sqrt(whole.sse / whole.weight)
    return np.array(list(islice(spaced_rows(points, k, first, separation), k)))


def spaced_rows(points: DensePoints, k: int, first: Floats, separation: float) -> Iterator[Floats]:
    """Yields `first`, and then each row that is at least `separation` from all yielded before it.

    The separation is halved as often as it takes to reach k of them, and earlier rows are then
    looked at again. It may yield more than k, or fewer if the distinct rows run out.
    """

    def far_enough(squared: Floats) -> np.ndarray:  # a distance of 0 never is
        return squared > separation * separation * (1 - ROUNDING)

    seeding, center = start_seeding(points), first
    for found in count(1):
        yield center
        seeding.add(center)
        farthest = seeding.squared.max()
        while found < k and farthest > 0 and not far_enough(farthest):
            separation /= 2
        if not far_enough(farthest):
            return
        center = points.take(int(far_enough(seeding.squared).argmax()))
