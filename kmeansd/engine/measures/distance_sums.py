"""Weighted sums of the distances from many rows to one cluster, by matrix products."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

# A tile of distances, this many rows by as many members, stays in the processor's cache.
_DENSE_TILE = 256
# |x|² - 2 x·y + |y|² has lost too many digits when it is under this share of |x|².
_REPAIR_BELOW = 2.0**-16
_SPARSE_TILE = 128  # rows, each against all members
# Between sparse rows, a squared distance under this share of |x|² + |y|² is all rounding error, so
# the rows count as equal.
_EQUAL_BELOW = 1e-14


class DistanceSums:
    """One cluster's dense rows, its `members`, ready for other rows to be measured against them.

    A squared distance is |x|² - 2 x·y + |y|², so a tile of them is one matrix product. Rows are
    taken as offsets from `origin`, which should be near the members, so that few digits cancel.
    """

    def __init__(self, members: Floats, weights: Floats, origin: Floats) -> None:
        self._members = members
        self._weights = weights
        self._origin = origin
        offsets = members - origin
        norms = np.einsum("ij,ij->i", offsets, offsets)
        self._factors = np.column_stack([-2 * offsets, np.ones(len(members)), norms])

    def from_rows(self, points: PointSet, rows: Ints) -> Floats:
        """Returns, for each of these rows, the weighted sum of its distances to the members."""
        sums = np.zeros(len(rows))
        for start in range(0, len(rows), _DENSE_TILE):
            block = points.take(rows[start : start + _DENSE_TILE])
            offsets = block - self._origin
            norms = np.einsum("ij,ij->i", offsets, offsets)
            factors = np.column_stack([offsets, norms, np.ones(len(block))])
            for first in range(0, len(self._members), _DENSE_TILE):
                points.control.check()
                tile = slice(first, first + _DENSE_TILE)
                squared = factors @ self._factors[tile].T
                _repair(squared, _REPAIR_BELOW * norms, block, self._members[tile])
                sums[start : start + _DENSE_TILE] += (
                    np.sqrt(squared, out=squared) @ self._weights[tile]
                )
        return sums


class SparseDistanceSums:
    """One cluster's sparse rows, ready for other rows to be measured against them.

    They are stored by column, so that a product visits only the columns that two rows both have.
    """

    def __init__(self, points: SparsePoints, members: slice, weights: Floats) -> None:
        self._by_column = points.matrix[members].astype(np.float64).T.tocsr()
        self._squares, self._weights = points.squares[members], weights

    def from_rows(self, points: Any, rows: Ints) -> Floats:
        """Returns, for each of these rows, the weighted sum of its distances to the members."""
        sums = np.zeros(len(rows))
        for span, distances in self.tiles(points, rows):
            sums[span] = distances @ self._weights
        return sums

    def tiles(self, points: SparsePoints, rows: Ints) -> Iterator[tuple[slice, Floats]]:
        """Yields slices of `rows`, each with its rows' distances, as (rows, members)."""
        for start in range(0, len(rows), _SPARSE_TILE):
            points.control.check()
            tile = rows[start : start + _SPARSE_TILE]
            squared = (points.matrix[tile] * -2.0 @ self._by_column).toarray()
            squares = points.squares[tile, None] + self._squares
            squared += squares
            squared[squared < _EQUAL_BELOW * squares] = 0
            yield slice(start, start + _SPARSE_TILE), np.sqrt(squared, out=squared)


def distance_sums(
    points: PointSet, members: slice, weights: Floats, mean: Floats
) -> DistanceSums | SparseDistanceSums:
    """Returns an object whose `from_rows` sums weighted distances to the rows `members`.

    `weights` and `mean` are those of the members.
    """
    if isinstance(points, SparsePoints):
        return SparseDistanceSums(points, members, weights)
    return DistanceSums(points.take(members), weights, mean)


def _repair(squared: Floats, floors: Floats, block: Floats, members: Floats) -> None:
    """Works out again, from differences, each squared distance that is under its row's floor.

    `squared` is (rows of `block`, members), and is changed in place.
    """
    rows = np.flatnonzero(squared.min(axis=1) < floors)
    if not len(rows):
        return
    doubtful = np.flatnonzero(squared[rows] < floors[rows, None])
    # With many to repair, it is faster to measure those rows against every member.
    if len(doubtful) > 8 * len(rows):
        from scipy.spatial.distance import cdist

        squared[rows] = cdist(block[rows], members, "sqeuclidean")
    else:
        positions, columns = np.divmod(doubtful, len(members))
        differences = block[rows[positions]] - members[columns]
        squared[rows[positions], columns] = np.einsum("ij,ij->i", differences, differences)
