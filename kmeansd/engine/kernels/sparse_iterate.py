"""Lloyd's iterations on sparse rows, run by any number of threads at once.

Each iteration is a round of tasks (see `rounds.py`). One judges the last assignment. Then one for
each LANES clusters enters their moves in the table. Then several assign the rows.
"""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.kernels.atomics import atomic_add
from kmeansd.engine.kernels.jit import inline, kernel
from kmeansd.engine.kernels.rounds import (
    ASSIGNED,
    ASSIGNING,
    COMPLETED,
    FINAL,
    LAST_SSE,
    MOVED,
    ONE_PASS,
    PHASE,
    RUNNING,
    SSE,
    STATUS,
    SUMS_INEXACT,
    TIES,
    apply_stopping_rule,
    begin_assignment,
    claim_stage,
    take_task,
)
from kmeansd.engine.kernels.simd import LANES, splat, store
from kmeansd.engine.kernels.sparse_rows import CANCELED, SparseRows, weight_of
from kmeansd.engine.kernels.sparse_table import (
    TALLIES,
    Table,
    TopTwo,
    list_close_calls,
    move_rows,
    score_rows,
)
from kmeansd.engine.runtime.arrays import Floats, Ints


class SparseState(NamedTuple):
    """Everything that the threads of one loop share."""

    rows: SparseRows
    table: Table
    top: TopTwo  # the last assignment
    members: Ints  # (rows,): the cluster whose sum each row is in, or -1
    before: Ints  # (rows,): the same, an iteration earlier
    close_calls: Ints  # (rows,), of which the first TIES are filled
    taken: Ints  # (k,): room to mark the clusters that have rows
    counters: Ints  # (COUNTERS,); WORK counts the passes
    cursors: Ints  # (threads, 8): how much of a thread's share of each stage is taken
    scalars: Floats  # (SCALARS,)
    stopped: Ints  # (1,): set from outside to cancel
    assigning: int  # how many tasks a pass over the rows is cut into


@inline
def _tally(state: SparseState) -> bool:
    """Records the last assignment's SSE, its number of moves and its close calls.

    Returns whether the table was precise enough, both for every label and for the SSE.
    """
    rows, top, counters, scalars = state.rows, state.top, state.counters, state.scalars
    sse, squares, moved = 0.0, 0.0, 0
    for row in range(top.labels.size):
        sse += weight_of(rows, row) * top.squared[row]
        squares += weight_of(rows, row) * rows.squares[row]
        moved += top.labels[row] != state.members[row]
    scalars[LAST_SSE], scalars[SSE], counters[MOVED] = scalars[SSE], sse, moved
    counters[TIES] = list_close_calls(rows, state.table, top.gaps, state.close_calls)
    return counters[TIES] == 0 and sse > CANCELED * squares


@inline
def _has_empty_cluster(labels: Ints, taken: Ints) -> bool:
    """Returns whether some cluster has no rows. `taken` is working memory, (k,)."""
    for cluster in range(taken.size):
        taken[cluster] = 0
    empty = taken.size
    for row in range(labels.size):
        empty -= 1 - taken[np.uint64(labels[row])]
        taken[np.uint64(labels[row])] = 1
        if not empty:
            return False
    return True


@inline
def _between_passes(state: SparseState) -> int:
    """Applies the stopping rule and, if the loop goes on, accepts the labels and begins a pass.

    Returns RUNNING, or the status with which the threads must leave. PHASE records how far it got,
    so it can be called again after any pause.
    """
    counters, labels = state.counters, state.top.labels
    final = counters[PHASE] & FINAL
    if counters[PHASE] - final == ASSIGNING:
        counters[PHASE] = ASSIGNED + final
        if not _tally(state):
            return SUMS_INEXACT
    if counters[PHASE] - final == ASSIGNED:
        has_empty_cluster = _has_empty_cluster(labels, state.taken)
        status = apply_stopping_rule(counters, state.scalars, has_empty_cluster)
        if status != RUNNING:
            return status
        for row in range(labels.size):
            state.before[row], state.members[row] = state.members[row], labels[row]
    begin_assignment(counters, state.cursors, ONE_PASS)
    return RUNNING


@inline
def _clear_lanes(table: Table, first: int) -> None:
    """Zeroes the sums and tallies of the LANES clusters from `first` on."""
    for line in range(first, table.lanes.size, table.lanes.shape[1]):
        store(table.lanes, line, splat(0.0))
    for name in range(TALLIES):
        for lane in range(first, min(first + LANES, table.k)):
            table.tallies[name, lane] = 0


@kernel
def iterate_sparse(state: SparseState, no_distances: Floats, scores: Floats, thread: int) -> None:
    """Does tasks of Lloyd's loop until it is cancelled, or STATUS gives a reason to return.

    Every thread calls this with the same `state`, and with its own number and `scores`, which is
    working memory of k padded to whole vectors. `no_distances` is an empty matrix for `score_rows`,
    passed in because a kernel cannot allocate.
    """
    rows, table, counters = state.rows, state.table, state.counters
    count, moving, assigning = rows.squares.size, scores.size // LANES, state.assigning
    while True:
        stage = claim_stage(counters, state.stopped, moving, assigning)
        if stage < 0:
            return
        if stage == 0:
            atomic_add(counters, STATUS, _between_passes(state))
        elif stage == 1:
            first = take_task(state.cursors, stage, moving, thread) * LANES
            if state.before[0] < 0 <= state.members[0]:  # The sums start afresh.
                _clear_lanes(table, first)
            move_rows(rows, table, state.before, state.members, first, first + LANES)
        else:
            task = take_task(state.cursors, stage, assigning, thread)
            start, stop = count * task // assigning, count * (task + 1) // assigning
            score_rows(rows, table, state.top, no_distances, scores, start, stop)
        atomic_add(counters, COMPLETED, 1)
