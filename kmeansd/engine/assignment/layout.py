"""Functions that build the approximate forms of rows and centers, and kernels' working memory."""

import math

import numpy as np

from kmeansd.engine.kernels.grouping import GAP_CLASSES, GAP_SHIFT, group_rows
from kmeansd.engine.kernels.labels import Labels
from kmeansd.engine.kernels.scores import BATCH, Centers, Scratch, approximate_centers
from kmeansd.engine.kernels.simd import LANES, STRIP
from kmeansd.engine.kernels.tiles import PACKED_NORM, Strips, lay_out
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div

# About how many rows the origin is found from. Packed strips take four times as many.
ORIGIN_SAMPLE = 32
# How many distinct sort keys grouping aims to stay within, unless there are more rows than this.
GROUPING_KEYS = 1 << 18


def new_strips(
    points: DensePoints,
    packing: int = 1,
    order: Ints | None = None,
    origin: Floats | None = None,
) -> Strips:
    """Returns the rows laid out in strips, for scoring.

    `packing` is 1 for float32, 2 for int16 or 4 for bytes. `order` gives the row at each position,
    padded to whole strips, and is by default the rows' own order. `origin` is by default a trimmed
    mean of the rows.
    """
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
    """Returns the mean of the middle half of each column, in an evenly spaced sample of the rows.

    Scores lose digits far from the origin, so it must stay with the bulk of the rows, whatever the
    outliers. The sample is larger if the strips are to be `packed`.
    """
    size = ORIGIN_SAMPLE * (4 if packed else 1)
    sample = np.sort(points.array[:: max(1, points.rows // size)], axis=0)
    trimmed = (len(sample) + 1) // 4
    return sample[trimmed : len(sample) - trimmed].mean(axis=0, dtype=np.float64)


def _fill_strips(points: DensePoints, strips: Strips) -> None:
    """Writes the rows into the strips, in the order that `strips.order` gives."""

    def fill(start: int, stop: int) -> None:
        staging = aligned((STRIP * (points.columns + LANES),), np.float32)
        lay_out(points.kernel_rows, strips, staging, start, stop)

    points.control.map_ranges(fill, len(strips.radii), STRIP * (points.columns + LANES))


def group_strips(points: DensePoints, strips: Strips, labels: Labels, k: int) -> None:
    """Sorts the strips' rows and their labels in place: by center, second nearest and gap.

    It needs the gaps and second nearest centers of a top-2 pass, and overwrites them.
    """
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
    """Returns a float64 copy of `locations`, with the approximate form that suits these strips."""
    return approximate(np.array(locations, np.float64, order="C", ndmin=2), strips)


def approximate(exact: Floats, strips: Strips) -> Centers:
    """Returns what `new_centers` does, but holding the array `exact` itself and not a copy."""
    k = len(exact)
    units, starts, slopes, norms = np.zeros((4, k), np.float32)
    factors = np.empty((k, strips.values.shape[1]), np.int32)
    drift = np.zeros(ceil_div(k, STRIP) * STRIP, np.float32)
    centers = Centers(exact, factors, units, np.zeros(k, np.int32), starts, slopes, norms, drift)
    approximate_centers(centers, strips)
    return centers


def new_scratch(k: int) -> Scratch:
    """Returns one thread's working memory for scoring up to k centers."""
    slots = ceil_div(k + max(BATCH, LANES), STRIP) * STRIP
    floats = aligned((slots * (STRIP + 1),), np.float32)
    return Scratch(
        needed=np.zeros(slots, np.int32),
        scores=floats[slots:],
        leads=floats[:slots],
        shortest=np.empty(STRIP),
    )
