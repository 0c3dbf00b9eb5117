"""The rows that change cluster: a pass lists them, and then they are entered in the sums."""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.lanes import append_lanes, bits, count_bits, first_lanes
from kmeansd.engine.kernels.rows import ROWS_AHEAD, Rows, fetch_cell
from kmeansd.engine.kernels.simd import STRIP, load
from kmeansd.engine.kernels.sums import Sums, add_listed
from kmeansd.engine.runtime.arrays import Floats, Ints

SORTED_AT_ONCE = 2048


class Sorting(NamedTuple):
    """One thread's memory for sorting a batch of moves by cluster.

    Once they are sorted, a cluster's sum can stay in registers while its rows are added.
    """

    clusters: Ints  # (SORTED_AT_ONCE,)
    rows: Ints  # (SORTED_AT_ONCE,)
    sorted_rows: Ints  # (SORTED_AT_ONCE,)
    ends: Ints  # (k,): where each cluster's rows end in `sorted_rows`


class Moves(NamedTuple):
    """The rows that changed cluster in the last pass, listed task by task.

    Each task labels up to `room` positions, and lists its moves from entry `task * room` on.
    """

    left: Ints  # (positions,): the cluster that the row left; empty if moves are only counted
    joined: Ints  # (positions,)
    rows: Ints  # (positions,)
    counts: Ints  # (tasks, 8): a cache line for each task, which starts with its number of moves
    room: int


@inline
def note_moves(moves: Moves, task: int, left: Any, joined: Any, rows: Any, moved: int) -> None:
    """Adds a strip's moves to the task's list, or only counts them if there is no list.

    The vectors `left`, `joined` and `rows` hold the strip's old labels, new labels and row numbers.
    `moved` is a bit mask of the lanes that changed.
    """
    entry = task * moves.room + moves.counts[np.uint64(task), 0]
    moves.counts[np.uint64(task), 0] += count_bits(moved)
    if moves.rows.size:
        append_lanes(moves.left, entry, left, moved)
        append_lanes(moves.joined, entry, joined, moved)
        append_lanes(moves.rows, entry, rows, moved)


@inline
def _sort_by_cluster(rows: Rows, sorting: Sorting, count: int, start: int, stop: int) -> None:
    """Sorts the first `count` of `sorting.rows` by cluster into `sorted_rows`, and sets `ends`.

    Their clusters must lie from `start` to `stop`. Meanwhile the start of each row is fetched.
    """
    ends = sorting.ends
    for cluster in range(start, stop):
        ends[np.uint64(cluster)] = 0
    for index in range(count):
        ends[np.uint32(sorting.clusters[index])] += 1
        fetch_cell(rows, widen(sorting.rows[index]), 0)
    offset = 0
    for cluster in range(start, stop):
        offset, ends[np.uint64(cluster)] = offset + ends[np.uint64(cluster)], offset
    for index in range(count):
        key = np.uint32(sorting.clusters[index])
        sorting.sorted_rows[np.uint32(ends[key])] = sorting.rows[index]
        ends[key] += 1


@inline
def _add_batch(
    rows: Rows,
    sorting: Sorting,
    count: int,
    centers: Floats,
    sums: Sums,
    sign: float,
    start: int,
    stop: int,
) -> None:
    """Adds the first `count` rows of `sorting` to their clusters' sums, or takes them out.

    A `sign` of -1 takes them out. Their clusters must lie from `start` to `stop`.
    """
    _sort_by_cluster(rows, sorting, count, start, stop)
    listed, begin = sorting.sorted_rows[:count], widen(0)
    for cluster in range(start, stop):
        end = widen(sorting.ends[np.uint64(cluster)])
        for first in range(begin, end, ROWS_AHEAD):
            last = min(first + ROWS_AHEAD, end)
            add_listed(rows, listed, first, last, centers, sums, cluster, sign)
        begin = end


@inline
def sum_moves(
    rows: Rows, moves: Moves, centers: Floats, sums: Sums, sorting: Sorting, start: int, stop: int
) -> None:
    """Updates the sums of clusters `start` to `stop` with the moves of the last pass.

    Threads divide the clusters between them, not the rows, so each sum is added up in the same
    order on any number of threads. For the same reason, where a batch ends depends on the moves of
    all clusters, and not just of these.
    """
    tasks = moves.counts.shape[0]
    for clusters, sign in ((moves.left, -1.0), (moves.joined, 1.0)):
        task = taken = 0
        while task < tasks:
            seen = count = 0
            while task < tasks and seen <= SORTED_AT_ONCE - STRIP:
                first, more = task * moves.room + taken, moves.counts[np.uint64(task), 0] - taken
                if more:
                    keys = load(clusters, first)
                    mine = bits(keys < stop) & ~bits(keys < start) & first_lanes(more)
                    append_lanes(sorting.clusters, count, keys, mine)
                    count = append_lanes(sorting.rows, count, load(moves.rows, first), mine)
                seen += min(more, STRIP)
                task, taken = (task, taken + STRIP) if more > STRIP else (task + 1, 0)
            if count:
                _add_batch(rows, sorting, count, centers, sums, sign, start, stop)


@kernel
def add_rows(
    rows: Rows,
    chosen: Ints,
    clusters: Ints,
    centers: Floats,
    sums: Sums,
    sign: float,
    sorting: Sorting,
) -> None:
    """Adds each chosen row to the sums of its cluster, or with a `sign` of -1 takes it out.

    `clusters[i]` is the cluster of row `chosen[i]`.
    """
    for first in range(0, chosen.size, SORTED_AT_ONCE):
        count = min(SORTED_AT_ONCE, chosen.size - first)
        for index in range(count):
            at = np.uint64(first + index)
            sorting.rows[index], sorting.clusters[index] = chosen[at], clusters[at]
        _add_batch(rows, sorting, count, centers, sums, sign, widen(0), sorting.ends.size)
