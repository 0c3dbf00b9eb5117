"""A kind of rows that no method knows."""

from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import NO_LABELS, PointSet


class Opaque(PointSet):
    """It has the abstract methods and nothing else."""

    def __init__(self, rows, weights, control):
        super().__init__(rows.shape, weights, control, False)
        self._rows, self.dtype = DensePoints(rows, weights, control), rows.dtype

    def take(self, indices):
        return self._rows.take(indices)

    def with_rows(self, indices, weights):
        return Opaque(self.take(indices), weights, self.control)

    def squared_distances(self, centers, labels=NO_LABELS):
        return self._rows.squared_distances(centers, labels)

    def sum_clusters(self, labels, centers):
        return self._rows.sum_clusters(labels, centers)

    def keys(self, indices):
        return self._rows.keys(indices)

    def least_row(self, indices):
        return self._rows.least_row(indices)

    def _measure_range(self):
        return self._rows.low, self._rows.high
