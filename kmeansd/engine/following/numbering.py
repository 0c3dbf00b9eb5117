"""Numbers clusters so that as many rows as possible keep the labels that they had."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from kmeansd.engine.runtime.arrays import Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The rows from each old cluster to each new one, as (earlier k, k). At large k, most are 0.
Flows: TypeAlias = "csr_array"
# Renumbering can move a row that lies on a tie, and so call for another renumbering.
MOST_RENUMBERINGS = 4


def flows_between(old: Ints, new: Ints, shape: tuple[int, int]) -> Flows:
    """Counts the rows that have each pair of an old label and a new one."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(old), np.int64), (old, new)), shape)


def best_order(flows: Flows, groups: Ints) -> Ints:
    """Returns the order of the new clusters that leaves the most rows with their old label.

    A cluster only takes the place of one that has the same value in `groups`. Of equally good
    orders, it takes one that moves the fewest clusters.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    k, table = len(groups), flows.tocoo()
    every = np.arange(k)
    allowed = table.row < k
    allowed[allowed] = groups[table.row[allowed]] == groups[table.col[allowed]]
    clusters, places = table.col[allowed], table.row[allowed]
    # One row outweighs all the clusters' preference for staying. Cluster i may also go without a
    # place, to column k + i. The solver takes no weight of 0, so each has 1 added.
    weights = np.concatenate([table.data[allowed] * (k + 1), np.ones(k), np.zeros(k)])
    edges = np.concatenate([clusters, every, every]), np.concatenate([places, every, k + every])
    graph = csr_array((weights, tuple(each.astype(np.int32) for each in edges)), (k, 2 * k))
    graph.data += 1
    matched = min_weight_full_bipartite_matching(graph, maximize=True)[1]

    order = np.full(k, -1)
    order[matched[matched < k]] = every[matched < k]
    left, free = every[matched >= k], every[order < 0]
    order[free[np.argsort(groups[free], kind="stable")]] = left[
        np.argsort(groups[left], kind="stable")
    ]
    return order


def settled_order(flows_under: Callable[[Ints], Flows], groups: Ints) -> tuple[Ints, Flows]:
    """Returns the best order of the new clusters, and the flows under it.

    `flows_under` labels the rows with the clusters in a given order, and returns their flows. Its
    last call is with the order that is returned.
    """
    order = unmoved = np.arange(len(groups))
    flows = flows_under(order)
    for _ in range(MOST_RENUMBERINGS):
        better = best_order(flows, groups)
        if np.array_equal(better, unmoved):
            break
        order = order[better]
        flows = flows_under(order)
    return order, flows
