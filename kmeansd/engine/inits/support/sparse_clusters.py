"""A cluster of sparse rows, which is summarized and projected without being centered.

Taking the mean off the rows would fill in their zeros.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from kmeansd.engine.inits.support.clusters import Cluster
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.sparse import LocalPoints, SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

# A column's scatter is rounding error below this share of its sum of squares.
NOISE = 1e-12


@dataclass
class SparseCluster(Cluster):
    """A `Cluster` of sparse rows. Unlike a dense one, it holds a copy of its members."""

    matrix: Any  # the members' rows

    @classmethod
    def of(cls, points: Any, rows: Ints | None = None) -> Self:
        points.control.check()
        rows = np.arange(points.rows) if rows is None else rows
        matrix, weights = points.matrix[rows].astype(np.float64, copy=False), points.weights[rows]
        weight = float(weights.sum())
        mean, squares = weights @ matrix / weight, weights @ matrix.power(2)
        scatter = squares - weight * mean * mean
        scatter[scatter < NOISE * squares] = 0
        return cls(points, rows, weights, weight, mean, scatter, matrix)

    def sum(self, term: Callable[[Floats], Floats]) -> Floats:
        """Returns what `Cluster.sum` does, from a dense copy.

        It is only for rows so narrow that `rough_axis` asks for their scatter matrix.
        """
        dense = DensePoints(self.matrix.toarray(), self.weights, self.points.control)
        return Cluster.of(dense).sum(term)

    def project(self, axis: Floats) -> Floats:
        return self.matrix @ axis - self.mean @ axis

    def scatter_times(self, vector: Floats) -> Floats:
        # The weighted projections add up to zero, so the mean drops out.
        return (self.weights * self.project(vector)) @ self.matrix


def cluster_of(points: LocalPoints, rows: Ints | None = None) -> Cluster:
    """Returns the dense or sparse cluster of these row numbers, or by default of all rows."""
    if isinstance(points, SparsePoints):
        return SparseCluster.of(points, rows)
    return Cluster.of(points, rows)
