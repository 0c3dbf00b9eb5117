"""The assignment of dense rows, which scores only the centers that the bounds do not rule out."""

import numpy as np

from kmeansd.engine.kernels.bounds import (
    GROW,
    TINY,
    Bounds,
    charge_drift,
    count_owners,
    distance_lead,
    list_needed,
    list_owners,
    measure_recession,
    renew_slack,
)
from kmeansd.engine.kernels.jit import inline
from kmeansd.engine.kernels.labels import Labels, label_strip, sift_contenders
from kmeansd.engine.kernels.lanes import (
    first_lanes,
    greatest,
    least_nonnegative_excesses,
    lower_unless_negative,
    lowest_bit,
)
from kmeansd.engine.kernels.moves import Moves, note_moves
from kmeansd.engine.kernels.rows import Rows
from kmeansd.engine.kernels.scores import FAR, INACTIVE, Centers, Scratch, score_strip
from kmeansd.engine.kernels.simd import (
    LANES,
    LINE_CELLS,
    STRIP,
    greater,
    lesser,
    load,
    prefetch,
    splat,
    store,
)
from kmeansd.engine.kernels.tiles import Strips
from kmeansd.engine.runtime.arrays import Floats

# What a pass finds of each row's second nearest center: nothing; the best among those that it
# scores anyway; or the true one.
NO_SECOND, LIKELY_SECOND, TRUE_SECOND = range(3)

# Up to this many centers, ranking them all is quicker than sifting them first.
FEW_SCORES = 8


@inline
def _fetch_vector(array: Floats, offset: int) -> None:
    """Fetches the STRIP 32-bit numbers that start at `offset`."""
    for line in range(0, STRIP, LINE_CELLS):
        prefetch(array, offset + line)


@inline
def _fetch_strip(strips: Strips, labels: Labels, bounds: Bounds, strip: int) -> None:
    """Fetches what labelling a strip reads, other than the strip's values.

    Those are fetched by `score_strip`, while it scores an earlier strip.
    """
    first = strip * STRIP
    _fetch_vector(labels.current, first)
    _fetch_vector(strips.order, first)
    _fetch_vector(strips.squares, first)
    if strips.units.size:
        _fetch_vector(strips.units, first)
    if bounds.ceilings.size:
        _fetch_vector(bounds.ceilings, first)


@inline
def _assign_strips(
    rows: Rows,
    strips: Strips,
    centers: Centers,
    labels: Labels,
    bounds: Bounds,
    moves: Moves,
    scratch: Scratch,
    task: int,
    tile: int,
    tile_strips: range,
    following: int,
    count: int,
    exact_only: bool,
    top_two: bool,
    bounded: bool,
) -> tuple[int, int, np.float32]:
    """Labels a tile's rows from the first `count` centers of `scratch.needed`.

    It notes the rows that moved in `moves`. If `bounded`, it also renews the tile's slack and its
    list of owners. `following` is how many strips ahead the next tile to be labelled lies, so that
    it can be fetched, or 0 if none is known.

    Returns the number of strips with an exact tie, the number of float64 distances computed, and
    the horizon that the tile needs (see `Bounds`). The last is 0 except in a bounded top-2 pass.
    """
    farthest, horizon, ties, rechecks = splat(TINY), splat(np.float32(0)), 0, 0
    changed = bounded and not count_owners(bounds, tile)  # whether the owners must be listed
    measured = bounded and bounds.ceilings.size > 0
    sift = measured and count > FEW_SCORES and not (changed or top_two or exact_only)
    for slot in range(0, count if bounded else 0, STRIP):
        store(scratch.leads, slot, splat(INACTIVE))
    for strip in tile_strips:
        if following:
            _fetch_strip(strips, labels, bounds, strip + following)
        first = strip * STRIP
        before = load(labels.current, first)
        score_strip(strips, strip, centers, scratch, count, strip + max(following, 1))
        ranked = sift_contenders(scratch, count, load(bounds.ceilings, first)) if sift else count
        ceiling, second, moved, tied, rechecked = label_strip(
            rows, strips, strip, centers, labels, scratch, ranked, exact_only, top_two
        )
        ties, rechecks = ties + tied, rechecks + rechecked
        if moved:
            after = load(labels.current, first)
            note_moves(moves, task, before, after, load(strips.order, first), moved)
            changed = True
        if top_two:
            store(labels.gaps, first, greater(second - ceiling, 0))
        if not bounded:
            continue
        squared = greater(ceiling + load(strips.squares, first) * (GROW + strips.rounding), TINY)
        farthest = greater(farthest, squared)
        # A row's own center must not count toward a lead. Only that center scores below the row's
        # ceiling, so ignoring negative excesses leaves it out.
        for slot in range(0, ranked, LANES):
            leads = least_nonnegative_excesses(scratch.scores, slot, ceiling)
            lower_unless_negative(scratch.leads, slot, leads)
        if measured:
            store(bounds.ceilings, first, lesser(ceiling, load(bounds.ceilings, first)))
        if top_two:
            horizon = greater(horizon, distance_lead(load(labels.gaps, first), squared))
    if bounded:
        renew_slack(bounds, tile, scratch, count, greatest(farthest))
        if changed:
            list_owners(bounds, labels, tile, tile_strips)
    return ties, rechecks, greatest(horizon) if top_two else np.float32(0)


@inline
def assign_tiles(
    rows: Rows,
    strips: Strips,
    centers: Centers,
    labels: Labels,
    bounds: Bounds,
    moves: Moves,
    scratch: Scratch,
    task: int,
    second: int,
    bounded: bool,
) -> tuple[int, int, int]:
    """Labels the rows of one task's tiles, and notes in `moves` those that change cluster.

    `second` is NO_SECOND, LIKELY_SECOND or TRUE_SECOND. If `bounded`, the bounds are used to skip
    centers and whole tiles, and are kept up to date.

    Returns the number of strips with an exact tie, the work done, and the number of float64
    distances computed. Work is counted in strips scored against one center, plus 2 for each strip
    labelled.
    """
    k = centers.exact.shape[0]
    exact_only = False
    for center in range(k):
        exact_only |= centers.norms[center] == FAR
        scratch.needed[center] = center
    moves.counts[task, 0] = ties = scored = rechecks = 0
    # Without bounds, all of the task's strips are treated as one tile.
    height = bounds.height if bounded else moves.room // STRIP
    tiles = moves.room // (height * STRIP)
    start, stop = task * tiles, min((task + 1) * tiles, bounds.horizons.size)
    top_two, within_horizon = second != NO_SECOND, bounded and second == TRUE_SECOND
    # Bounds are checked a few tiles ahead, so that the next one that is due can be fetched.
    for first in range(start, stop, STRIP):
        due = first_lanes(stop - first)
        if bounded:
            spent = charge_drift(bounds, first, min(first + STRIP, stop), centers.drift)
            due = due if top_two else spent
        while due:
            tile = first + lowest_bit(due)
            due &= due - 1
            tile_strips = range(tile * height, min((tile + 1) * height, strips.radii.size))
            following = (first + lowest_bit(due) - tile) * height if due else 0
            if bounded and bounds.ceilings.size:
                measure_recession(bounds, tile, tile_strips, strips, centers, scratch)
            horizon = bounds.horizons[tile] if within_horizon else np.float32(0)
            # The horizon is a guess from earlier passes. If a second nearest center may lie beyond
            # it, the tile is labelled again with a wider one.
            while True:
                count = list_needed(bounds, tile, k, horizon, scratch.needed) if bounded else k
                tied, rechecked, reached = _assign_strips(
                    rows,
                    strips,
                    centers,
                    labels,
                    bounds,
                    moves,
                    scratch,
                    task,
                    tile,
                    tile_strips,
                    following,
                    count,
                    exact_only,
                    top_two,
                    bounded,
                )
                scored, rechecks = scored + (count + 2) * len(tile_strips), rechecks + rechecked
                if not within_horizon or reached <= horizon or count == k:
                    break
                horizon = reached * np.float32(1.01)
            ties += tied
            if within_horizon:
                bounds.horizons[tile] = reached * np.float32(1.25)
    return ties, scored, rechecks
