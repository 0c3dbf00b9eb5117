"""Describes the arithmetic by which a model labels a row, once for both SQL and ONNX."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kmeansd.engine import Codebook
from kmeansd.engine.points.categorical import Indicators
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.exports.inputs import Input, inputs_of
from kmeansd.pipeline.model import Model


class Category(NamedTuple):
    """A category, and what each of its values adds to a row's cost at each center."""

    column: Input
    costs: Floats  # (values + 1, k), by code. The last row is for an unseen value.


@dataclass(frozen=True)
class Formula:
    """The steps from a row's cells to its label.

    1. Its *quantities* are its `numbers`, each on a log scale if it has a knee, and then its
       `location` as three axes in space.
    2. Each becomes (quantity - offset) / spread, or 0 if the spread is 0.
    3. With `unit_rows`, they are divided by their length.
    4. Its cost at a center is the sum of |quantity - center| ** power and of its categories' costs.
    5. Its label is the first center with the least cost.
    """

    numbers: list[Input]
    location: list[Input]  # none, or the latitude and the longitude
    null_island: bool  # whether a location at 0, 0 counts as two empty cells
    categories: list[Category]
    knees: Floats  # (numbers,), with 0 for none
    offset: Floats  # (quantities,)
    spread: Floats  # (quantities,)
    unit_rows: bool
    needs_direction: bool  # whether a row of zeros has no label
    centers: Floats  # (k, quantities)
    power: int  # 1 or 2

    @classmethod
    def of(cls, model: Model) -> "Formula":
        codebook, inputs = model.codebook, inputs_of(model)
        attributes, scaling, encoder = codebook.attributes, codebook.scaling, codebook.encoder
        numbers = len(attributes.numbers) if attributes else len(inputs)
        first_category = attributes.first_category if attributes else numbers
        quantities = numbers + 3 * (first_category > numbers)
        logs = attributes.logs if attributes else {}
        power = 1 if codebook.metric == "manhattan" else 2
        costs = _category_costs(codebook, quantities, power)
        return cls(
            inputs[:numbers],
            inputs[numbers:first_category],
            bool(model.recipe and model.recipe.null_island and first_category > numbers),
            [Category(*pair) for pair in zip(inputs[first_category:], costs, strict=True)],
            np.array([logs.get(column.name, 0.0) for column in inputs[:numbers]]),
            scaling.offset if scaling else np.zeros(quantities),
            scaling.spread if scaling else np.ones(quantities),
            encoder.unit_rows,
            encoder.unit_length,
            codebook.centers[:, :quantities],
            power,
        )

    @property
    def inputs(self) -> list[Input]:
        """All the columns, in the model's order."""
        return [*self.numbers, *self.location, *(each.column for each in self.categories)]


def _category_costs(codebook: Codebook, first_indicator: int, power: int) -> list[Floats]:
    """Returns the `costs` of each `Category`."""
    if not (attributes := codebook.attributes):
        return []
    indicators = Indicators(attributes.spans(first_indicator), attributes.category_weight)
    tables = []
    for span in indicators.spans:
        centers = codebook.centers[:, span].T  # (values, k)
        if codebook.metric == "mismatches":
            # Worked out from the modes, with no rounding, since such costs often tie.
            codes = np.arange(len(centers) + 1)[:, None]
            tables.append((codes != centers.argmax(axis=0)) * float(indicators.weight))
        else:
            # What an indicator costs if it is off, and if it is on. An unseen value costs as much
            # as one that the center has no share of.
            off, on = abs(centers) ** power, abs(indicators.height - centers) ** power
            mismatch = np.float64(indicators.height) ** power
            unseen = off.sum(axis=0) + mismatch
            tables.append(np.vstack([unseen + (on - off - mismatch), unseen]))
    return tables
