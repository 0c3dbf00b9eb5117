"""Fills empty clusters on shards, by the engine's usual rule applied to the few farthest rows."""

from functools import partial
from typing import NamedTuple

import numpy as np

from kmeansd.engine.assignment.empty_clusters import fill_empty_clusters
from kmeansd.engine.encoder import Encoder
from kmeansd.engine.kernels.sums import SIZE, Sums
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.sharded.shards import HeldShard, Shards


class _Farthest(NamedTuple):
    """Distinct rows far from their centers, each with the number and weight of its copies."""

    points: Floats
    labels: Ints
    squared: Floats
    copies: Floats
    weights: Floats

    def top(self, count: int) -> "_Farthest":
        """Merges equal rows and returns the `count` farthest. In a tie, the lexicographically least
        wins.
        """
        _, firsts, groups = np.unique(
            self.points + 0.0, axis=0, return_index=True, return_inverse=True
        )
        best = np.argsort(-self.squared[firsts], kind="stable")[:count]
        totals = (np.bincount(groups, each)[best] for each in (self.copies, self.weights))
        rows = firsts[best]
        return _Farthest(self.points[rows], self.labels[rows], self.squared[rows], *totals)


def refill(shards: Shards, encoder: Encoder, centers: Floats, sums: Sums, control: Control) -> bool:
    """Moves far rows into the empty clusters of `sums`, and returns whether any row moved.

    It takes one more pass over the shards, but only if a cluster is empty.
    """
    k, sizes = len(centers), sums.totals[:, SIZE]
    if sizes.all():
        return False
    # The k farthest distinct rows are enough: each empty cluster takes one, and each other
    # cluster withholds at most one, its last.
    far = None
    for more in filter(None, shards.map(partial(_far, encoder=encoder, centers=centers), control)):
        far = _Farthest(*map(np.concatenate, zip(far, more, strict=True))).top(k) if far else more
    if far is None:
        return False

    # A row at no distance stands for the rest of each cluster that has more rows than these.
    rest = np.flatnonzero(sizes > np.bincount(far.labels, far.copies, k))
    weights = np.concatenate([far.weights, np.ones(len(rest))])
    points = DensePoints(np.concatenate([far.points, centers[rest]]), weights, control)
    before = np.concatenate([far.labels, rest]).astype(np.int32)
    after = before.copy()
    fill_empty_clusters(points, after, np.pad(far.squared, (0, len(rest))), np.arange(k))
    points.update_sums(sums, before, after, centers)
    return bool((after != before).any())


def _far(held: HeldShard, encoder: Encoder, centers: Floats) -> _Farthest | None:
    """Returns one shard's k farthest distinct rows, or None if all lie on their centers."""
    points, (labels, squared) = held.encoded(encoder), held.nearest(encoder, centers)
    least = np.unique(squared)[-len(centers) :].min(initial=np.inf)
    rows = np.flatnonzero((squared >= least) & (squared > 0))
    if not len(rows):
        return None
    found = points.take(rows), labels[rows], squared[rows], np.ones(len(rows)), points.weights[rows]
    return _Farthest(*found).top(len(centers))
