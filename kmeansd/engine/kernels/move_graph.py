"""The graph of the clusters, in which an edge is the cheapest move of a row from one to another.

A move costs the row's weight times the rise in its squared distance. It goes from the row's home
cluster to a target. Each edge keeps a queue of its few cheapest moves, and a floor: no move outside
the queue costs less than that. When the queue runs out, it is refilled from the home's rows.
"""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.atomics import atomic_read
from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.lanes import bits, lowest_bit
from kmeansd.engine.kernels.rows import (
    ROWS_AHEAD,
    Rows,
    fetch_row,
    load_cell,
    squared_distance,
    weight_of,
)
from kmeansd.engine.kernels.simd import LANES, fma, lesser, load, select, splat, store
from kmeansd.engine.runtime.arrays import Floats, Ints


class Costs(NamedTuple):
    """What is needed to find a row's cost in a cluster: its weight times its squared distance.

    Rows from number `counted` on weigh 0. They cost nothing anywhere, and are not stored in `rows`.
    """

    rows: Rows
    counted: int
    centers: Floats  # (k, columns)
    by_column: Floats  # (columns, k padded to whole vectors): the centers
    prices: Floats  # (width,), which is k + 1 padded likewise; infinite from index k on


class MoveGraph(NamedTuple):
    """For each pair of clusters, the rows that are cheapest to move from one to the other."""

    labels: Ints  # (rows,)
    members: Ints  # (rows,): the rows, cluster by cluster
    member_positions: Ints  # (rows,): where each row stands in `members`
    starts: Ints  # (k + 1,): where each cluster begins in `members`
    cursors: Ints  # (k,): where among a cluster's members its last refill stopped
    cheapest: Floats  # (k + 1, width): the cost of the cheapest queued move, or else the floor
    floors: Floats  # (k, k padded); minus infinity where there is no edge
    heads: Ints  # (k, k): the row of the cheapest queued move, or -1
    lengths: Ints  # (k, k)
    queued_rows: Ints  # (k, k, depth), the cheapest last; some may have left the cluster
    queued_costs: Floats  # (k, k, depth)


@inline
def _add_square(costs: Costs, offset: int, cell: float, squares: Any) -> Any:
    """Returns `squares` plus the squared differences between a cell and LANES centers' cells."""
    difference = load(costs.by_column, offset) - cell
    return fma(difference, difference, squares)


@inline
def cost_everywhere(costs: Costs, row: int, out: Floats) -> None:
    """Fills `out` with the row's cost in each cluster. Its size is k padded to whole vectors."""
    rows, width, first = costs.rows, out.size, 0
    if row >= costs.counted:
        for first in range(0, width, LANES):
            store(out, first, splat(0.0))
        return
    weight = weight_of(rows, row)
    while first + 4 * LANES <= width:  # Four sums at a time hide each other's latency.
        one = two = three = four = splat(0.0)
        for column in range(rows.columns):
            cell, offset = load_cell(rows, row, column), column * width + first
            one = _add_square(costs, offset, cell, one)
            two = _add_square(costs, offset + LANES, cell, two)
            three = _add_square(costs, offset + 2 * LANES, cell, three)
            four = _add_square(costs, offset + 3 * LANES, cell, four)
        for squares in (one, two, three, four):
            store(out, first, squares * weight)
            first += LANES
    while first < width:
        one = splat(0.0)
        for column in range(rows.columns):
            one = _add_square(costs, column * width + first, load_cell(rows, row, column), one)
        store(out, first, one * weight)
        first += LANES


@kernel
def list_members(graph: MoveGraph, gaps: Floats, reach: float, near: Ints) -> None:
    """Fills `graph.members` and `graph.member_positions` from the labels and `graph.starts`.

    In each cluster, the rows near a border come first: those whose gap to their second cheapest
    cluster is at most `reach`. They are counted in `near`, which must hold k zeros.
    """
    for cluster in range(near.size):
        graph.cursors[cluster] = graph.starts[cluster + 1]
    for row in range(gaps.size):
        home, is_near = np.uint64(graph.labels[row]), gaps[row] <= reach
        position = graph.starts[home] + near[home] if is_near else graph.cursors[home] - 1
        graph.members[np.uint64(position)], graph.member_positions[row] = row, position
        near[home] += is_near
        graph.cursors[home] -= not is_near


@inline
def _offer(graph: MoveGraph, home: int, target: int, row: int, cost: float) -> None:
    """Queues a move, which must cost less than the edge's floor.

    If the queue is full, the dearest move is left out, and its cost becomes the floor.
    """
    edge = np.uint64(home), np.uint64(target)
    rows, costs, slot = (
        graph.queued_rows[edge],
        graph.queued_costs[edge],
        widen(graph.lengths[edge]),
    )
    if slot < rows.size:
        graph.lengths[edge] += 1
        while slot and costs[slot - 1] < cost:
            rows[slot], costs[slot] = rows[slot - 1], costs[slot - 1]
            slot -= 1
    else:
        graph.floors[edge] = max(cost, costs[0])
        if cost >= costs[0]:
            return
        slot = 0
        while slot + 1 < rows.size and costs[slot + 1] > cost:
            rows[slot], costs[slot] = rows[slot + 1], costs[slot + 1]
            slot += 1
    rows[slot], costs[slot] = row, cost
    if slot == graph.lengths[edge] - 1:
        graph.heads[edge], graph.cheapest[edge] = row, cost


@inline
def _update_head(graph: MoveGraph, home: int, target: int) -> None:
    """Sets an edge's `heads` and `cheapest` from the cheapest queued row that is still at home.

    Cheaper ones, which have left the cluster, are dropped from the queue.
    """
    rows, slot = graph.queued_rows[home, target], graph.lengths[home, target] - 1
    while slot >= 0 and graph.labels[rows[slot]] != home:
        slot -= 1
    graph.lengths[home, target] = slot + 1
    graph.heads[home, target] = rows[slot] if slot >= 0 else -1
    graph.cheapest[home, target] = (
        graph.queued_costs[home, target, slot] if slot >= 0 else graph.floors[home, target]
    )


@inline
def _enter(costs: Costs, graph: MoveGraph, row: int, reach: float, scratch: Floats) -> None:
    """Enters a row's moves to the other clusters in the edges that leave its home.

    A move is offered to its queue if it loses no more than `reach`, counting the clusters' prices.
    Any other move only lowers its edge's floor.
    """
    home = widen(graph.labels[row])
    cost_everywhere(costs, row, scratch)
    own, line = scratch[home], reach + costs.prices[home]
    for first in range(0, scratch.size, LANES):
        moves, offset = load(scratch, first) - own, home * scratch.size + first
        floors, near = load(graph.floors, offset), moves + load(costs.prices, first) <= line
        store(graph.floors, offset, select(near, floors, lesser(floors, moves)))
        offered = bits(near) & bits(moves < floors)
        while offered:
            target = first + lowest_bit(offered)
            offered &= offered - 1
            _offer(graph, home, target, row, scratch[target] - own)


@inline
def _fetch_member(costs: Costs, graph: MoveGraph, position: int) -> None:
    """Fetches the row that stands ROWS_AHEAD after `position` in `graph.members`."""
    row = widen(graph.members[min(position + ROWS_AHEAD, graph.members.size - 1)])
    fetch_row(costs.rows, min(row, costs.counted - 1))


@kernel
def build_edges(
    costs: Costs,
    graph: MoveGraph,
    near: Ints,
    reach: float,
    scratch: Floats,
    stopped: Ints,
    start: int,
    stop: int,
) -> None:
    """Builds the queues of the edges that leave clusters `start` to `stop`.

    Only the first `near[cluster]` members of each are entered. The floors must already account for
    the others, as they do after `assign_at_prices`. It returns early if `stopped` is set.
    """
    k = len(costs.centers)
    for home in range(start, stop):
        for target in range(k):
            graph.lengths[home, target] = 0
        for position in range(graph.starts[home], graph.starts[home] + near[home]):
            if atomic_read(stopped, 0):
                return
            _fetch_member(costs, graph, position)
            _enter(costs, graph, widen(graph.members[position]), reach, scratch)
        for target in range(k):
            _update_head(graph, home, target)
        graph.cursors[home], graph.cheapest[home, home] = -1, np.inf


@inline
def refill_edge(costs: Costs, graph: MoveGraph, home: int, target: int) -> None:
    """Refills an edge's empty queue, and finds its floor anew, by measuring the home's rows."""
    rows, floor = costs.rows, graph.floors[home, target]
    start, size = graph.starts[home], graph.starts[home + 1] - graph.starts[home]
    graph.floors[home, target], index = np.inf, graph.cursors[home]
    for _ in range(size):
        index = index + 1 if index + 1 < size else 0
        _fetch_member(costs, graph, start + index)
        row, cost = widen(graph.members[start + index]), 0.0
        if row < costs.counted:
            there = squared_distance(rows, row, costs.centers, target)
            cost = weight_of(rows, row) * (there - squared_distance(rows, row, costs.centers, home))
        if cost < graph.floors[home, target]:
            _offer(graph, home, target, row, cost)
            # The floor is back at its old value, so the queue is full of moves that tie with it,
            # and no row left can be cheaper.
            if graph.floors[home, target] <= floor:
                break
    graph.cursors[home] = index
    _update_head(graph, home, target)


@inline
def move_cheapest(costs: Costs, graph: MoveGraph, home: int, target: int, scratch: Floats) -> None:
    """Moves the row at the head of an edge from `home` to `target`, and updates the graph."""
    row, members = widen(graph.heads[home, target]), graph.members
    graph.labels[row] = target
    # The row crosses each boundary between the two, by swapping with the row beside it.
    step = 1 if target > home else -1
    for cluster in range(home, target, step):
        boundary = cluster + (step > 0)
        position = graph.starts[boundary] - (step > 0)
        other, old = members[position], graph.member_positions[row]
        members[old], graph.member_positions[other] = other, old
        members[position], graph.member_positions[row] = row, position
        graph.starts[boundary] -= step
    for cluster in range(len(costs.centers)):
        if graph.heads[home, cluster] == row:
            _update_head(graph, home, cluster)
    _enter(costs, graph, row, np.inf, scratch)
