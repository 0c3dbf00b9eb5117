"""What an algorithm is told about stopping, and what it gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints


class Stopping(NamedTuple):
    """The limits at which an algorithm's iterations end.

    A run stops once an iteration lowers the cost by no more than `tolerance`, as a share of the
    cost.
    """

    max_iterations: int = 300
    tolerance: float = 1e-6
    shift_tolerance: float | None = None  # If given, Lloyd's loop stops by `CenterShift` instead.


class CenterShift:
    """scikit-learn's test for a stalled run, which `kmeansd.KMeans` asks for.

    It is met once the centers' squared moves add up to no more than `share` of the columns' mean
    variance.
    """

    def __init__(self, points: PointSet, centers: Floats, share: float) -> None:
        errors = points.weigh(points.squared_distances(points.mean)).sum()
        self._limit = share * errors / (points.weights.sum() * points.columns)
        self._centers = np.array(centers)

    @classmethod
    def asked(cls, points: PointSet, centers: Floats, stopping: Stopping) -> "CenterShift | None":
        """Returns the test for a run from `centers`, or None if `stopping` does not ask for it."""
        share = stopping.shift_tolerance
        return None if share is None else cls(points, centers, share)

    def is_met(self, centers: Floats) -> bool:
        """Returns whether the centers have barely moved since the last call."""
        before, self._centers = self._centers, centers.copy()
        return bool(np.square(centers - before).sum() <= self._limit)


@dataclass
class Clustering:
    """An algorithm's result: the centers, each row's label and distance, and the run's figures."""

    centers: Floats  # (k, columns)
    labels: Ints  # (rows,)
    squared: Floats  # (rows,): the squared Euclidean distance to the row's center
    costs: Floats | None  # (rows,): the row's share of the objective, where that is not `squared`
    sse: float
    objective: float
    initial_sse: float
    iterations: int = 0
    converged: bool = False
    tied: bool = True  # whether a label may change if the centers are renumbered
    # The rows that count in neither `sse` nor `objective`, in order.
    outliers: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @classmethod
    def of(
        cls,
        points: PointSet,
        centers: Floats,
        labels: Ints,
        squared: Floats,
        costs: Floats | None = None,
    ) -> "Clustering":
        """Builds a clustering from labels and distances, adding up its SSE and objective."""
        sse = float(points.weigh(squared).sum())
        objective = sse if costs is None else float(points.weigh(costs).sum())
        return cls(centers, labels, squared, costs, sse, objective, initial_sse=sse)

    def after(self, initial_sse: float, iterations: int, converged: bool) -> "Clustering":
        """Records the figures of the run that led to this clustering, and returns `self`."""
        self.iterations, self.converged = iterations, converged
        if iterations:
            self.initial_sse = initial_sse
        return self

    @property
    def inliers(self) -> Ints:
        """The numbers of the rows that are not outliers."""
        return np.delete(np.arange(len(self.labels)), self.outliers)

    def cluster_sse(self, points: PointSet) -> Floats:
        """Returns each cluster's weighted SSE, leaving out the outliers."""
        errors = points.weigh(self.squared)
        if len(self.outliers):
            errors = errors.copy()
            errors[self.outliers] = 0
        return np.bincount(self.labels, errors, len(self.centers))

    def distances(self) -> Floats:
        """Returns each row's distance to its center, in the objective's own metric."""
        return np.sqrt(self.squared) if self.costs is None else self.costs
