"""The steps that turn a strip's approximate scores into its exact labels."""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, widen
from kmeansd.engine.kernels.lanes import (
    bits,
    first_lanes,
    least_excesses,
    lower_unless_negative,
    lowest_bit,
)
from kmeansd.engine.kernels.rows import Rows, fetch_row, squared_distance
from kmeansd.engine.kernels.scores import FAR, INACTIVE, Centers, Scratch
from kmeansd.engine.kernels.simd import LANES, STRIP, greater, lesser, load, select, splat, store
from kmeansd.engine.kernels.tiles import Strips
from kmeansd.engine.runtime.arrays import Floats, Ints


class Labels(NamedTuple):
    """The rows' labels, by position.

    `second_nearest` and `gaps` are up to date only after a top-2 pass, which is one that also looks
    for each row's second nearest center.
    """

    current: Ints  # (positions,)
    second_nearest: Ints  # (positions,)
    # (positions,): a lower bound on the second nearest's squared distance less the nearest's, in
    # the strips' units
    gaps: Floats


@inline
def margin(norms: Any, radius: Any, rounding: Any) -> Any:
    """Returns how far above its computed score a center's true score may lie.

    That is twice the rounding error, since the computed score has been lowered by the error once.
    `norms` is the center's norm, and `radius` bounds the row's.
    """
    # This covers the rounding of the float64 distances, and underflow.
    floor = np.float32(1e-6) * radius * radius + np.float32(1e-28)
    return (norms * (norms + (radius + radius)) + floor) * (rounding + rounding)


@inline
def _recheck(
    rows: Rows,
    strips: Strips,
    strip: int,
    centers: Floats,
    labels: Labels,
    scratch: Scratch,
    count: int,
    unsure: int,
    ceiling: Any,
) -> tuple[int, int]:
    """Labels the rows in the mask `unsure` by their float64 distances.

    Only the centers that score at most `ceiling` on a row are measured. Returns 1 if any row has an
    exact tie, or else 0, and the number of distances computed.
    """
    first, lanes = strip * STRIP, unsure
    while lanes:
        lane = lowest_bit(lanes)
        lanes &= lanes - 1
        scratch.shortest[lane] = np.inf
        fetch_row(rows, widen(strips.order[first + lane]))
    tied = distances = 0
    for slot in range(count):
        scores = load(scratch.scores, slot * STRIP)
        lanes = bits(scores <= ceiling) & unsure
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            row, center = widen(strips.order[first + lane]), widen(scratch.needed[slot])
            squared = squared_distance(rows, row, centers, center)
            distances += 1
            if squared == scratch.shortest[lane]:  # Sifted centers come in any order.
                labels.current[first + lane] = min(labels.current[first + lane], center)
                tied |= 1 << lane
            elif squared < scratch.shortest[lane]:
                scratch.shortest[lane], labels.current[first + lane] = squared, center
                tied &= ~(1 << lane)
    # Raise the losers' scores to the ceiling, so that a center that lost narrowly gets a lead of 0.
    # The caller takes a score below the ceiling to be the winner's.
    winners = load(labels.current, first)
    for slot in range(count):
        scores = load(scratch.scores, slot * STRIP)
        store(
            scratch.scores,
            slot * STRIP,
            select(winners == scratch.needed[slot], scores, greater(scores, ceiling)),
        )
    return int(tied != 0), distances


@inline
def _swap_slots(scratch: Scratch, one: int, other: int) -> None:
    """Swaps two slots' centers, leads and scores."""
    first, second = np.uint64(one), np.uint64(other)
    scratch.needed[first], scratch.needed[second] = scratch.needed[second], scratch.needed[first]
    scratch.leads[first], scratch.leads[second] = scratch.leads[second], scratch.leads[first]
    scores = load(scratch.scores, one * STRIP)
    store(scratch.scores, one * STRIP, load(scratch.scores, other * STRIP))
    store(scratch.scores, other * STRIP, scores)


@inline
def sift_contenders(scratch: Scratch, count: int, ceiling: Any) -> int:
    """Moves the centers that may win a row to the first slots, and returns how many there are.

    The others score above `ceiling` on every row. Their `scratch.leads` are lowered here, since the
    caller looks at them no further.
    """
    contenders = 0
    for first in range(0, count, LANES):
        leads = least_excesses(scratch.scores, first, ceiling)
        lower_unless_negative(scratch.leads, first, leads)
        slots = bits(leads <= 0) & first_lanes(count - first)
        while slots:
            _swap_slots(scratch, contenders, first + lowest_bit(slots))
            slots &= slots - 1
            contenders += 1
    return contenders


@inline
def rank_scores(
    strips: Strips, strip: int, centers: Centers, scratch: Scratch, count: int
) -> tuple[Any, Any, Any]:
    """Finds the best two scores of each row of a strip, among the first `count` slots.

    Returns three vectors: a ceiling on the true score of the center that scores best, the
    second-best score, and the number of the center that scores best.
    """
    best, second, winners = splat(INACTIVE), splat(INACTIVE), splat(np.int32(0))
    norms = splat(np.float32(0))  # the winners' norms, which would take longer to gather later
    for slot in range(count):
        scores, center = load(scratch.scores, slot * STRIP), scratch.needed[np.uint64(slot)]
        winners = select(scores < best, center, winners)
        norms = select(scores < best, centers.norms[np.uint32(center)], norms)
        second = lesser(second, greater(scores, best))
        best = lesser(scores, best)
    radius = strips.radii[np.uint64(strip)]
    return best + margin(norms, radius, strips.rounding), second, winners


@inline
def label_strip(
    rows: Rows,
    strips: Strips,
    strip: int,
    centers: Centers,
    labels: Labels,
    scratch: Scratch,
    count: int,
    exact_only: bool,
    top_two: bool,
) -> tuple[Any, Any, int, int, int]:
    """Writes a strip's exact labels to `labels.current`, from the scores in `count` slots.

    A row whose best two scores are too close to call is decided in float64. With `exact_only` every
    row is, because some center's score means nothing. With `top_two`, `labels.second_nearest` is
    written too.

    Returns a ceiling on the winners' scores, the second-best scores, a mask of the rows that moved,
    1 if any row has an exact tie or else 0, and the number of float64 distances computed.
    """
    first = strip * STRIP
    ceiling, second, winners = rank_scores(strips, strip, centers, scratch, count)
    if top_two:
        seconds = winners
        for slot in range(count):
            seconds = select(
                load(scratch.scores, slot * STRIP) == second, scratch.needed[slot], seconds
            )
        store(labels.second_nearest, first, seconds)

    if exact_only:
        ceiling = splat(FAR)
    before = load(labels.current, first)
    moved = ties = rechecks = 0
    unsure = bits(second <= ceiling)
    # Writing what is already there would take the line from the other threads' caches.
    if unsure or bits(winners == before) != first_lanes(STRIP):
        store(labels.current, first, winners)
        if unsure:
            ties, rechecks = _recheck(
                rows, strips, strip, centers.exact, labels, scratch, count, unsure, ceiling
            )
        moved = ~bits(load(labels.current, first) == before) & first_lanes(strips.rows - first)
    return ceiling, second, moved, ties, rechecks
