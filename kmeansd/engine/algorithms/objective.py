"""The objectives: the costs that algorithms lower."""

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
    """A cost for each row, with the rules that assign rows and update centers to lower it.

    This base class is the SSE.
    """

    metric: Metric = "euclidean"  # its name in a stored model
    unit_length = False  # whether rows and centers lie on the unit sphere
    needs_sums = True

    def assign(self, points: PointSet, centers: Floats) -> tuple[Ints, Floats]:
        """Returns each row's nearest center, and its cost there up to a common factor."""
        return nearest(points, centers)

    def center_update(self, points: PointSet) -> CenterUpdate:
        """Returns the function that moves centers to the best ones for their clusters of these
        rows.
        """
        return lambda centers, _, sums: move_to_means(
            centers, sums, self.unit_length, points.control
        )

    def clustering(
        self, points: PointSet, centers: Floats, labels: Ints, costs: Floats
    ) -> Clustering:
        """Builds a `Clustering` from labels and costs such as `assign` returns."""
        return Clustering.of(points, centers, labels, costs)

    def label(self, points: PointSet, centers: Floats) -> Clustering:
        """Returns the clustering that gives each row its nearest center."""
        return self.clustering(points, centers, *self.assign(points, centers))


class _Cosine(Objective):
    """The objective of spherical k-means: the sum of 1 - cosine between rows and their centers."""

    metric = "cosine"
    unit_length = True

    def clustering(
        self, points: PointSet, centers: Floats, labels: Ints, costs: Floats
    ) -> Clustering:
        # Between unit vectors, half the squared distance is 1 - cosine.
        return Clustering.of(points, centers, labels, costs, costs / 2)


EUCLIDEAN, COSINE = Objective(), _Cosine()


def objective_of_means(points: PointSet) -> Objective:
    """Returns the objective that Lloyd's algorithm lowers on these rows."""
    return COSINE if points.unit_sphere else EUCLIDEAN
