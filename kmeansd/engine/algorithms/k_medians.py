"""k-medians: rows go to the nearest center by L1 distance, centers to coordinate medians."""

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.objective import CenterUpdate, Objective
from kmeansd.engine.algorithms.stepwise import MemoryAssigner, iterate_steps
from kmeansd.engine.assignment.nearest import nearest_by_l1
from kmeansd.engine.kernels.medians import find_medians
from kmeansd.engine.points.dense import DensePoints, as_dense
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.sorting import sorted_order


def k_medians(points: DensePoints, centers: Floats, stopping: Stopping) -> Clustering:
    return iterate_steps(MemoryAssigner(points, MANHATTAN), centers, stopping)


class _Manhattan(Objective):
    """The objective of k-medians: the sum of the rows' L1 distances to their centers."""

    metric = "manhattan"
    needs_sums = False

    def assign(self, points: PointSet, centers: Floats) -> tuple[Ints, Floats]:
        return nearest_by_l1(as_dense(points), centers)

    def center_update(self, points: PointSet) -> CenterUpdate:
        return _median_update(as_dense(points))

    def clustering(
        self, points: PointSet, centers: Floats, labels: Ints, costs: Floats
    ) -> Clustering:
        squared = points.squared_distances(centers, labels)
        return Clustering.of(points, centers, labels, squared, costs)


MANHATTAN = _Manhattan()


def _median_update(points: DensePoints) -> CenterUpdate:
    """Returns the update that moves each center to its cluster's weighted median in each column."""
    # With each column sorted once, one scan finds its median in every cluster.
    ascending = points.control.map(
        lambda column: sorted_order(points.array[:, column], points.control).astype(np.int32),
        range(points.columns),
    )
    return lambda centers, labels, _: _move_to_medians(points, ascending, labels, centers)


def _move_to_medians(
    points: DensePoints, ascending: list[Ints], labels: Ints, centers: Floats
) -> None:
    """Overwrites `centers` with the medians. `ascending` has the rows' order in each column."""
    weights = np.bincount(labels, points.weights, len(centers))

    def move(start: int, stop: int) -> None:
        for column in range(start, stop):
            below = np.zeros(len(centers))
            find_medians(
                points.kernel_rows, column, ascending[column], labels, weights, below, centers
            )

    points.control.map_ranges(move, points.columns, 4 * points.rows)
