"""Dense rows whose last columns stand for categories."""

from typing import NamedTuple, Self

import numpy as np

from kmeansd.base.attributes import UNSEEN
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control


class Indicators(NamedTuple):
    """The layout of the columns that stand for categories.

    A category has a column for each of its values. A row has `height` in the column of its own
    value, and 0 in the others.
    """

    spans: list[slice]  # each category's columns
    weight: float  # the squared distance between two values of a category

    @property
    def height(self) -> float:
        """The value in a row's own column, such that a mismatch adds `weight` to a squared
        distance.
        """
        return (self.weight / 2) ** 0.5  # Two values differ in two columns.

    def codes(self, rows: Floats) -> Ints:
        """Returns the rows' codes, as (categories, rows).

        A code is the position of the greatest of the category's columns, or UNSEEN if all are 0.
        """
        codes = np.empty((len(self.spans), len(rows)), np.int16)
        for own, span in zip(codes, self.spans, strict=True):
            own[:] = rows[:, span].argmax(axis=1)
            own[(own == 0) & (rows[:, span.start] == 0)] = UNSEEN
        return codes


class CategoricalPoints(DensePoints):
    """Dense rows that know which of their columns stand for categories.

    Most methods treat them like any dense rows. k-prototypes takes them apart, with `parts`.
    """

    def __init__(
        self, array: Floats, weights: Floats | None, control: Control, indicators: Indicators
    ) -> None:
        super().__init__(array, weights, control)
        self.indicators = indicators
        self._parts: list[tuple[DensePoints | None, Ints]] = []  # shared by `under`'s copies

    def with_rows(self, indices: Ints, weights: Floats | None) -> Self:
        return type(self)(self.array[indices], weights, self.control, self.indicators)

    def parts(self) -> tuple[DensePoints | None, Ints]:
        """Returns the columns of numbers, or None if there are none, and the categories' codes.

        The codes are (categories, rows). Both are worked out once and kept.
        """
        if not self._parts:
            count = self.indicators.spans[0].start
            weights = self.given_weights
            numbers = DensePoints(self.array[:, :count], weights, self.control) if count else None
            codes = np.hstack([self.indicators.codes(self.array[span]) for span in self.spans()])
            self._parts.append((numbers, codes))
        numbers, codes = self._parts[0]
        return numbers and numbers.under(self.control), codes
