"""A clustering to be measured, and the summaries of it that several measures share."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kmeansd.base.notices import Notice
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints


class Undefined(Exception):
    """A measure has no value for this clustering. The message says why."""


class Scatter(NamedTuple):
    """The means and spreads of the clusters that have rows.

    A mean is kept as a center plus a small drift. Far from the origin, adding the two would round
    away the gaps between means.
    """

    sizes: Floats  # (clusters,): each one's total weight
    centers: Floats  # (clusters, columns)
    drifts: Floats  # (clusters, columns): each mean less its center; a column of 0 for sparse rows
    mean_distances: Floats  # (clusters,): from the cluster's rows to its mean
    within: float  # the SSE about the means

    def means_from(self, cluster: int) -> Floats:
        """Returns every cluster's mean, less the mean of `cluster`."""
        return (self.centers - self.centers[cluster]) + (self.drifts - self.drifts[cluster])


class Contingency(NamedTuple):
    """The cluster-by-class table of the rows' weights, as shares of their total.

    Only the cells that are not empty are listed, and only clusters and classes that have rows are
    numbered.
    """

    clusters: Ints  # (cells,): each cell's cluster
    classes: Ints  # (cells,): each cell's class
    cells: Floats  # (cells,): each cell's share
    cluster_totals: Floats
    class_totals: Floats
    one_row: float  # the share that counts as one row


@dataclass(eq=False)
class Partition:
    """A clustering of encoded rows, to be measured."""

    points: PointSet
    centers: Floats  # (k, columns)
    labels: Ints  # (rows,)
    squared: Floats  # (rows,): the squared distance to the row's center
    classes: Ints | None = None  # (rows,)
    true_centers: Floats | None = None
    warnings: list[Notice] = field(default_factory=list)
    pair_distances: Floats | None = None  # (rows, rows), if several partitions share them

    @cached_property
    def row_weight(self) -> float:
        """The weight that counts as one row, for formulas that count rows or pairs of rows."""
        return min(1.0, float(self.points.weights.min()))

    @cached_property
    def sizes(self) -> Floats:
        """Each cluster's total weight."""
        return np.bincount(self.labels, self.points.weights, len(self.centers)).astype(float)

    def require_two_clusters(self) -> None:
        """Raises `Undefined` unless at least two clusters have rows."""
        if np.count_nonzero(self.sizes) < 2:
            raise Undefined("it needs at least two clusters")

    @cached_property
    def scatter(self) -> Scatter:
        """The clusters' spreads about their means, which need not be their centers."""
        used = self.sizes > 0
        if isinstance(self.points, SparsePoints):
            return self._sparse_scatter(used)
        drifts = self._drifts()
        distances = np.zeros(len(self.centers))
        within = 0.0
        for rows, block in self.points.blocks():
            labels, weights = self.labels[rows], self.points.weights[rows]
            offsets = block - self.centers[labels]
            offsets -= drifts[labels]
            squared = np.einsum("ij,ij->i", offsets, offsets)
            distances += np.bincount(labels, weights * np.sqrt(squared), len(distances))
            within += float((weights * squared).sum())
        sizes = self.sizes[used]
        return Scatter(sizes, self.centers[used], drifts[used], distances[used] / sizes, within)

    def _sparse_scatter(self, used: np.ndarray) -> Scatter:
        """Returns the scatter of sparse rows, for the clusters in the mask `used`.

        It takes the means directly, with no drifts, since the rows' offsets from their centers
        would be dense.
        """
        points, sizes = self.points, self.sizes[used]
        means, _ = points.means(self.labels, len(self.centers))
        squared = points.squared_distances(means, self.labels)
        distances = np.bincount(self.labels, points.weigh(np.sqrt(squared)), len(means))[used]
        within = float(points.weigh(squared).sum())
        return Scatter(sizes, means[used], np.zeros((len(sizes), 1)), distances / sizes, within)

    def _drifts(self) -> Floats:
        """Returns each cluster's mean less its center, as (k, columns)."""
        from scipy.sparse import csc_array

        drifts = np.zeros_like(self.centers)
        for rows, block in self.points.blocks():
            labels = self.labels[rows]
            shares = self.points.weights[rows] / self.sizes[labels]
            membership = csc_array(
                (shares, labels, np.arange(len(block) + 1)), shape=(len(drifts), len(block))
            )
            drifts += membership @ (block - self.centers[labels])
        return drifts

    @cached_property
    def contingency(self) -> Contingency:
        """The table of the clusters against the known classes."""
        classes, weights = self.classes, self.points.weights
        assert classes is not None  # a job without them is refused before it runs
        width = int(classes.max()) + 1
        keys = self.labels.astype(np.int64) * width + classes
        self.points.control.check()
        # The whole table is built only if it has no more cells than there are rows.
        if len(self.centers) * width <= len(keys):
            table = np.bincount(keys, weights)
            filled = np.flatnonzero(table)
            cells = table[filled]
        else:
            filled, positions = np.unique(keys, return_inverse=True)
            cells = np.bincount(positions, weights)
        total = float(cells.sum())
        cell_clusters = np.unique(filled // width, return_inverse=True)[1]
        cell_classes = np.unique(filled % width, return_inverse=True)[1]
        return Contingency(
            cell_clusters,
            cell_classes,
            cells / total,
            np.bincount(cell_clusters, cells) / total,
            np.bincount(cell_classes, cells) / total,
            self.row_weight / total,
        )
