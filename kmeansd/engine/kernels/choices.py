"""The kernels that give rows with loads their first clusters, and others to choose from."""

import numpy as np

from kmeansd.engine.kernels.atomics import atomic_read
from kmeansd.engine.kernels.jit import kernel
from kmeansd.engine.kernels.move_graph import Costs, cost_everywhere
from kmeansd.engine.runtime.arrays import Floats, Ints

# The two things that a cluster's limits count, as the first index of the arrays that hold both.
LOAD, SIZE = 0, 1
_BEYOND_ANY_LOAD = 2.0**52


@kernel
def list_choices(
    costs: Costs,
    loads: Floats,
    most: Floats,
    rows: Ints,
    clusters: Ints,
    scores: Floats,
    scratch: Floats,
) -> None:
    """Fills a line of `clusters` for each of `rows` with its best clusters, the best first.

    They are ranked by `scores`: the row's cost there, plus its load times the price. The score is
    infinite if the load alone is over the cluster's entry in `most`.
    """
    width = clusters.shape[1]
    for line in range(rows.size):
        row, listed, worst = rows[line], 0, np.inf
        cost_everywhere(costs, row, scratch)
        load = loads[row]
        for cluster in range(most.size):
            score = scratch[cluster] + load * costs.prices[cluster]
            if score >= worst and listed == width:
                continue
            if load > most[cluster]:
                if listed == width:
                    continue
                score = np.inf
            slot = min(listed, width - 1)
            while slot and scores[line, slot - 1] > score:
                scores[line, slot] = scores[line, slot - 1]
                clusters[line, slot] = clusters[line, slot - 1]
                slot -= 1
            scores[line, slot], clusters[line, slot] = score, cluster
            listed = min(listed + 1, width)
            worst = scores[line, listed - 1]


@kernel
def deal_rows(
    loads: Floats,
    rows: Ints,
    least: Floats,
    most: Floats,
    totals: Floats,
    labels: Ints,
    stopped: Ints,
) -> None:
    """Gives each of `rows` in turn to the cluster that is furthest short of its least load, or else
    to the one with the most room.

    It keeps to the limits on sizes, but may break those on loads. `least`, `most` and `totals` are
    (2, k), and `totals` must hold zeros.
    """
    k, lacking = totals.shape[1], 0.0
    for cluster in range(k):
        lacking += least[SIZE, cluster]
    for dealt in range(rows.size):
        if atomic_read(stopped, 0):
            return
        load, chosen, greatest = loads[rows[dealt]], 0, -np.inf
        for cluster in range(k):
            size = totals[SIZE, cluster]
            needed_elsewhere = size >= least[SIZE, cluster] and lacking >= rows.size - dealt
            if size >= most[SIZE, cluster] or needed_elsewhere:
                continue
            room = most[LOAD, cluster] - totals[LOAD, cluster]
            need = least[LOAD, cluster] - totals[LOAD, cluster]
            claim = _BEYOND_ANY_LOAD + need if need > 0 and load <= room else room
            if claim > greatest:
                chosen, greatest = cluster, claim
        lacking -= totals[SIZE, chosen] < least[SIZE, chosen]
        labels[rows[dealt]] = chosen
        totals[LOAD, chosen] += load
        totals[SIZE, chosen] += 1
