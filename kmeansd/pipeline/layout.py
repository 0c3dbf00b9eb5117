"""Finds a model's columns in a new table, by their names or else by their positions."""

from dataclasses import dataclass

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import warning
from kmeansd.base.wording import counted
from kmeansd.tables import Table
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.table import quote_all


@dataclass(frozen=True)
class Layout:
    """The names of the clustered columns, and their positions in the table that was fitted."""

    columns: list[str]
    positions: list[int]
    width: int  # the number of that table's columns, not counting nested fields
    named: bool  # whether it named its columns
    # For a LIBSVM file: how many columns came before the indexed ones, and its lowest index.
    label_columns: int = 0
    first_index: int | None = None

    @classmethod
    def of(cls, table: Table, positions: list[int]) -> "Layout":
        """Returns the layout of a table whose columns at `positions` are the clustered ones."""
        names = [table.columns[position].name for position in positions]
        width = sum(column.parent is None for column in table.columns)
        if table.sparse is None or table.reading["format"] != "libsvm":
            return cls(names, positions, width, table.named)
        sparse = table.sparse
        return cls(names, positions, width, table.named, len(sparse.others), sparse.first_index)

    def find(self, table: Table, finder: ColumnFinder, all_numbers: bool) -> list[int]:
        """Returns the position in a new `table` of each clustered column.

        `all_numbers` says that no clustered column is a category or a coordinate. Raises Invalid if
        the columns cannot be matched.
        """
        if table.named and (positions := self._by_name(table, finder)):
            return positions
        if table.sparse and not table.named:
            return self._by_index(table)
        return self._by_position(table, all_numbers)

    def is_in(self, table: Table) -> bool:
        """Says whether the table has all the clustered columns, under their exact names.

        It must also agree with the fitted table on whether it names its columns at all.
        """
        lacking = set(self.columns).difference(column.name for column in table.columns)
        return table.named == self.named and not lacking

    def _by_name(self, table: Table, finder: ColumnFinder) -> list[int] | None:
        """Finds the columns by their names.

        If some are not found, it raises Invalid. But if the fitted table did not name its columns,
        it returns None, so that they can be matched by position.
        """
        found = {name: finder.by_name(name, "/data") for name in self.columns}
        positions = [position for position in found.values() if position is not None]
        if len(set(positions)) == len(found):
            return positions
        if not self.named:
            return None
        lacking = [name for name, position in found.items() if position is None] or list(found)
        raise Invalid(
            f"The job was fitted on {quote_all(lacking)}, which the new rows lack. Their columns "
            f"are {quote_all([column.name for column in table.columns])}.",
            "/data",
        )

    def _by_position(self, table: Table, all_numbers: bool) -> list[int]:
        """Finds the columns without using their names, or raises Invalid.

        The table may be as wide as the fitted one, or hold only the clustered columns. With
        `all_numbers` it may also have other columns, provided that its columns of numbers are as
        many as the clustered ones.
        """
        width, needed = len(table.columns), len(self.columns)
        # Nested fields have positions past the width, so they cannot be found this way.
        as_fitted = width == self.width > max(self.positions)
        if as_fitted and not (self.named and width == needed):
            return list(self.positions)
        if width == needed:
            return list(range(width))
        numeric = [
            position
            for position, column in enumerate(table.columns)
            if column.type in ("number", "mixed") and not column.names_rows
        ]
        if len(numeric) == needed and all_numbers:
            return numeric
        hint = " Send one row as [[...]]." if table.reading.get("layout") == "flat" else ""
        raise Invalid(
            f"The job was fitted on {counted(needed, 'column')} "
            f"({quote_all(self.columns)}), but the new rows have {width:,}.{hint}",
            "/data",
        )

    def _by_index(self, table: Table) -> list[int]:
        """Finds the columns among unnamed sparse ones, with -1 for any that the rows never mention.

        A LIBSVM file does not say how wide it is, so its width cannot be checked. Its cells outside
        the fitted columns are left out, and a warning about them is added to the table.
        """
        assert table.sparse is not None
        first, count = len(table.sparse.others), table.sparse.matrix.shape[1]
        needed, stated = len(self.columns), table.reading["format"] != "libsvm"
        # Leaving its label columns aside, the fitted file had `width` columns, of which those at
        # `wanted` were clustered.
        others = self.label_columns
        width, wanted = self.width - others, np.array(self.positions) - others
        if self.named or (stated and count == needed != width):
            width, wanted = needed, np.arange(needed)
        if stated and count != width:
            raise Invalid(
                f"The job was fitted on {needed:,} columns, but the new rows have {count:,}.",
                "/data",
            )
        # A few rows may not show that their indices start from 0, as the fitted ones did.
        unshifted = stated or self.first_index is None
        shift = 0 if unshifted else (self.first_index or 0) - table.sparse.first_index
        indices = table.sparse.matrix.indices
        if unknown := np.count_nonzero((indices < shift) | (indices >= width + shift)):
            message = f"Cells in columns that the job did not have were left out: {unknown:,}."
            table.warnings = [*table.warnings, warning("columns_left_out", message)]
        held = (wanted + shift >= 0) & (wanted + shift < count)
        return np.where(
            wanted < 0, wanted + others, np.where(held, first + wanted + shift, -1)
        ).tolist()
