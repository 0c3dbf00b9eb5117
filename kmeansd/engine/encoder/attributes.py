"""The encoder for rows with coordinates, categories or logs.

An encoded row is its numbers, scaled after any logs are taken, then its location as a point in
space, then an indicator for each value of each category. So any method that measures straight lines
works on it unchanged.
"""

from dataclasses import dataclass

import numpy as np

from kmeansd.base import globe
from kmeansd.base.attributes import Attributes
from kmeansd.engine.encoder import Encoder
from kmeansd.engine.points.categorical import CategoricalPoints, Indicators
from kmeansd.engine.points.data import CellNames
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import BLOCK_CELLS, PointSet
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.scaling import Scaling


@dataclass(frozen=True)
class AttributeEncoder(Encoder):
    """Encodes rows that have coordinates, categories or logs.

    `scaling` covers the numbers and the location's three axes. A center in the caller's units has a
    share for each value of each category, where a row has one code.
    """

    attributes: Attributes

    def encode(self, points: PointSet, cell_names: CellNames) -> PointSet:
        encoded = np.empty((points.rows, self.attributes.encoded_columns))
        step = max(1, BLOCK_CELLS // encoded.shape[1])
        for start in range(0, points.rows, step):
            points.control.check()
            span = slice(start, start + step)
            encoded[span] = self.encode_centers(self.attributes.expand(points.take(span)))
        weights = points.given_weights
        if not self.attributes.categories:
            return DensePoints(encoded, weights, points.control)
        return CategoricalPoints(encoded, weights, points.control, self._indicators)

    def encode_centers(self, centers: Floats) -> Floats:
        centers = np.asarray(centers, np.float64)
        quantities = _quantities(centers, self.attributes)
        shares = centers[:, self.attributes.first_category :]
        scaled = self.scaling.apply(quantities) if self.scaling else quantities
        return np.hstack([scaled, shares * self._indicators.height])

    def decode_centers(self, centers: Floats) -> Floats:
        count, first = len(self.attributes.numbers), self._first_indicator
        quantities = super().decode_centers(centers[:, :first])
        location = [globe.to_degrees(quantities[:, count:])] if self.attributes.geo else []
        # Rounding must not leave a share just off 0 or 1.
        shares = (centers[:, first:] / self._indicators.height).round(14) + 0.0
        return np.hstack([self.attributes.without_logs(quantities[:, :count]), *location, shares])

    @property
    def _first_indicator(self) -> int:
        return self.attributes.first_category + bool(self.attributes.geo)

    @property
    def _indicators(self) -> Indicators:
        attributes = self.attributes
        return Indicators(attributes.spans(self._first_indicator), attributes.category_weight)


def encoder_for(
    attributes: Attributes | None, scaling: Scaling | None, unit_length: bool, dtype: np.dtype
) -> Encoder:
    """Returns the plain encoder, or the one for attributes if the rows have any."""
    if attributes is None:
        return Encoder(scaling, unit_length, dtype)
    return AttributeEncoder(scaling, unit_length, np.dtype(np.float64), attributes)


def fit_scaling(points: PointSet, normalize: str, attributes: Attributes | None) -> Scaling | None:
    """Fits the scaling that `normalize` names to the rows' numbers and locations, not categories.

    A location's three axes get one spread, since a spread each would distort the globe.
    """
    if attributes is None or normalize == "none":
        return Scaling.fit(points, normalize)
    if not attributes.first_category:
        return None
    quantities = np.vstack([_quantities(block, attributes) for _, block in points.blocks()])
    weights = points.given_weights
    scaling = Scaling.fit(DensePoints(quantities, weights, points.control), normalize)
    if scaling and attributes.geo:
        spread, own = scaling.spread.copy(), scaling.spread[-3:]
        # As for two columns: a variance of 2 in all, or a greatest extent of 1.
        spread[-3:] = np.sqrt((own**2).sum() / 2) if normalize == "z-score" else own.max()
        return Scaling(scaling.offset, spread)
    return scaling


def _quantities(rows: Floats, attributes: Attributes) -> Floats:
    """Returns the columns that are scaled: the numbers or their logs, and the location in space."""
    count = len(attributes.numbers)
    location = [globe.to_space(rows[:, count : count + 2])] if attributes.geo else []
    return np.hstack([attributes.with_logs(rows[:, :count]), *location])
