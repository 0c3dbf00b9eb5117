"""Lloyd's iterations on dense rows, run by any number of threads at once.

Each iteration is a round of tasks (see `rounds.py`): one that moves the centers, then several that
assign tiles, then several that enter the moved rows in the clusters' sums.
"""

from typing import NamedTuple

from kmeansd.engine.kernels.assign import assign_tiles
from kmeansd.engine.kernels.atomics import atomic_add
from kmeansd.engine.kernels.bounds import GROW, Bounds
from kmeansd.engine.kernels.jit import inline, kernel
from kmeansd.engine.kernels.labels import Labels
from kmeansd.engine.kernels.moves import Moves, Sorting, sum_moves
from kmeansd.engine.kernels.rounds import (
    ASSIGNED,
    ASSIGNING,
    COMPLETED,
    FINAL,
    LAST_SSE,
    MORE_SETTINGS,
    MORE_TOTALS,
    MOVED,
    PEAK_SSE,
    PHASE,
    RUNNING,
    SSE,
    STATUS,
    SUMS_INEXACT,
    TIES,
    WORK,
    apply_stopping_rule,
    begin_assignment,
    claim_stage,
    take_task,
)
from kmeansd.engine.kernels.rows import Rows
from kmeansd.engine.kernels.scores import FAR, INACTIVE, Centers, Scratch, approximate_center
from kmeansd.engine.kernels.sums import (
    ERROR,
    PEAK_WEIGHT,
    SIZE,
    STALE,
    WEIGHT,
    Sums,
    recenter,
)
from kmeansd.engine.kernels.tiles import Strips
from kmeansd.engine.runtime.arrays import Floats, Ints

# Indices into `State.counters`, beside those of `rounds.py`. Here WORK counts the strips scored.
RECHECKS, ALL_MOVED, PASSES, *_ = MORE_TOTALS  # float64 distances, moves and passes so far
# Settings for `assign_tiles`: what to find of second nearest centers, and whether to use bounds.
SECOND, BOUNDED, *_ = MORE_SETTINGS

SUMMING_TASKS = 3  # for each thread, since a few clusters may have most of the moves

# The SSE and the weights are kept up by adding and subtracting. One that has fallen to this share
# of its peak has too few good digits left.
INEXACT_SSE = 1e-6
INEXACT_WEIGHT = 1e-12


class State(NamedTuple):
    """Everything that the threads of one loop share."""

    rows: Rows
    strips: Strips
    centers: Centers
    labels: Labels
    bounds: Bounds
    moves: Moves
    sums: Sums  # has no clusters if the moves are not to be summed
    counters: Ints  # (COUNTERS,)
    cursors: Ints  # (threads, 8): how much of a thread's share of each stage is taken
    scalars: Floats  # (SCALARS,)
    stopped: Ints  # (1,): set from outside to cancel
    unit_length: bool


@inline
def _tally(state: State) -> None:
    """Records a finished pass in the counters and the SSE, and clears the drift that it charged."""
    sse = 0.0
    for cluster in range(state.sums.totals.shape[0]):
        sse += state.sums.totals[cluster, ERROR]
    for center in range(state.centers.drift.size):
        state.centers.drift[center] = 0
    state.counters[ALL_MOVED] += state.counters[MOVED]
    state.counters[PASSES] += 1
    scalars = state.scalars
    scalars[LAST_SSE], scalars[SSE] = scalars[SSE], sse
    scalars[PEAK_SSE] = max(scalars[PEAK_SSE], sse)


@inline
def _are_sums_inexact(state: State) -> bool:
    """Returns whether the SSE or a cluster's weight is too far below its peak to be trusted."""
    totals = state.sums.totals
    for cluster in range(totals.shape[0]):
        if totals[cluster, WEIGHT] < INEXACT_WEIGHT * totals[cluster, PEAK_WEIGHT]:
            return True
    return state.scalars[SSE] < INEXACT_SSE * state.scalars[PEAK_SSE]


@inline
def _has_empty_cluster(state: State) -> bool:
    """Returns whether an active center has no rows."""
    for cluster in range(state.sums.totals.shape[0]):
        if state.sums.totals[cluster, SIZE] == 0 and state.centers.starts[cluster] != INACTIVE:
            return True
    return False


@inline
def _update_centers(state: State) -> None:
    """Moves each center whose rows have changed to their mean, and adds the move to its drift."""
    totals = state.sums.totals
    for cluster in range(totals.shape[0]):
        if totals[cluster, STALE] and totals[cluster, SIZE]:
            shift = recenter(state.centers.exact, state.sums, cluster, state.unit_length)
            state.centers.drift[cluster] += min(shift * state.strips.scale * GROW + 1e-30, FAR)
            approximate_center(state.centers, state.strips, cluster)


@inline
def _between_passes(state: State) -> int:
    """Applies the stopping rule and, if the loop goes on, moves the centers and begins a pass.

    Returns RUNNING, or the status with which the threads must leave. PHASE records how far it got,
    so it can be called again after any pause.
    """
    counters = state.counters
    final = counters[PHASE] & FINAL
    if counters[PHASE] - final == ASSIGNING:
        _tally(state)
        counters[PHASE] = ASSIGNED + final
    if counters[PHASE] - final == ASSIGNED:
        if _are_sums_inexact(state):
            return SUMS_INEXACT
        status = apply_stopping_rule(counters, state.scalars, _has_empty_cluster(state))
        if status != RUNNING:
            return status
        _update_centers(state)
    begin_assignment(counters, state.cursors, state.bounds.horizons.size)
    return RUNNING


@kernel
def iterate(state: State, scratch: Scratch, sorting: Sorting, thread: int) -> None:
    """Does tasks of Lloyd's loop until it is cancelled, or STATUS gives a reason to return.

    Every thread calls this with the same `state`, and with its own `scratch`, `sorting` and number.
    """
    counters = state.counters
    clusters = state.sums.totals.shape[0]
    assigning = state.moves.counts.shape[0]
    threads = state.cursors.shape[0]
    summing = min(clusters, SUMMING_TASKS * threads if threads > 1 else 1)
    while True:
        stage = claim_stage(counters, state.stopped, assigning, summing)
        if stage < 0:
            return
        if stage == 0:
            atomic_add(counters, STATUS, _between_passes(state))
        elif stage == 1:
            task = take_task(state.cursors, stage, assigning, thread)
            ties, work, rechecks = assign_tiles(
                state.rows,
                state.strips,
                state.centers,
                state.labels,
                state.bounds,
                state.moves,
                scratch,
                task,
                counters[SECOND],
                counters[BOUNDED] != 0,
            )
            for counter, amount in (
                (MOVED, state.moves.counts[task, 0]),
                (TIES, ties),
                (WORK, work),
                (RECHECKS, rechecks),
            ):
                if amount:
                    atomic_add(counters, counter, amount)
        else:
            task = take_task(state.cursors, stage, summing, thread)
            start, stop = clusters * task // summing, clusters * (task + 1) // summing
            sum_moves(
                state.rows,
                state.moves,
                state.centers.exact,
                state.sums,
                sorting,
                start,
                stop,
            )
        atomic_add(counters, COMPLETED, 1)
