"""The approximate forms of rows and centers, and the memory that kernels work in."""

import math

import numpy as np

from kmeansd.engine.kernels.grouping import GAP_CLASSES, GAP_SHIFT, group_rows
from kmeansd.engine.kernels.labels import Labels
from kmeansd.engine.kernels.scores import BATCH, Centers, Scratch, approximate_centers
from kmeansd.engine.kernels.simd import LANES, STRIP
from kmeansd.engine.kernels.tiles import PACKED_NORM, Strips, lay_out
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div

ORIGIN_SAMPLE = 32
GROUPING_KEYS = 1 << 18  # the most to sort by, unless there are more rows


def new_strips(
    points: DensePoints,
    packing: int = 1,
    order: Ints | None = None,
    origin: Floats | None = None,
) -> Strips:
    packed = packing > 1
    origin = _origin(points, packed) if origin is None else origin
    extent = np.maximum(points.high - origin, origin - points.low).max()
    count = ceil_div(points.rows, STRIP)
    if order is None:
        order = np.arange(count * STRIP, dtype=np.int32)
        order[points.rows :] = points.rows - 1
    # Each float32 product and sum is off by half a unit in the last place. Each packed number of
    # a row, and of a center, is off by half a unit.
    rounding = (points.columns + 8) * 2.0**-24 + packed * 1.02 * points.columns**0.5 / PACKED_NORM
    strips = Strips(
        values=aligned((count, ceil_div(points.columns, packing), STRIP), np.float32),
        units=aligned((packed * count * STRIP,), np.float32),
        squares=aligned((count * STRIP,), np.float32),
        radii=np.empty(count, np.float32),
        order=order,
        origin=origin,
        scale=math.ldexp(1, -max(math.frexp(extent)[1], -400)),
        rows=points.rows,
        rounding=np.float32(1.02 * rounding),
        packing=packing,
    )
    _fill_strips(points, strips)
    return strips


def _origin(points: DensePoints, packed: bool) -> Floats:
    """Scores lose digits far from the origin, so it stays with the bulk, whatever the outliers."""
    size = ORIGIN_SAMPLE * (4 if packed else 1)
    sample = np.sort(points.array[:: max(1, points.rows // size)], axis=0)
    trimmed = (len(sample) + 1) // 4
    return sample[trimmed : len(sample) - trimmed].mean(axis=0, dtype=np.float64)


def _fill_strips(points: DensePoints, strips: Strips) -> None:
    def fill(start: int, stop: int) -> None:
        staging = aligned((STRIP * (points.columns + LANES),), np.float32)
        lay_out(points.kernel_rows, strips, staging, start, stop)

    points.control.map_ranges(fill, len(strips.radii), STRIP * (points.columns + LANES))


def group_strips(points: DensePoints, strips: Strips, labels: Labels, k: int) -> None:
    """Put the rows and their labels in the order of `group_rows`."""
    rows, order = points.rows, strips.order
    gap_bits = labels.gaps[:rows].view(np.int32)
    sample = np.sort(gap_bits[:: max(1, rows // 256)])
    lowest_class = int(sample[len(sample) * 9 // 10] >> GAP_SHIFT) - GAP_CLASSES + 2
    seconds = min(2 * k - 1, max(rows, GROUPING_KEYS) // (k * GAP_CLASSES))
    seconds = 1 << (max(seconds, 1).bit_length() - 1)
    key_starts = np.zeros(k * seconds * GAP_CLASSES, np.int32)
    group_rows(labels, gap_bits, lowest_class, seconds, key_starts, order)
    order[rows:], labels.current[rows:] = order[rows - 1], labels.current[rows - 1]
    _fill_strips(points, strips)


def new_centers(locations: Floats, strips: Strips) -> Centers:
    return approximate(np.array(locations, np.float64, order="C", ndmin=2), strips)


def approximate(exact: Floats, strips: Strips) -> Centers:
    """As `new_centers`, but with `exact` itself, not a copy."""
    k = len(exact)
    units, starts, slopes, norms = np.zeros((4, k), np.float32)
    factors = np.empty((k, strips.values.shape[1]), np.int32)
    drift = np.zeros(ceil_div(k, STRIP) * STRIP, np.float32)
    centers = Centers(exact, factors, units, np.zeros(k, np.int32), starts, slopes, norms, drift)
    approximate_centers(centers, strips)
    return centers


def new_scratch(k: int) -> Scratch:
    slots = ceil_div(k + max(BATCH, LANES), STRIP) * STRIP
    floats = aligned((slots * (STRIP + 1),), np.float32)
    return Scratch(
        needed=np.zeros(slots, np.int32),
        scores=floats[slots:],
        leads=floats[:slots],
        shortest=np.empty(STRIP),
    )
