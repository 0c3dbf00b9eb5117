"""Finds the column that a caller means."""

import difflib
import unicodedata
from functools import cached_property

from kmeansd.base.errors import Invalid
from kmeansd.tables.table import Column, Table, quote, quote_all


def _folded(name: str) -> str:
    """Returns the name without its case, spaces and underscores, for loose matching."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


class ColumnFinder:
    """Looks up a table's columns by name or position, and returns their positions.

    Throughout, `pointer` is the JSON Pointer of the request's field, for use in an error.
    """

    def __init__(self, table: Table) -> None:
        self._columns = table.columns

    @cached_property
    def _names(self) -> list[str]:
        return [column.name for column in self._columns]

    @cached_property
    def _exact(self) -> dict[str, int]:
        """Each column's position, by its name."""
        return {name: position for position, name in enumerate(self._names)}

    @cached_property
    def _aliases(self) -> dict[str, int]:
        """The position of each column that has an alias, by the folded alias."""
        return {_folded(c.alias): j for j, c in enumerate(self._columns) if c.alias}

    @cached_property
    def _loose(self) -> dict[str, list[int]]:
        """The positions of the columns that share each folded name."""
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self._names):
            positions.setdefault(_folded(name), []).append(position)
        return positions

    @cached_property
    def _nested(self) -> list[tuple[int, Column]]:
        """The columns that are fields of a nested column, each with its position."""
        return [(j, column) for j, column in enumerate(self._columns) if column.parent is not None]

    def by_name(self, name: str, pointer: str) -> int | None:
        """Returns the position of the column with this name, or None.

        It tries an exact match, then a name that differs only in case, spaces and underscores, then
        an alias. It raises Invalid if several names match loosely.
        """
        if name in self._exact:
            return self._exact[name]
        matches = self._loose.get(_folded(name), [])
        if len(matches) > 1:
            choices = quote_all([self._names[position] for position in matches])
            raise Invalid(f"{quote(name)} could be any of {choices}. Spell it exactly.", pointer)
        return matches[0] if matches else self._aliases.get(_folded(name))

    def find(self, wanted: str | int, pointer: str) -> int:
        """Returns the position of one column, given by name or by position, or raises Invalid.

        Digits that name no column are taken for a position, since a query string has only text.
        """
        if isinstance(wanted, str):
            if (position := self.by_name(wanted, pointer)) is not None:
                return position
            if not (wanted.isascii() and wanted.isdigit() and len(wanted) < 10):
                raise self.absent(wanted, pointer)
        if not 0 <= int(wanted) < len(self._names):
            raise Invalid(
                f"There is no column {wanted}: positions run from 0 to {len(self._names) - 1}.",
                pointer,
            )
        return int(wanted)

    def find_all(self, wanted: str | int, pointer: str) -> list[int]:
        """Does what `find` does, but returns a list: the name of a vector, `v`, stands for its
        elements `v_0`, `v_1` and so on.
        """
        elements: list[int] = []
        if isinstance(wanted, str) and self.by_name(wanted, pointer) is None:
            while (position := self._exact.get(f"{wanted}_{len(elements)}")) is not None:
                elements.append(position)
        return elements or [self.find(wanted, pointer)]

    def fields_of(self, wanted: str, pointer: str) -> list[int]:
        """Returns the positions of the fields inside a nested column, such as `loc`, or inside a
        part of one, such as `loc.address`. Any other name gives [].
        """
        position = self.by_name(wanted, pointer)
        name = wanted if position is None else self._names[position]
        return [
            j
            for j, column in self._nested
            if column.parent == name or column.name.startswith(f"{name}.")
        ]

    def find_with_fields(self, wanted: str | int, pointer: str) -> list[int]:
        """Does what `find_all` does, but a nested column stands for its fields."""
        fields = self.fields_of(wanted, pointer) if isinstance(wanted, str) else []
        return fields or self.find_all(wanted, pointer)

    def absent(self, name: str, pointer: str) -> Invalid:
        """Returns the error for a name that no column has, with a hint at what was meant."""
        nearest = difflib.get_close_matches(name[:60], [n[:60] for n in self._names], n=1)
        hint = f" Did you mean {quote(nearest[0])}?" if nearest else ""
        if "," in name:
            hint = " To give several columns, repeat the field."
        return Invalid(
            f"There is no column {quote(name)}.{hint} The columns are {quote_all(self._names)}.",
            pointer,
        )
