"""Scales columns to comparable units, and rows to unit length."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats


@dataclass(frozen=True)
class Scaling:
    """A change of each column's units, to (value - offset) / spread.

    A constant column has no spread, and becomes 0 for every row.
    """

    offset: Floats  # (columns,)
    spread: Floats  # (columns,)
    unit_rows: ClassVar[bool] = False  # whether each row is then scaled to length 1

    @classmethod
    def fit(cls, points: PointSet, normalize: str) -> "Scaling | None":
        """Returns the scaling that `normalize` names, fitted to the rows, or None for "none"."""
        if normalize == "none":
            return None
        if normalize == "tf-idf":
            return TfIdf.of(points)
        extent = points.high - points.low
        if normalize == "min-max":
            return cls(points.low, extent)
        # In units of the extent, so that the squares of tiny columns do not vanish.
        squares = points.column_squares(points.mean, cls(points.mean, extent).divisors)
        return cls(points.mean, extent * np.sqrt(squares / points.weights.sum()))

    @property
    def divisors(self) -> Floats:
        """The spreads, with infinity for a constant column, so that dividing by it gives 0."""
        return np.where(self.spread > 0, self.spread, np.inf)

    def apply(self, rows: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (rows - self.offset) / self.divisors

    def apply_to_centers(self, centers: Floats) -> Floats:
        """Scales centers that a caller gave, which are in the units that results report them in."""
        return self.apply(centers)

    def undo(self, rows: Floats) -> Floats:
        """Returns scaled rows or centers in the units that results report them in."""
        return rows * self.spread + self.offset

    def to_dict(self) -> dict[str, Any]:
        return {name: array.tolist() for name, array in vars(self).items()}

    @staticmethod
    def from_dict(record: dict[str, Any]) -> "Scaling":
        kind = TfIdf if record.get("tf_idf") else Scaling
        return kind(np.array(record["offset"], float), np.array(record["spread"], float))


class TfIdf(Scaling):
    """The scaling for counts of terms: each column times its idf, and then each row to length 1.

    A row's length is lost, so centers are reported and taken as they are, not scaled back.
    """

    unit_rows = True

    @classmethod
    def of(cls, points: PointSet) -> "TfIdf":
        """Returns the scaling with the smoothed idf of these rows."""
        one_row = min(1.0, points.weights.min())
        idf = 1 + np.log((one_row + points.weights.sum()) / (one_row + points.column_weights()))
        return cls(np.zeros(points.columns), 1 / idf)

    def apply_to_centers(self, centers: Floats) -> Floats:
        return centers

    def undo(self, rows: Floats) -> Floats:
        return rows

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"tf_idf": True}


def to_unit_length(rows: Floats) -> Floats:
    """Returns the rows scaled to length 1. A row of zeros is made to point along the first axis."""
    largest = np.abs(rows).max(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        rows = np.where(largest > 0, rows / largest, np.eye(1, rows.shape[1]))
    return rows / np.sqrt((rows * rows).sum(axis=1, keepdims=True))


def project_centers(points: PointSet, centers: Floats) -> Floats:
    """Returns the centers scaled onto the unit sphere if the rows lie on it, and else unchanged."""
    return to_unit_length(centers) if points.unit_sphere else centers
