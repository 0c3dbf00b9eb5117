"""The centers' utilities (Fritzke 2020): how much the SSE would rise without each center."""

import numpy as np

from kmeansd.engine.assignment.incremental import Assignment
from kmeansd.engine.assignment.sparse import CenterTable
from kmeansd.engine.kernels.utilities import PARTIAL_SUMS, sum_gaps
from kmeansd.engine.runtime.arrays import Floats


def utilities(state: Assignment | CenterTable) -> Floats:
    """Returns each center's utility, as a (k,) array.

    That is the weighted sum of its rows' gaps: how much greater the squared distance to the second
    nearest center is. Finding them takes a pass, which brings an `Assignment`'s labels up to date.
    """
    return _sparse_utilities(state) if isinstance(state, CenterTable) else _dense_utilities(state)


def _dense_utilities(assignment: Assignment) -> Floats:
    """Returns the utilities from a top-2 pass's approximate gaps.

    A cluster whose gaps are too small for the scores to resolve is measured in float64.
    """
    assignment.assign(top_two=True)
    strips, sums = assignment.kernel_state.strips, np.zeros((assignment.k, PARTIAL_SUMS))
    middle = len(strips.radii) // 2
    sum_gaps(assignment.kernel_state, float(np.partition(strips.radii, middle)[middle]), sums)
    found = sums.sum(axis=1) / strips.scale**2
    if (doubtful := np.isnan(found)).any():
        found[doubtful] = _exact_utilities(assignment, doubtful)
    return found


def _sparse_utilities(table: CenterTable) -> Floats:
    top = table.top_two()
    return np.bincount(top.labels, table.points.weigh(top.gaps), table.k)


def _exact_utilities(assignment: Assignment, wanted: np.ndarray) -> Floats:
    """Returns the utilities of the centers in the mask `wanted`, from float64 distances."""
    from scipy.spatial.distance import cdist

    points, labels = assignment.points, assignment.labels()
    centers = assignment.centers[assignment.active]
    chosen = np.flatnonzero(wanted[labels])

    def measure(start: int, stop: int) -> Floats:
        squared = cdist(points.take(chosen[start:stop]), centers, "sqeuclidean")
        squared.partition(1, axis=1)
        return squared[:, 1] - squared[:, 0]

    work = len(centers) * (points.columns + 32)
    gaps = np.concatenate(points.control.map_ranges(measure, len(chosen), work))
    return np.bincount(labels[chosen], gaps * points.weights[chosen], assignment.k)[wanted]
