"""Describes which of a matrix's columns are a location, categories or on a log scale, rather than
plain numbers. The code that reads tables passes this on to the engine.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from kmeansd.base.log_scale import from_log, to_log

# The code of a value that a job never saw.
UNSEEN = -1
# The value of an empty cell, in a column of `empty_as_value`.
EMPTY = "(empty)"


@dataclass(frozen=True)
class Attributes:
    """The layout of a row: its numbers, then perhaps a latitude and a longitude, then a code for
    each category.

    A code is the position of the cell's value in its category's list of values. In a center, and in
    a row once it is *expanded*, a category has a column for each value instead. That column holds
    the value's share: 0 or 1 in a row, and a fraction in a center.
    """

    numbers: list[str]
    geo: list[str]  # none, or the latitude's name and the longitude's
    categories: dict[str, list[str]]  # each category's name, and its values
    category_weight: float = 1
    # Those of `numbers` that are clustered on a log scale, each with its knee.
    logs: dict[str, float] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"logs": {}} | state)  # An earlier release's pickle has none.

    @property
    def first_category(self) -> int:
        """The position in a row of the first category's column."""
        return len(self.numbers) + len(self.geo)

    @property
    def names(self) -> list[str]:
        """The names of a row's columns before it is expanded."""
        return [*self.numbers, *self.geo, *self.categories]

    @property
    def columns(self) -> list[str]:
        """The names of the expanded columns. A category's are like `color=red`."""
        shares = [f"{name}={value}" for name, own in self.categories.items() for value in own]
        return [*self.numbers, *self.geo, *shares]

    @property
    def encoded_columns(self) -> int:
        """The number of columns that the engine clusters: the expanded ones, except that a location
        takes three, as a point in space.
        """
        return self.first_category + bool(self.geo) + sum(map(len, self.categories.values()))

    def spans(self, start: int | None = None) -> list[slice]:
        """Returns a slice of the expanded columns for each category. If `start` is given, the first
        slice begins there.
        """
        start = self.first_category if start is None else start
        ends = accumulate(map(len, self.categories.values()), initial=start)
        return [slice(*pair) for pair in pairwise(ends)]

    def codes(self, rows: np.ndarray) -> np.ndarray:
        """Returns the rows' category codes as integers, with the shape (rows, categories)."""
        return rows[:, self.first_category :].astype(np.intp)

    def expand(self, rows: np.ndarray) -> np.ndarray:
        """Returns the rows with each code replaced by a column for each value, holding 0 or 1.

        An unseen value has 0 in all of its category's columns.
        """
        first, spans, codes = self.first_category, self.spans(), self.codes(rows)
        expanded = np.zeros((len(rows), spans[-1].stop if spans else first))
        expanded[:, :first] = rows[:, :first]
        positions = np.maximum(codes, 0) + np.array([span.start for span in spans], np.intp)
        np.put_along_axis(expanded, positions, codes != UNSEEN, axis=1)
        return expanded

    def with_logs(self, rows: np.ndarray) -> np.ndarray:
        """Returns rows or centers with the columns in `logs` on their log scales."""
        return self._through(to_log, rows)

    def without_logs(self, rows: np.ndarray) -> np.ndarray:
        """Undoes `with_logs`."""
        return self._through(from_log, rows)

    def _through(
        self, function: Callable[[np.ndarray, float], np.ndarray], rows: np.ndarray
    ) -> np.ndarray:
        if not self.logs:
            return rows
        rows = rows.astype(np.float64)
        for column, name in enumerate(self.numbers):
            if name in self.logs:
                rows[:, column] = function(rows[:, column], self.logs[name])
        return rows

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any] | None) -> "Attributes | None":
        return cls(**record) if record else None
