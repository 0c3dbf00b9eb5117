"""Turns one row of JSON into numbers without making a table of it, which costs far more.

It takes only a row about which there is nothing to decide or to warn of. For such a row it must
give what the model's recipe gives.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kmeansd.pipeline.model import Model
from kmeansd.pipeline.rows import Rows
from kmeansd.tables.columns.attributes import DEGREES
from kmeansd.tables.formats import geojson

# Below this, a whole number is exact as a float and is spelled in plain digits.
_LARGEST = 1e12


@dataclass(frozen=True)
class PlainRowReader:
    """Reads rows in which each number is a JSON number, and each category has a known value."""

    columns: list[str]
    limits: list[float]  # on the magnitude of each column that is no category; those come first
    codes: list[dict[str, int]]  # for each category, by value
    id_column: str | None
    zero_place: slice | None  # the latitude and longitude, if a place at 0, 0 is an empty one
    takes_lists: bool  # whether a list with a cell for each of `columns` has them in that order

    @classmethod
    def of(cls, model: Model) -> "PlainRowReader | None":
        """Returns the model's reader, or None if a cell may not mean what it says."""
        columns, recipe, attributes = model.columns, model.recipe, model.codebook.attributes
        if recipe and (recipe.notations or recipe.embedding or recipe.reading.empty_values):
            return None
        limits, codes = [_LARGEST] * len(columns), []
        if attributes:
            limits = limits[: len(attributes.numbers)] + [*DEGREES.values()][: len(attributes.geo)]
            codes = [
                {v: code for code, v in enumerate(own)} for own in attributes.categories.values()
            ]
        if recipe is None:
            return cls(columns, limits, codes, None, None, takes_lists=True)
        in_order = recipe.layout.named or recipe.layout.positions == sorted(recipe.layout.positions)
        place = slice(len(limits) - 2, len(limits)) if recipe.null_island else None
        return cls(columns, limits, codes, recipe.roles.get("id_column"), place, in_order)

    def read(self, row: Any) -> Rows | None:
        """Returns the row, ready to be labelled, or None if it is not plain."""
        cells: list[Any]
        ids = None
        if type(row) is dict and self._has_plain_keys(row):
            cells = [row.get(name) for name in self.columns]
            if self.id_column in row:
                if not (spelling := _spelled(row[self.id_column])):  # An empty id gets a warning.
                    return None
                ids = [spelling]
        elif type(row) is list and self.takes_lists and len(row) == len(self.columns):
            cells = row
        else:
            return None
        count = len(self.limits)
        for cell, limit in zip(cells, self.limits, strict=False):
            if type(cell) not in (float, int) or not abs(cell) < limit:
                return None
        codes = [
            own.get(_spelled(cell)) for own, cell in zip(self.codes, cells[count:], strict=True)
        ]
        if None in codes or (self.zero_place and cells[self.zero_place] == [0, 0]):
            return None
        return Rows(np.array([cells[:count] + codes], np.float64), 1, self.columns, ids=ids)

    def _has_plain_keys(self, row: dict[str, Any]) -> bool:
        """Says whether no key beside the clustered ones could be taken for one, or for the id."""
        if geojson.are_features([row]):
            return False
        if len(row) == len(self.columns):
            return True
        return (self.id_column is None or self.id_column in row) and all(
            type(cell) not in (list, dict) and key and key == " ".join(key.split())
            for key, cell in row.items()
        )


def _spelled(cell: Any) -> Any:
    """Returns a string, a boolean or a whole number as a table spells it, and else None."""
    if type(cell) is str:
        return cell
    return str(cell).lower() if isinstance(cell, int) and abs(cell) < _LARGEST else None
