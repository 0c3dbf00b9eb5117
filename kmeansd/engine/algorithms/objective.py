"""What an algorithm lowers."""

from collections.abc import Callable
from typing import Literal

from kmeansd.engine.algorithms.clustering import Clustering
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.kernels.sums import Sums
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sums import move_to_means
from kmeansd.engine.runtime.arrays import Floats, Ints

Metric = Literal["euclidean", "manhattan", "cosine", "mismatches"]
# Overwrites the centers with better ones, given the labels and the clusters' sums.
CenterUpdate = Callable[[Floats, Ints, Sums], None]


class Objective:
    """A distance, what it costs a row, and the best center for it. This one is the SSE."""

    metric: Metric = "euclidean"  # its name in a stored model
    unit_length = False  # whether rows and centers lie on the unit sphere
    needs_sums = True

    def assign(self, points: PointSet, centers: Floats) -> tuple[Ints, Floats]:
        """Each row's nearest center, and its cost there, up to a common factor."""
        return nearest(points, centers)

    def center_update(self, points: PointSet) -> CenterUpdate:
        return lambda centers, _, sums: move_to_means(
            centers, sums, self.unit_length, points.control
        )

    def clustering(
        self, points: PointSet, centers: Floats, labels: Ints, costs: Floats
    ) -> Clustering:
        """From labels and costs such as `assign` gives."""
        return Clustering.of(points, centers, labels, costs)

    def label(self, points: PointSet, centers: Floats) -> Clustering:
        """The clustering by nearest center."""
        return self.clustering(points, centers, *self.assign(points, centers))


class _Cosine(Objective):
    metric = "cosine"
    unit_length = True

    def clustering(
        self, points: PointSet, centers: Floats, labels: Ints, costs: Floats
    ) -> Clustering:
        # Between unit vectors, half the squared distance is 1 - cosine.
        return Clustering.of(points, centers, labels, costs, costs / 2)


EUCLIDEAN, COSINE = Objective(), _Cosine()


def objective_of_means(points: PointSet) -> Objective:
    return COSINE if points.unit_sphere else EUCLIDEAN
