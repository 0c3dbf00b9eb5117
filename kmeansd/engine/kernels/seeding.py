"""The kernels of seeding by distance, which find the rows that a new center would be nearest to.

The strips here keep the rows in their own order, so a position is also a row number.
"""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import kernel, widen
from kmeansd.engine.kernels.lanes import bits, first_lanes, lowest_bit, total
from kmeansd.engine.kernels.rows import Rows, fetch_row, squared_distance, weight_of
from kmeansd.engine.kernels.scores import FAR, NORM_LIMIT, Centers, Scratch, score_strip
from kmeansd.engine.kernels.simd import STRIP, greater, load, store
from kmeansd.engine.kernels.tiles import Strips
from kmeansd.engine.runtime.arrays import Floats, Ints

STRIPS_AHEAD = 2  # Hopeful rows are scattered, so they are fetched early.


class Nearness(NamedTuple):
    """How near the rows are to the centers chosen so far."""

    squared: Floats  # (rows,): the squared distance to the nearest center
    ceilings: Floats  # (positions,): no center that scores above this is nearer
    masses: Floats  # (strips,): the sum of weight times `squared`


@kernel
def screen_centers(
    rows: Rows,
    strips: Strips,
    nearness: Nearness,
    offered: Centers,
    scratch: Scratch,
    hopeful: Ints,
    bounds: Floats,
    start: int,
    stop: int,
) -> None:
    """Marks the rows of strips `start` to `stop` that each offered center may be nearest to.

    The marks go in `hopeful`, a (centers, strips) array of bit masks. Unless `bounds` is empty, the
    most that each center could take off these rows' SSE is added to it, in the strips' units.
    """
    count = offered.exact.shape[0]
    for center in range(count):
        scratch.needed[center] = center
    for strip in range(start, stop):
        first = strip * STRIP
        real = first_lanes(strips.rows - first)
        score_strip(strips, strip, offered, scratch, count, strip + 1)
        ceilings = load(nearness.ceilings, first)
        for center in range(count):
            leads = ceilings - load(scratch.scores, center * STRIP)
            lanes = (-1 if offered.norms[center] > NORM_LIMIT else ~bits(leads < 0)) & real
            hopeful[center, strip] = lanes
            if not (lanes and bounds.size):
                continue
            if not rows.weights.size:
                bounds[center] += total(greater(leads, 0))
                continue
            store(scratch.leads, 0, leads)
            while lanes:
                lane = lowest_bit(lanes)
                lanes &= lanes - 1
                bounds[center] += rows.weights[first + lane] * scratch.leads[lane]


@kernel
def offer_centers(
    rows: Rows,
    strips: Strips,
    nearness: Nearness,
    centers: Floats,
    hopeful: Ints,
    offered: tuple[int, int],
    accept: bool,
    start: int,
    stop: int,
) -> float:
    """Measures centers against the rows of strips `start` to `stop` that `screen_centers` marked
    for them in `hopeful`.

    `offered` is the start and stop of a range of `centers`. Without `accept`, it returns what each
    would take off the SSE on its own, summed over the range. With `accept`, it updates `nearness`
    to include them, and returns 0.
    """
    gain = 0.0
    for strip in range(start, stop):
        first, changed = strip * STRIP, False
        for center in range(offered[0], offered[1]):
            ahead = min(strip + STRIPS_AHEAD, stop - 1)
            lanes = widen(hopeful[center, ahead])
            while lanes:
                fetch_row(rows, ahead * STRIP + lowest_bit(lanes))
                lanes &= lanes - 1
            lanes = widen(hopeful[center, strip])
            while lanes:
                row = first + lowest_bit(lanes)
                lanes &= lanes - 1
                squared = squared_distance(rows, row, centers, center)
                if not accept:
                    gain += weight_of(rows, row) * max(nearness.squared[row] - squared, 0.0)
                elif squared < nearness.squared[row]:
                    nearness.squared[row], changed = squared, True
                    scaled = squared * strips.scale * strips.scale * (1 + 1e-6) + 1e-30
                    floor = np.float64(strips.squares[row]) * (1 - strips.rounding)
                    nearness.ceilings[row] = min(scaled - floor, FAR)
        if changed:
            mass = 0.0
            for row in range(first, min(first + STRIP, strips.rows)):
                mass += weight_of(rows, row) * nearness.squared[row]
            nearness.masses[strip] = mass
    return gain


@kernel
def pick_by_mass(
    rows: Rows, nearness: Nearness, ends: Floats, draws: Floats, picks: np.ndarray
) -> None:
    """Fills `picks` with the row that lies at each fraction, in `draws`, of the total mass.

    A row's mass is its weight times its squared distance. `ends` is the running sum of
    `nearness.masses`.
    """
    for index in range(draws.size):
        target = draws[index] * ends[-1]
        low, high = 0, ends.size - 1
        while low < high:
            middle = (low + high) // 2
            passed = ends[middle] > target or ends[middle] == ends[-1]
            low, high = (low, middle) if passed else (middle + 1, high)
        mass = ends[low - 1] if low else 0.0
        picks[index] = low * STRIP
        for row in range(low * STRIP, min((low + 1) * STRIP, nearness.squared.size)):
            if nearness.squared[row] > 0 and mass <= target:
                picks[index] = row
                mass += weight_of(rows, row) * nearness.squared[row]
