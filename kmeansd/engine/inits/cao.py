"""Cao's method, which judges rows by how their neighborhoods nest and overlap."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from kmeansd.engine.inits.neighborhoods import RADIUS, mean_distance, neighbor_counts
from kmeansd.engine.inits.support.pairwise import map_distances
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.sorts import sorted_copy_bytes
from kmeansd.engine.inits.support.ties import ROUNDING
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats

Bits = NDArray[np.uint8]


@register(
    "cao",
    family="density",
    source="Cao et al. 2009",
    summary="Takes rows whose neighborhoods hold together best and overlap little.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N² D + N³)",
    growth="quadratic",
    max_rows=12_000,
    alternative="histogram-scott",
    memory=lambda rows, columns: sorted_copy_bytes(rows, columns) + rows * rows // 4,
    options=[
        RADIUS,
        InitOption(
            "coupling",
            float,
            None,
            "Two centers share less than this part of their neighbors. By default the radius "
            "over the longest side of the box that holds the data, and at most 0.5.",
            minimum=0,
            maximum=1,
        ),
    ],
)
def cao(
    points: DensePoints,
    k: int,
    rng: np.random.Generator,
    *,
    radius: float | None,
    coupling: float | None,
) -> Floats:
    points = merge_duplicates(points)
    radius = mean_distance(points) if radius is None else radius
    if coupling is None:
        coupling = min(0.5, radius / ((points.high - points.low).max() or 1.0))
    bits = _neighbor_bits(points, radius)
    cohesions = points.control.map(partial(_cohesion, points, bits), bits)
    order = np.argsort(-np.array(cohesions), kind="stable")
    sizes = neighbor_counts(points, radius)

    chosen = [order[0]]
    # A row's coupling is the greatest overlap of its neighborhood with a center's: the weight in
    # both over the weight in either. The next center is the most cohesive row whose coupling is
    # under the limit, or if there is none, the row of least coupling.
    couplings = np.zeros(points.rows)
    while len(chosen) < k:
        center = chosen[-1]
        shared = np.zeros(points.rows)
        for neighbor in np.flatnonzero(_unpack(points, bits[center])):
            points.control.check()
            shared += points.weights[neighbor] * _unpack(points, bits[neighbor])
        np.maximum(couplings, shared / (sizes + sizes[center] - shared), out=couplings)
        couplings[center] = np.inf
        loose = couplings[order] < coupling
        chosen.append(order[loose.argmax() if loose.any() else couplings[order].argmin()])
    return points.take(chosen)


def _neighbor_bits(points: DensePoints, radius: float) -> Bits:
    """Returns each row's neighborhood, packed as one bit for each row: set if within `radius`."""
    reach = radius * (1 + ROUNDING)
    return map_distances(points, lambda _, distances: np.packbits(distances <= reach, axis=1))


def _cohesion(points: DensePoints, bits: Bits, neighborhood: Bits) -> float:
    """Returns how well a neighborhood holds together, from 0 to 1.

    That is the weight of the rows whose neighborhoods lie within this one, over the weight of those
    whose neighborhoods meet it. Being neighbors is mutual. So the first are the neighbors of no row
    outside, and the second are the neighbors of some row inside.
    """
    inside = _unpack(points, neighborhood)
    within = ~_unpack(points, np.bitwise_or.reduce(bits[~inside]))
    meeting = _unpack(points, np.bitwise_or.reduce(bits[inside]))
    return float((within @ points.weights) / (meeting @ points.weights))


def _unpack(points: DensePoints, rows: Bits) -> NDArray[np.bool_]:
    """Returns a packed set of rows as a mask."""
    return np.unpackbits(rows, count=points.rows).view(bool)
