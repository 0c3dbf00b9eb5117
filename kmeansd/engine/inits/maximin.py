"""Maximin: each center is the row farthest from those before it.

The variants differ only in their first center.
"""

import numpy as np

from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.inits.support.registry import register
from kmeansd.engine.points.duplicates import greatest_row
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.options import Support


def maximin_from(points: PointSet, k: int, first: Floats) -> Floats:
    """Returns k centers by maximin, starting with the point `first`."""
    seeding = start_seeding(points)
    seeding.add(first)
    return seeding.add_farthest(k)


@register(
    "maximin",
    family="maximin",
    source="Gonzalez 1985",
    summary="Starts at a random row, then keeps adding the row farthest from the centers.",
    complexity="O(N D k)",
    deterministic=False,
    takes=PointSet,
    support=Support(suggested_for_sparse=3),
)
def maximin(points: PointSet, k: int, rng: np.random.Generator) -> Floats:
    return maximin_from(points, k, points.take(points.draw(rng, 1))[0])


@register(
    "maximin-centroid",
    family="maximin",
    source="Gonzalez 1985; Celebi and Kingravi 2012",
    summary="Maximin that starts at the mean of the data.",
    complexity="O(N D k)",
    deterministic=True,
    takes=PointSet,
    order_invariant=True,
)
def maximin_centroid(points: PointSet, k: int, rng: np.random.Generator) -> Floats:
    return maximin_from(points, k, points.mean)


@register(
    "maximin-norm",
    family="maximin",
    source="Katsavounidis et al. 1994",
    summary="Maximin that starts at the row of greatest norm.",
    complexity="O(N D k)",
    deterministic=True,
    takes=PointSet,
    order_invariant=True,
)
def maximin_norm(points: PointSet, k: int, rng: np.random.Generator) -> Floats:
    norms = points.squared_distances(np.zeros(points.columns))
    return maximin_from(points, k, points.take(greatest_row(points, norms)))
