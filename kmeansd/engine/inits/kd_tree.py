"""Redmond and Heneghan's method: maximin over the buckets of a kd-tree, favoring dense ones."""

from collections.abc import Iterator

import numpy as np

from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.inits.ordering import rows_at
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.sorts import MERGES_ROWS
from kmeansd.engine.inits.support.ties import ROUNDING, distinct, first_greatest
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats

BUCKETS_PER_CENTER = 10


@register(
    "kd-tree",
    family="density",
    source="Redmond and Heneghan 2007",
    summary="Cuts the rows into equal buckets and takes those that are both dense and far apart.",
    deterministic=True,
    complexity="O(N (D + log N) log k + k² D)",
    alternative="histogram-scott",
    options=[
        InitOption(
            "buckets",
            int,
            None,
            "A bucket is halved while it holds more than one in this many of the rows. "
            f"By default {BUCKETS_PER_CENTER} k.",
            minimum=1,
            maximum=100_000,
        )
    ],
    **MERGES_ROWS,
)
def kd_tree(
    points: DensePoints, k: int, rng: np.random.Generator, *, buckets: int | None
) -> Floats:
    points = merge_duplicates(points)
    capacity = points.weights.sum() / (buckets or BUCKETS_PER_CENTER * k)
    leaves = [(b.mean, b.weights.sum(), b.high - b.low) for b in _buckets(points, capacity)]
    means, sizes, sides = (np.array(column) for column in zip(*leaves, strict=True))
    log_densities = np.log(sizes) - _log_volumes(sides[:, points.high > points.low])
    # Densities span many orders of magnitude, and would drown the distances that they multiply. So
    # their ranks are used instead.
    ranks = np.searchsorted(np.sort(log_densities), log_densities + ROUNDING, side="right")

    seeding = start_seeding(DensePoints(means, None, points.control))
    seeding.add(means[ranks.argmax()])
    for _ in range(min(k, len(means)) - 1):
        points.control.check()
        seeding.add(means[first_greatest(np.sqrt(seeding.squared) * ranks)])
    return distinct(seeding.centers)


def _buckets(points: DensePoints, capacity: float) -> Iterator[DensePoints]:
    """Yields the leaves of a kd-tree over distinct rows.

    A bucket is cut at the median of its longest side until it weighs at most `capacity`, or is one
    row.
    """
    pending = [points]
    while pending:
        points.control.check()
        bucket = pending.pop()
        if bucket.rows == 1 or bucket.weights.sum() <= capacity * (1 + ROUNDING):
            yield bucket
            continue
        values = bucket.array[:, first_greatest(bucket.high - bucket.low)].astype(float)
        (median,) = values[rows_at(bucket, values, np.array([0.5]))]
        left = values < median if median > values.min() else values == median
        pending += [bucket.subset(np.flatnonzero(side)) for side in (~left, left)]


def _log_volumes(sides: Floats) -> Floats:
    """Returns the logarithm of each bucket's volume, from `sides`, which is (buckets, columns).

    A side of length 0 counts as the geometric mean of the others. A bucket that is one point has no
    volume to judge by, and gets the median.
    """
    measured = np.count_nonzero(sides, axis=1)
    if not measured.any():
        return np.zeros(len(sides))
    logs = np.log(np.where(sides > 0, sides, 1)).sum(axis=1)
    volumes = logs * sides.shape[1] / np.maximum(measured, 1)
    return np.where(measured > 0, volumes, np.median(volumes[measured > 0]))
