"""The kernel that meets size limits at the least cost, by moving rows between clusters.

It uses successive shortest paths (Ahuja, Magnanti and Orlin 1993) on the graph of the clusters.
Every row is, and stays, in the cluster where its cost plus the cluster's price is least. Each
cluster has a quota within its limits: the upper limit if its price is above 0, and the lower if it
is below. The assignment is optimal once every cluster holds its quota. One more node, number k, is
the pool, through which clusters pass quota to each other for free.
"""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.kernels.atomics import atomic_read
from kmeansd.engine.kernels.jit import inline, kernel
from kmeansd.engine.kernels.lanes import bits, least, lowest_bit
from kmeansd.engine.kernels.move_graph import Costs, MoveGraph, move_cheapest, refill_edge
from kmeansd.engine.kernels.simd import LANES, lesser, load, select, splat, store
from kmeansd.engine.runtime.arrays import Floats, Ints


class Quotas(NamedTuple):
    """Each cluster's limits, the number of rows within them that it is to have, and its price."""

    least: Ints  # (k,)
    most: Ints  # (k,)
    quotas: Ints  # (k,)
    excess: Ints  # (k + 1,): size less quota; for the pool, the quotas' sum less the row count
    prices: Floats  # (width,): entry k is the pool's, from which the others are measured


class Search(NamedTuple):
    """Working memory for Dijkstra's search.

    Each array but `scratch` has an entry for each node: k + 1, padded to whole vectors.
    """

    distances: Floats  # infinite once a node is settled
    open_prices: Floats  # the prices, but infinite once a node is settled
    parents: Floats
    settled: Floats  # the distances of the settled nodes
    edge_costs: Floats  # along the path, by the node that the edge leads to
    scratch: Floats  # (k padded,): a row's costs


@inline
def _link_to_pool(graph: MoveGraph, quotas: Quotas, cluster: int) -> None:
    """Opens or closes a cluster's edges to and from the pool, as its quota can rise or fall."""
    pool, quota = quotas.quotas.size, quotas.quotas[cluster]
    graph.cheapest[cluster, pool] = 0.0 if quota < quotas.most[cluster] else np.inf
    graph.cheapest[pool, cluster] = 0.0 if quota > quotas.least[cluster] else np.inf


@inline
def _find_path(graph: MoveGraph, quotas: Quotas, search: Search, source: int) -> int:
    """Returns the node nearest to `source` that is short of rows, or -1 if none can be reached.

    The path, found by Dijkstra's search, is left in `search.parents` and `search.edge_costs`.
    Prices are raised until a move along it loses nothing.
    """
    prices, width = quotas.prices, quotas.prices.size
    for first in range(0, width, LANES):
        store(search.distances, first, splat(np.inf))
        store(search.settled, first, splat(np.inf))
        store(search.open_prices, first, load(prices, first))
    node, distance = source, 0.0
    while quotas.excess[node] >= 0:
        search.settled[node] = distance
        search.distances[node] = search.open_prices[node] = np.inf
        nearest, firsts, base = splat(np.inf), splat(0.0), distance - prices[node]
        for first in range(0, width, LANES):
            known = load(search.distances, first)
            through = load(graph.cheapest, node * width + first) + load(search.open_prices, first)
            through = through + base
            parents = select(through < known, np.float64(node), load(search.parents, first))
            known = lesser(through, known)
            store(search.parents, first, parents)
            store(search.distances, first, known)
            firsts = select(known < nearest, np.float64(first), firsts)
            nearest = lesser(known, nearest)
        shortest = least(nearest)
        if not shortest < np.inf:
            return -1
        winners = nearest == shortest
        block = least(select(winners, firsts, splat(np.inf)))
        node = int(block) + lowest_bit(bits(winners) & bits(firsts == block))
        distance = max(distance, shortest)
    for first in range(0, width, LANES):
        rise = splat(distance) - lesser(load(search.settled, first), distance)
        store(prices, first, load(prices, first) + rise)
    target = node
    while node != source:
        parent = int(search.parents[node])
        search.edge_costs[node], node = graph.cheapest[parent, node], parent
    return target


@inline
def _is_open(costs: Costs, graph: MoveGraph, search: Search, source: int, node: int) -> bool:
    """Returns whether each edge of the path to `node` has a move at the cost that was counted on.

    An edge whose queue has run out is refilled on the way.
    """
    pool = len(costs.centers)
    while node != source:
        parent = int(search.parents[node])
        if graph.cheapest[parent, node] > search.edge_costs[node]:
            return False
        if parent != pool and node != pool and graph.heads[parent, node] < 0:
            refill_edge(costs, graph, parent, node)
        else:
            node = parent
    return True


@kernel
def meet_quotas(
    costs: Costs, graph: MoveGraph, quotas: Quotas, search: Search, stopped: Ints
) -> None:
    """Moves rows along cheapest paths until every cluster holds its quota.

    It updates `graph`, with its labels, and `quotas` in place. Some excess is left only if
    `stopped` is set, or if the limits cannot be met.
    """
    pool, excess, left = len(costs.centers), quotas.excess, 0
    for cluster in range(pool + 1):
        left += max(excess[cluster], 0)
        if cluster < pool:
            _link_to_pool(graph, quotas, cluster)
    source = 0
    while left:
        # The sources take turns, so that no price overshoots.
        source = source + 1 if source < pool else 0
        if excess[source] <= 0:
            continue
        target = _find_path(graph, quotas, search, source)
        if target < 0 or atomic_read(stopped, 0):
            return
        # Rows that cost the same take the same path, without Dijkstra's search being run again.
        while excess[source] and excess[target] and _is_open(costs, graph, search, source, target):
            node = target
            while node != source:
                parent = int(search.parents[node])
                if pool in (parent, node):
                    cluster = min(parent, node)
                    quotas.quotas[cluster] += 1 if node == pool else -1
                    _link_to_pool(graph, quotas, cluster)
                else:
                    move_cheapest(costs, graph, parent, node, search.scratch)
                node = parent
            excess[source] -= 1
            excess[target] += 1
            left -= 1
            if atomic_read(stopped, 0):
                return
