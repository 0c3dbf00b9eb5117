"""Fills empty cells or drops their rows, in the same way for a fit, a shard and a
prediction.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.pipeline.rows import Rows
from kmeansd.tables import Table
from kmeansd.tables.columns.matrix import find_empty_cells, numbers_of
from kmeansd.tables.columns.sparse import steps_for
from kmeansd.tables.table import quote_all

ROWS_DROPPED, CELLS_FILLED = "rows_dropped", "cells_filled"


class EmptyCells(NamedTuple):
    """A tally of the rows that had empty cells and were all treated alike: dropped, or filled."""

    fate: str  # ROWS_DROPPED or CELLS_FILLED, which is also the code of its warning
    rows: int
    first_row: int  # the row number of the first of them, from 0
    columns: list[str]  # those that had the empty cells

    @classmethod
    def of(
        cls, fate: str, table: Table, mask: np.ndarray, positions: Iterable[int]
    ) -> "EmptyCells":
        """Counts the rows in `mask`, which have empty cells in the columns at `positions`."""
        names = [table.columns[position].name for position in positions]
        return cls(fate, int(np.count_nonzero(mask)), int(mask.argmax()), names)

    def merge(self, later: "EmptyCells") -> "EmptyCells":
        """Returns a tally of these rows and the `later` ones, which were treated alike."""
        columns = list(dict.fromkeys(self.columns + later.columns))
        return self._replace(rows=self.rows + later.rows, columns=columns)

    def found(self, input_rows: int) -> str:
        """Returns the sentence that says which rows these are."""
        return (
            f"{self.rows:,} of {input_rows:,} rows had an empty cell in {quote_all(self.columns)} "
            f"(first in row {self.first_row + 1})."
        )

    def warning(self, input_rows: int, has_categories: bool) -> Notice:
        """Returns the warning that tells the caller which rows were dropped or filled."""
        found = self.found(input_rows)
        if self.fate == ROWS_DROPPED:
            return warning("rows_dropped", f"{found} They were left out and have no label.")
        mode = ", or in a category the commonest value" * has_categories
        return warning("cells_filled", f"{found} Each was given its column's mean{mode}.")


def settle_empty_cells(
    table: Table,
    positions: Sequence[int],
    points: Floats,
    missing: str,
    fill: Sequence[float] | None,
    weight_position: int | None = None,
    load_position: int | None = None,
) -> tuple[Rows, list[EmptyCells]]:
    """Returns the rows with no empty cell left, and tallies of those that were filled or dropped.

    `points` holds the table's columns at `positions`. An empty cell gets its column's value in
    `fill`. If `fill` is None, its row is dropped instead. A row with an empty weight or load is
    always dropped. If `missing` is "error", any empty cell raises Invalid.
    """
    steps, empty = steps_for(table), []
    rows = Rows(points, table.rows, [table.columns[position].name for position in positions])
    dropped, columns = steps.find_empty_cells(table, positions, points, missing)
    if columns and fill is not None:
        rows.points = steps.filled(points, fill)
        rows.filled = None if table.sparse else np.packbits(np.isnan(points), axis=1)
        empty.append(EmptyCells.of(CELLS_FILLED, table, dropped, columns))
        dropped, columns = np.zeros_like(dropped), []
    amounts: dict[int | None, Floats] = {}
    for position in dict.fromkeys((weight_position, load_position)):
        if position is not None:
            amounts[position] = values = numbers_of(table, position).astype(np.float64)
            lacking, column = find_empty_cells(table, [position], values[:, None], missing)
            dropped, columns = dropped | lacking, columns + column
    if columns:
        rows.kept = np.flatnonzero(~dropped)
        rows.points = rows.points[rows.kept]
        rows.filled = None if rows.filled is None else rows.filled[rows.kept]
        amounts = {position: values[rows.kept] for position, values in amounts.items()}
        empty.append(EmptyCells.of(ROWS_DROPPED, table, dropped, columns))
    rows.weights, rows.loads = amounts.get(weight_position), amounts.get(load_position)
    return rows, empty
