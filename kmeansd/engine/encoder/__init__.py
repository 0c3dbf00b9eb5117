"""Turns the caller's rows into the rows that are clustered, and centers back into their units."""

from dataclasses import dataclass

import numpy as np

from kmeansd.engine.points.data import CellNames
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.scaling import Scaling, to_unit_length


@dataclass(frozen=True)
class Encoder:
    """All that a job does to a row before clustering it. It is fitted once, and stored."""

    scaling: Scaling | None
    unit_length: bool
    dtype: np.dtype  # the precision of the encoded rows

    def encode(self, points: PointSet, cell_names: CellNames) -> PointSet:
        """Returns the rows as they are clustered. Sparse rows stay sparse if no column is shifted.

        Where rows must have unit length, a row of zeros is refused, and named by `cell_names`.
        """
        if self.scaling is None and not self.unit_length:
            return points
        if isinstance(points, SparsePoints) and not (self.scaling and self.scaling.offset.any()):
            return self._encode_sparse(points, cell_names)
        points.require_dense()
        # By blocks, so that float32 never needs a float64 copy.
        encoded = np.empty((points.rows, points.columns), self.dtype)
        for span, block in points.blocks():
            block = self.scaling.apply(block) if self.scaling else block
            if self.unit_rows:
                filled = np.asarray(block.any(axis=1))
                self._check_directions(filled, cell_names, span.start)
                block = to_unit_length(block) * filled[:, None]
            with np.errstate(over="ignore"):
                encoded[span] = block
        weights = points.given_weights
        return DensePoints(encoded, weights, points.control, self.unit_length)

    def encode_centers(self, centers: Floats) -> Floats:
        """Converts centers from the caller's units to those of the encoded rows."""
        centers = np.asarray(centers, np.float64)
        scaled = self.scaling.apply_to_centers(centers) if self.scaling else centers
        return to_unit_length(scaled) if self.unit_length else scaled

    def decode_centers(self, centers: Floats) -> Floats:
        """Converts centers from the units of the encoded rows to the caller's."""
        return self.scaling.undo(centers) if self.scaling else centers

    @property
    def unit_rows(self) -> bool:
        """Whether rows are scaled to length 1, either for the objective or by tf-idf."""
        return self.unit_length or bool(self.scaling and self.scaling.unit_rows)

    def _encode_sparse(self, points: SparsePoints, cell_names: CellNames) -> SparsePoints:
        divisors = self.scaling.divisors if self.scaling else np.ones(points.columns)
        matrix = points.scaled(divisors, self.unit_rows, self.dtype)
        self._check_directions(np.diff(matrix.indptr) > 0, cell_names, 0)
        weights = points.given_weights
        return SparsePoints(matrix, weights, points.control, self.unit_length)

    def _check_directions(self, filled: np.ndarray, cell_names: CellNames, first_row: int) -> None:
        """Refuses the first row that is not `filled` with some value, if rows must have a
        direction.
        """
        if self.unit_length and not filled.all():
            raise cell_names.fault(
                f"is all zeros{' after scaling' if self.scaling else ''}, so it has no "
                "direction for spherical k-means to compare.",
                first_row + int(filled.argmin()),
            )
