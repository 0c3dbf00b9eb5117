"""Which of a matrix's columns are not plain numbers, as the tables tell the engine."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

# The code of a value that a job never saw.
UNSEEN = -1


@dataclass(frozen=True)
class Attributes:
    """A row is its numbers, then perhaps a latitude and a longitude, then a code for each category.

    A code is the position of the cell's value among its category's. In a center, and in a row once
    it is *expanded*, a category has a column for each value instead, which holds its share.
    """

    numbers: list[str]
    geo: list[str]  # none, or the latitude's name and the longitude's
    categories: dict[str, list[str]]  # each one's values
    category_weight: float = 1

    @property
    def first_category(self) -> int:
        return len(self.numbers) + len(self.geo)

    @property
    def names(self) -> list[str]:
        return [*self.numbers, *self.geo, *self.categories]

    @property
    def columns(self) -> list[str]:
        """The names of the expanded columns."""
        shares = [f"{name}={value}" for name, own in self.categories.items() for value in own]
        return [*self.numbers, *self.geo, *shares]

    @property
    def encoded_columns(self) -> int:
        """How many the engine clusters. A place takes three."""
        return self.first_category + bool(self.geo) + sum(map(len, self.categories.values()))

    def spans(self, start: int | None = None) -> list[slice]:
        """Each category's expanded columns, or where they would be if they began at `start`."""
        start = self.first_category if start is None else start
        ends = accumulate(map(len, self.categories.values()), initial=start)
        return [slice(*pair) for pair in pairwise(ends)]

    def codes(self, rows: np.ndarray) -> np.ndarray:
        return rows[:, self.first_category :].astype(np.intp)

    def expand(self, rows: np.ndarray) -> np.ndarray:
        """An unseen value has 0 in all of its category's columns."""
        first, spans, codes = self.first_category, self.spans(), self.codes(rows)
        expanded = np.zeros((len(rows), spans[-1].stop if spans else first))
        expanded[:, :first] = rows[:, :first]
        places = np.maximum(codes, 0) + np.array([span.start for span in spans], np.intp)
        np.put_along_axis(expanded, places, codes != UNSEEN, axis=1)
        return expanded

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any] | None) -> "Attributes | None":
        return cls(**record) if record else None
