"""The rule that every algorithm follows when a cluster has no rows."""

import numpy as np

from kmeansd.engine.points.duplicates import greatest_row
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints


def fill_empty_clusters(points: PointSet, labels: Ints, distances: Floats, clusters: Ints) -> None:
    """Changes `labels` in place, so that each of `clusters` that is empty gets a row.

    Each in turn takes the row that is farthest from its own center, by `distances`. The row's
    duplicates go with it, as they would if they were one weighted row. No cluster gives up its last
    rows, and no row at distance 0 is taken, so a cluster may stay empty.
    """
    sizes = np.bincount(labels, minlength=clusters.max(initial=0) + 1)
    empty = clusters[sizes[clusters] == 0].tolist()
    remaining = distances.copy() if empty else distances
    while empty and remaining.max() > 0:
        points.control.check()
        farthest = greatest_row(points, remaining)
        tied = np.flatnonzero(remaining == remaining[farthest])
        group = tied[points.keys(tied) == points.keys([farthest])]
        remaining[group] = 0
        if len(group) < sizes[labels[farthest]]:
            sizes[labels[farthest]] -= len(group)
            labels[group] = empty.pop(0)
