"""Measures that set the centers against the true ones."""

import numpy as np

from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.measures.partition import Partition, Undefined
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.runtime.control import Control


def centroid_index(centers: Floats, true_centers: Floats, control: Control | None = None) -> int:
    """Returns the Centroid Index, which is 0 if the two sets of centers match one to one.

    Each center is mapped to the nearest in the other set, and one that nothing maps to is an
    orphan. The index is the number of orphans in whichever set has more.
    """
    ours, theirs = (np.array(each, dtype=float, order="C") for each in (centers, true_centers))

    def orphans(sources: Floats, targets: Floats) -> int:
        chosen, _ = nearest(DensePoints(sources, None, control or Control(1)), targets)
        return len(targets) - len(np.unique(chosen))

    return max(orphans(ours, theirs), orphans(theirs, ours))


def misplaced_centers(partition: Partition) -> float:
    """Returns the Centroid Index of the partition's centers against the true ones."""
    return centroid_index(partition.centers, _true_centers(partition), partition.points.control)


def epsilon_ratio(partition: Partition) -> float:
    """Returns how far the SSE exceeds that of the true centers, as a share of the latter."""
    weights = partition.points.weights
    _, true_squared = nearest(partition.points, _true_centers(partition))
    true_sse = (weights * true_squared).sum()
    if true_sse == 0:
        raise Undefined("the true centers have an SSE of 0")
    return ((weights * partition.squared).sum() - true_sse) / true_sse


def _true_centers(partition: Partition) -> Floats:
    """Returns the true centers if they were given, and else the means of the classes."""
    if partition.true_centers is not None:
        return partition.true_centers
    assert partition.classes is not None  # a job with neither is refused before it runs
    means, sizes = partition.points.means(partition.classes, int(partition.classes.max()) + 1)
    return means[sizes > 0]
