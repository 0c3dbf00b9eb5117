"""Rows that join or leave clusters: listed as a pass goes, and summed by cluster."""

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
    """A thread's room to sort a batch of moves, so that a cluster's sum can stay in registers."""

    clusters: Ints  # (SORTED_AT_ONCE,)
    rows: Ints  # (SORTED_AT_ONCE,)
    sorted_rows: Ints  # (SORTED_AT_ONCE,)
    ends: Ints  # (k,): of each cluster's, in `sorted_rows`


class Moves(NamedTuple):
    """Each task of a pass has `room` positions to label, and as many entries to fill."""

    left: Ints  # (positions,): the cluster; empty if moves are only counted
    joined: Ints  # (positions,)
    rows: Ints  # (positions,)
    counts: Ints  # (tasks, 8): a cache line each, with the count first
    room: int


@inline
def note_moves(moves: Moves, task: int, left: Any, joined: Any, rows: Any, moved: int) -> None:
    """The three vectors are those of one strip, and `moved` is a mask of their lanes."""
    entry = task * moves.room + moves.counts[np.uint64(task), 0]
    moves.counts[np.uint64(task), 0] += count_bits(moved)
    if moves.rows.size:
        append_lanes(moves.left, entry, left, moved)
        append_lanes(moves.joined, entry, joined, moved)
        append_lanes(moves.rows, entry, rows, moved)


@inline
def _sort_by_cluster(rows: Rows, sorting: Sorting, count: int, start: int, stop: int) -> None:
    """Meanwhile the start of each row is fetched."""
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
    """The first `count` rows of `sorting`, whose clusters lie from `start` to `stop`."""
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
    """Enter the last assignment's moves for clusters `start` to `stop`.

    Threads share the clusters, not the rows, so each sum is added up in one order. For the same
    reason a batch ends after so many moves of all clusters.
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
    """Put each chosen row into its cluster, or with a sign of -1 take it out."""
    for first in range(0, chosen.size, SORTED_AT_ONCE):
        count = min(SORTED_AT_ONCE, chosen.size - first)
        for index in range(count):
            at = np.uint64(first + index)
            sorting.rows[index], sorting.clusters[index] = chosen[at], clusters[at]
        _add_batch(rows, sorting, count, centers, sums, sign, widen(0), sorting.ends.size)
