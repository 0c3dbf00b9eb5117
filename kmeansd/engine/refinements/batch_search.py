"""The default's search for wide rows and many clusters: breaths, between passes of moves.

On such rows, a breath of Lloyd's iterations would take a dozen full passes. So this search makes
Hartigan's moves in batches, and keeps more than k clusters until the end. Each breath replaces the
least useful ones with a smaller number of new ones.
"""

import numpy as np

from kmeansd.engine.algorithms.batch_transfers import BatchTransfers
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.refinements.breathing import least_useful
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.scaling import project_centers

BREATHS = 6
SPARE_SHARE = 1 / 8  # The first breath adds this share of k, and each later one adds fewer.
PASSES_A_BREATH = 2
SETTLING_PASSES = 4


def search_in_batches(
    points: DensePoints, centers: Floats, labels: Ints, packing: int, rng: np.random.Generator
) -> Floats:
    """Returns as many centers as it was given, improved by breaths and by moves in batches.

    `labels` are the rows' clusters under `centers`, and `packing` comes from `choose_packing`.
    """
    k, control = len(centers), points.control
    transfers = BatchTransfers(points, packing, rng)
    transfers.add_clusters(np.arange(points.rows), labels)
    transfers.run(1)
    for breath in range(BREATHS):
        if control.out_of_time():
            break
        spares = int(k * SPARE_SHARE * (1 - breath / BREATHS))
        surplus = _surplus_clusters(transfers, k)
        errors = np.where(np.isin(transfers.labels, surplus), 0, transfers.costs()[0])
        # Splitting the worst clusters never reaches a remote group whose cluster has a modest
        # error, so remote rows take turns with it.
        choose = _remote_rows if breath % 2 else _rows_in_worst_clusters
        seeds = choose(transfers, errors, spares, rng)
        transfers.add_clusters(seeds, np.arange(len(seeds)))
        transfers.remove_clusters(surplus)
        transfers.run(PASSES_A_BREATH)
        control.advance((breath + 1) / (BREATHS + 1))
    transfers.remove_clusters(_surplus_clusters(transfers, k))
    transfers.run(1 if control.out_of_time() else SETTLING_PASSES)
    # Too few clusters are left only if rows repeat. The first centers then make up the number, and
    # the algorithm fills any clusters that are empty.
    found = np.vstack([transfers.centers, centers])[:k]
    return project_centers(points, found)


def _surplus_clusters(transfers: BatchTransfers, k: int) -> list[int]:
    """Returns the least useful clusters, as many as there are beyond k.

    A cluster's utility is what it would cost its rows to join the clusters that the last pass
    proposed for them. Its neighbor is the one that was proposed most often.
    """
    count, labels, targets = len(transfers.centers), transfers.labels, transfers.targets
    errors, joining = transfers.costs()
    utilities = np.bincount(labels, transfers.points.weigh(np.maximum(joining - errors, 0)), count)

    def neighbor_of(cluster: int) -> int:
        transfers.points.control.check()
        proposed = targets[labels == cluster]
        return int(np.bincount(proposed[proposed != cluster], minlength=1).argmax())

    return least_useful(utilities, count - k, neighbor_of)


def _remote_rows(
    transfers: BatchTransfers, errors: Floats, count: int, rng: np.random.Generator
) -> Ints:
    """Returns the numbers of up to `count` rows, drawn by weight times their `errors`."""
    return np.unique(transfers.points.draw(rng, count, errors))


def _rows_in_worst_clusters(
    transfers: BatchTransfers, errors: Floats, count: int, rng: np.random.Generator
) -> Ints:
    """Returns the number of a random row from each of the `count` clusters of greatest error."""
    labels, shuffled = transfers.labels, rng.permutation(len(errors))
    members = shuffled[np.unique(labels[shuffled], return_index=True)[1]]
    cluster_errors = np.bincount(labels, transfers.points.weigh(errors))
    return members[np.argsort(-cluster_errors, stable=True)[:count]]
