"""The stopping rule of every loop, and the way that threads take turns in the compiled ones.

An iteration is a round of tasks in three stages, numbered from 0, of which the first is a single
task. Threads claim tasks in order, and a task waits until the stage before it is complete. Which
thread does what has no effect on the result, and if a thread never starts, the others do its share.
"""

from kmeansd.engine.kernels.atomics import atomic_add, atomic_claim, atomic_read, yield_processor
from kmeansd.engine.kernels.jit import inline
from kmeansd.engine.runtime.arrays import Floats, Ints

# Indices into a loop's counters. The first two count tasks over all rounds. Threads contend for
# them, so they have a cache line each.
CLAIMED, COMPLETED = 0, 8
# STATUS and PHASE hold the values below. REFILLED is 1 if empty clusters were given rows since the
# last iteration was counted.
STATUS, PHASE, ITERATIONS, CONVERGED, REFILLED = range(16, 21)
# In the last assignment: the rows that changed cluster, and those that may tie between two centers.
MOVED, TIES = 24, 25
WORK = 26  # the work done so far, in the loop's own unit
# The caller sets these: the most iterations to run, and the WORK at which to pause.
LIMIT, PAUSE_AT = 32, 33
COUNTERS = 40  # the length of the array
# The indices that are left for a loop's own totals and settings.
MORE_TOTALS, MORE_SETTINGS = range(WORK + 1, LIMIT), range(PAUSE_AT + 1, COUNTERS)

# Every pass adds at least this much to WORK, so a pause that is set this far ahead comes after one
# pass.
ONE_PASS = 1

# Indices into a loop's scalars. The SSEs are those of the last assignment, the one before it, the
# greatest since the clusters were last summed afresh, and the first of the run.
SSE, LAST_SSE, PEAK_SSE, INITIAL_SSE, TOLERANCE = range(5)
SCALARS = 5

# The values of STATUS. Any but RUNNING says why the threads returned to the caller.
RUNNING, FINISHED, PAUSED, EMPTY_CLUSTER, SUMS_INEXACT = range(5)

# The values of PHASE: an assignment is due, is under way, or has been made.
UNASSIGNED, ASSIGNING, ASSIGNED = range(3)
FINAL = 4  # a flag that is added to PHASE if no update is to follow this assignment

SPINS_BEFORE_YIELDING = 2000


@inline
def claim_stage(counters: Ints, stopped: Ints, second: int, third: int) -> int:
    """Waits until a task is ready and claims it. Returns its stage, or -1 if the thread must leave.

    It must leave once `stopped` is set or STATUS is not RUNNING. `second` and `third` are the
    numbers of tasks in those stages. The caller adds 1 to COMPLETED when it has done the task.
    """
    spins = 0
    while not atomic_read(stopped, 0):
        claimed = atomic_read(counters, CLAIMED)
        # `turn` is the next task's position in its round, and `earlier` counts the round's tasks in
        # the stages before its own. It is ready once those, and all earlier rounds, are complete.
        turn = claimed % (1 + second + third)
        stage, earlier = (0, 0) if turn == 0 else (1, 1) if turn <= second else (2, 1 + second)
        ready = atomic_read(counters, COMPLETED) >= claimed - turn + earlier
        if atomic_read(counters, STATUS) != RUNNING:
            break
        if ready and atomic_claim(counters, CLAIMED, claimed):
            return stage
        spins += 1
        if spins > SPINS_BEFORE_YIELDING:
            yield_processor()
    return -1


@inline
def take_task(cursors: Ints, stage: int, tasks: int, thread: int) -> int:
    """Returns the number of a task in this stage that no thread has taken yet.

    The caller must have claimed one with `claim_stage`, so that one is sure to be left. The `tasks`
    are dealt to the threads in equal shares, and `cursors[thread, stage]` counts the tries at each
    share. A thread takes from its own share first, which is still in its cache from the last
    iteration.
    """
    threads = cursors.shape[0]
    while True:
        task = tasks * thread // threads + atomic_add(cursors, thread * cursors.shape[1] + stage, 1)
        if task < tasks * (thread + 1) // threads:
            return task
        thread = (thread + 1) % threads


def has_stalled(gain: float, cost: float, tolerance: float) -> bool:
    """Returns whether an iteration's gain is too small a share of the cost to go on for."""
    return gain <= tolerance * cost


def has_converged(settled: bool, stalled: bool, refilled: bool) -> bool:
    """Returns whether a run has converged: no row moved (`settled`), or the cost has stalled.

    A stall does not count if an empty cluster was just given rows, since the cost does not show
    yet what that cluster will gain.
    """
    return settled or (stalled and not refilled)


# The loops in Python call the two functions above. The kernels fold in these copies of them.
_has_stalled, _has_converged = inline(has_stalled), inline(has_converged)


@inline
def apply_stopping_rule(counters: Ints, scalars: Floats, has_empty_cluster: bool) -> int:
    """Decides what follows an assignment, and returns it as a status.

    RUNNING means that the centers are to move, and that another assignment is due. It updates
    ITERATIONS, CONVERGED and PHASE to match. After PAUSED or EMPTY_CLUSTER it has counted nothing,
    so the loop can be resumed.
    """
    if not (counters[ITERATIONS] or counters[REFILLED]):
        scalars[INITIAL_SSE] = scalars[SSE]
    settled = counters[ITERATIONS] > 0 and counters[MOVED] == 0
    if counters[PHASE] & FINAL:
        counters[CONVERGED] |= settled
        return FINISHED
    if counters[WORK] >= counters[PAUSE_AT]:
        return PAUSED
    if has_empty_cluster and not counters[REFILLED]:
        return EMPTY_CLUSTER
    gain = scalars[LAST_SSE] - scalars[SSE]
    stalled = counters[ITERATIONS] > 0 and _has_stalled(gain, scalars[SSE], scalars[TOLERANCE])
    counters[CONVERGED] = _has_converged(settled, stalled, counters[REFILLED] != 0)
    counters[ITERATIONS] += 1
    counters[REFILLED] = 0
    if settled:
        return FINISHED
    final = FINAL if counters[CONVERGED] or counters[ITERATIONS] == counters[LIMIT] else 0
    counters[PHASE] = UNASSIGNED + final
    return RUNNING


@inline
def begin_assignment(counters: Ints, cursors: Ints, work: int) -> None:
    """Resets the counters and the threads' cursors for a pass, and counts its work."""
    counters[PHASE] = ASSIGNING + (counters[PHASE] & FINAL)
    counters[MOVED] = counters[TIES] = 0
    counters[WORK] += work
    for thread in range(cursors.shape[0]):
        cursors[thread, 1] = cursors[thread, 2] = 0
