"""Bounds that let a pass skip the centers that cannot win a row.

A tile is one or more strips. For each tile and center, the slack is a lower bound on how much
farther that center is, from any of the tile's rows, than the row's own center. A center with slack
left need not be scored. Two things use slack up, and are charged to it: the center's drift, which
is how far it moves, and the recession, which is how much farther the rows' own centers get from
them.

Recession is either taken to be the own centers' drift, or measured. If it is measured, each row has
a ceiling on its own center's score, and the slack counts from the distance that the ceiling stands
for. So every rise of a ceiling must be charged.
"""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, widen
from kmeansd.engine.kernels.labels import Labels, rank_scores
from kmeansd.engine.kernels.lanes import (
    append_lanes,
    bits,
    counting_from,
    first_lanes,
    greatest,
    lowest_bit,
)
from kmeansd.engine.kernels.scores import FAR, INACTIVE, Centers, Scratch, score_strip
from kmeansd.engine.kernels.simd import STRIP, greater, lesser, load, root, splat, store
from kmeansd.engine.kernels.tiles import Strips
from kmeansd.engine.runtime.arrays import Floats, Ints

# A float32 bound is multiplied by one of these, so that its own rounding cannot make it false.
SHRINK = np.float32(1 - 2.0**-20)
GROW = np.float32(1 + 2.0**-20)
TINY = np.float32(1e-30)  # replaces a squared distance of 0, whose root would be divided by
# With fewer leads than this, taking their roots one by one is quicker than a whole vector's.
FEW_LEADS = 12


class Bounds(NamedTuple):
    """What a pass knows from the passes before it. Distances are in the strips' units.

    A top-2 pass must find second nearest centers too, so it scores every center whose slack is
    within the tile's horizon. That is a bound on how much farther any row's second nearest center
    is than its own.
    """

    slack: Floats  # (tiles, centers padded to whole vectors)
    recessions: Floats  # (tiles,): the most that own centers have receded, not yet charged
    # (positions,): an upper bound on the own center's score; empty if recession is not measured
    ceilings: Floats
    owners: Ints  # (tiles, ≤ k + 1): the number of owners (0 if unknown), then the owners
    horizons: Floats  # (tiles,): the slack within which a top-2 pass found every second nearest
    height: int  # strips in a tile


@inline
def count_owners(bounds: Bounds, tile: int) -> int:
    """Returns how many centers have rows in the tile, or 0 if that is not known."""
    return widen(bounds.owners[np.uint64(tile), 0])


@inline
def owner(bounds: Bounds, tile: int, index: int) -> np.uint32:
    """Returns the center at `index` in the tile's list of owners."""
    return np.uint32(bounds.owners[np.uint64(tile), np.uint64(index + 1)])


@inline
def distance_lead(leads: Any, squared: Any) -> Any:
    """Turns a lead in squared distance into a lead in distance.

    Returns sqrt(squared + leads) - sqrt(squared), in a form that loses no digits to cancellation.
    """
    return leads / (root(leads + squared) + root(squared))


@inline
def charge_drift(bounds: Bounds, start: int, stop: int, drift: Floats) -> int:
    """Takes each center's drift off its slack in tiles `start` to `stop`, at most STRIP of them.

    The greatest drift among a tile's owners is added to its recession. Returns a mask whose bit i
    is set if tile `start` + i may have a center with no slack left.
    """
    due = 0
    for tile in range(start, stop):
        own_drift = np.float32(0)
        for index in range(count_owners(bounds, tile)):
            own_drift = max(own_drift, drift[owner(bounds, tile, index)])
        recession = (bounds.recessions[np.uint64(tile)] + own_drift) * GROW
        bounds.recessions[np.uint64(tile)] = recession
        lowest = splat(INACTIVE)
        for first in range(0, drift.size, STRIP):
            offset = tile * drift.size + first
            slack = load(bounds.slack, offset) * SHRINK - load(drift, first)
            store(bounds.slack, offset, slack)
            lowest = lesser(lowest, slack)
        due |= (bits(lowest <= recession) != 0) << (tile - start)
    return due


@inline
def measure_recession(
    bounds: Bounds,
    tile: int,
    tile_strips: range,
    strips: Strips,
    centers: Centers,
    scratch: Scratch,
) -> None:
    """Replaces a tile's recession with a measured one, by scoring its owners.

    It also renews the rows' ceilings. This pays with many columns, where centers recede from their
    rows far less than they drift.
    """
    recession, count = splat(np.float32(0)), count_owners(bounds, tile)
    for slot in range(count):
        scratch.needed[slot] = owner(bounds, tile, slot)
    for strip in tile_strips:
        first = strip * STRIP
        if not count:  # A tile with no known owners has no slack to charge.
            store(bounds.ceilings, first, splat(FAR))
            continue
        score_strip(strips, strip, centers, scratch, count, strip)
        ceiling = lesser(rank_scores(strips, strip, centers, scratch, count)[0], FAR)
        before = load(bounds.ceilings, first)
        store(bounds.ceilings, first, ceiling)
        squared = before + load(strips.squares, first) * (SHRINK - strips.rounding)
        rise = distance_lead(greater(ceiling - before, 0), greater(squared, TINY))
        recession = greater(recession, rise)
    bounds.recessions[np.uint64(tile)] = greatest(recession) * GROW


@inline
def list_needed(bounds: Bounds, tile: int, k: int, horizon: np.float32, needed: Ints) -> int:
    """Lists in `needed` the centers that a tile must score, and returns how many there are.

    First it charges the tile's recession to its slack. The centers listed are the tile's owners,
    and those whose slack is then at most `horizon`.
    """
    recession = bounds.recessions[np.uint64(tile)]
    bounds.recessions[np.uint64(tile)] = 0
    for index in range(count_owners(bounds, tile)):
        bounds.slack[np.uint64(tile), owner(bounds, tile, index)] = 0
    count = 0
    for first in range(0, k, STRIP):
        offset = tile * bounds.slack.shape[1] + first
        slack = load(bounds.slack, offset) - recession
        store(bounds.slack, offset, slack)
        spent = bits(slack <= horizon) & first_lanes(k - first)
        # What is written past the count may be scored, so it must name a center too.
        count = append_lanes(needed, count, lesser(counting_from(first), k - 1), spent)
    return count


@inline
def list_owners(bounds: Bounds, labels: Labels, tile: int, tile_strips: range) -> None:
    """Rewrites the tile's list of owners from its rows' current labels."""
    count = 0
    for strip in tile_strips:
        current, unlisted = load(labels.current, strip * STRIP), first_lanes(STRIP)
        for index in range(count):
            unlisted &= ~bits(current == owner(bounds, tile, index))
        while unlisted:
            center = labels.current[np.uint64(strip * STRIP + lowest_bit(unlisted))]
            unlisted &= ~bits(current == center)
            count += 1
            bounds.owners[np.uint64(tile), np.uint64(count)] = center
    bounds.owners[np.uint64(tile), 0] = count


@inline
def renew_slack(
    bounds: Bounds, tile: int, scratch: Scratch, count: int, squared: np.float32
) -> None:
    """Sets the tile's slack for the `count` centers that were just scored, from their leads.

    `squared` is an upper bound on the squared distance from any of its rows to that row's own
    center. `scratch.leads` is overwritten.
    """
    leads, near = scratch.leads, np.sqrt(squared)
    if count < FEW_LEADS:
        for slot in range(count):
            leads[slot] = leads[slot] / (np.sqrt(leads[slot] + squared) + near)
    else:
        for slot in range(0, count, STRIP):
            store(leads, slot, distance_lead(load(leads, slot), splat(squared)))
    for slot in range(count):
        bounds.slack[np.uint64(tile), np.uint32(scratch.needed[slot])] = leads[slot] * SHRINK
