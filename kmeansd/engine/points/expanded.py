"""Rows whose categories read as columns of 0 and 1, but are held as codes."""

from functools import reduce
from typing import Self

import numpy as np

from kmeansd.base.attributes import Attributes
from kmeansd.engine.kernels.sums import Sums
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import NO_LABELS, Indices, PointSet
from kmeansd.engine.points.sums import merge_sums
from kmeansd.engine.runtime.arrays import Floats, Ints


class ExpandedPoints(PointSet):
    """A view of `coded` rows in which each category has a column for each of its values.

    Rows are expanded only when they are asked for, and a pass over them expands a block at a time.
    """

    dtype = np.dtype(np.float64)

    def __init__(self, coded: PointSet, attributes: Attributes) -> None:
        weights = coded.given_weights
        super().__init__((coded.rows, len(attributes.columns)), weights, coded.control, False)
        self._coded, self._attributes = coded, attributes

    def take(self, indices: Indices | int) -> Floats:
        rows = self._coded.take(indices)
        return self._attributes.expand(np.atleast_2d(rows)).reshape(*rows.shape[:-1], self.columns)

    def with_rows(self, indices: Ints, weights: Floats | None) -> Self:
        return type(self)(self._coded.with_rows(indices, weights), self._attributes)

    def squared_distances(self, centers: Floats, labels: Ints = NO_LABELS) -> Floats:
        spans = self.spans()
        return np.concatenate([self._dense(s).squared_distances(centers, labels[s]) for s in spans])

    def sum_clusters(self, labels: Ints, centers: Floats) -> Sums:
        sums = (self._dense(span).sum_clusters(labels[span], centers) for span in self.spans())
        return reduce(merge_sums, sums)

    def keys(self, indices: Indices) -> np.ndarray:
        return self._coded.keys(indices)

    def least_row(self, indices: Ints) -> int:
        return int(indices[self._dense(indices).least_row(np.arange(len(indices)))])

    def _measure_range(self) -> tuple[Floats, Floats]:
        ends = np.array([(block.min(axis=0), block.max(axis=0)) for _, block in self.blocks()])
        return ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)

    def _dense(self, indices: Ints | slice) -> DensePoints:
        """Returns these rows, expanded, with their weights."""
        weights = self.weights[indices] if self.weighted else None
        return DensePoints(self.take(indices), weights, self.control)
