"""The local outlier factor as ROBIN defines it, computed only for the rows that are asked for."""

import numpy as np

from kmeansd.engine.inits.support.ties import ROUNDING
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

# Finding one row's neighbors may have to read every cell. A batch reads at most about this many,
# which takes a small part of a second.
QUERY_BATCH_CELLS = 1 << 25
# Where many rows tie, every row may be a neighbor. A batch lists at most about this many.
QUERY_BATCH_NEIGHBORS = 1 << 20
# A cancel cannot interrupt the building of a kd-tree, so larger data gets none. Such data is wide,
# where a tree helps little.
MAX_TREE_CELLS = 1 << 23


class OutlierFactors:
    """The rows' local outlier factors, each worked out when it is first asked for.

    A row's factor is the mean density of its neighbors over its own. Density is the inverse of the
    mean distance to the neighbors.

    The rows must be distinct, with weights that count their copies. A row's copies are among its
    neighbors, and so is every row that ties with the last neighbor.
    """

    def __init__(self, points: DensePoints, neighbors: int) -> None:
        from scipy.spatial import KDTree

        self._points = points
        self._neighbors = min(neighbors, int(points.weights.sum()) - 1)
        self._array = np.empty(points.array.shape)
        for span, block in points.blocks():
            self._array[span] = block
        small = points.array.size <= MAX_TREE_CELLS
        self._tree = KDTree(self._array, leafsize=32, balanced_tree=False) if small else None
        self._mean_distances = np.full(points.rows, np.nan)
        self._factors = np.full(points.rows, np.nan)

    def of(self, rows: Ints) -> Floats:
        """Returns the factors of these rows."""
        for batch in self._batches(rows[np.isnan(self._factors[rows])]):
            self._factors[batch] = self._compute(batch)
        return self._factors[rows]

    def _batches(self, rows: Ints) -> list[Ints]:
        """Cuts these row numbers into batches that are small enough in both time and memory."""
        by_time = QUERY_BATCH_CELLS // self._points.array.size
        step = max(1, min(by_time, QUERY_BATCH_NEIGHBORS // self._points.rows))
        return [rows[start : start + step] for start in range(0, len(rows), step)]

    def _compute(self, rows: Ints) -> Floats:
        """Works out the factors of these rows, and first any mean distances that they need."""
        neighbors, shares = self._neighborhoods(rows)
        needed = np.unique(neighbors[shares > 0])
        unknown = needed[np.isnan(self._mean_distances[needed])]
        self._points.control.map(self._neighborhoods, self._batches(unknown))

        own = self._mean_distances[rows, None]
        # A row with enough copies is infinitely dense: as dense as its neighbors, which are
        # those copies, and infinitely denser than any other row.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            ratios = np.where(own > 0, own / self._mean_distances[neighbors], 1.0)
        return (np.where(shares > 0, ratios, 0.0) * shares).sum(axis=1)

    def _neighborhoods(self, rows: Ints) -> tuple[Ints, Floats]:
        """Returns the rows nearest to each of `rows`, and their shares of its neighborhood.

        Both arrays have a line for each of `rows`. A line of shares adds up to 1, and is 0 for rows
        that are not neighbors. It also records each row's mean distance to its neighbors.
        """
        # Ask for the row itself, its neighbors and one more. Ask for more while the last one still
        # ties.
        width = self._neighbors + 2
        while True:
            self._points.control.check()
            width = min(width, self._points.rows)
            distances, near = self._nearest(rows, width)
            copies = self._points.weights[near] - (near == rows[:, None])
            last = np.argmax(np.cumsum(copies, axis=1) >= self._neighbors, axis=1, keepdims=True)
            within = distances <= np.take_along_axis(distances, last, axis=1) * (1 + ROUNDING)
            if width == self._points.rows or not within[:, -1].any():
                break
            width *= 4
        shares = copies * within
        shares /= shares.sum(axis=1, keepdims=True)
        self._mean_distances[rows] = (shares * distances).sum(axis=1)
        return near, shares

    def _nearest(self, rows: Ints, count: int) -> tuple[Floats, Ints]:
        """Returns the distances from each of `rows` to its `count` nearest rows, and their numbers.

        The nearest comes first, and the row itself is among them.
        """
        if self._tree is not None:
            return self._tree.query(self._array[rows], np.arange(1, count + 1))
        from scipy.spatial.distance import cdist

        distances = cdist(self._array[rows], self._array)
        near = np.argsort(distances, axis=1)[:, :count]
        return np.take_along_axis(distances, near, axis=1), near
