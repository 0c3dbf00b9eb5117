"""Fills empty cells ("gaps") or drops their rows, in the same way for a fit, a shard and a
prediction.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.pipeline.rows import Rows
from kmeansd.tables import Table
from kmeansd.tables.columns.matrix import find_gaps, numbers_of
from kmeansd.tables.columns.sparse import steps_for
from kmeansd.tables.table import quote_all

DROPPED, FILLED = "rows_dropped", "cells_filled"


class Gaps(NamedTuple):
    """A tally of the rows that had empty cells and were all treated alike: dropped, or filled."""

    fate: str  # DROPPED or FILLED, which is also the code of its warning
    rows: int
    first_row: int  # the row number of the first of them, from 0
    columns: list[str]  # those that had the empty cells

    @classmethod
    def of(cls, fate: str, table: Table, mask: np.ndarray, positions: Iterable[int]) -> "Gaps":
        """Counts the rows in `mask`, which have empty cells in the columns at `positions`."""
        names = [table.columns[position].name for position in positions]
        return cls(fate, int(np.count_nonzero(mask)), int(mask.argmax()), names)

    def merge(self, later: "Gaps") -> "Gaps":
        """Returns a tally of these rows and the `later` ones, which were treated alike."""
        columns = list(dict.fromkeys(self.columns + later.columns))
        return self._replace(rows=self.rows + later.rows, columns=columns)

    def warning(self, input_rows: int, has_categories: bool) -> Notice:
        """Returns the warning that tells the caller which rows were dropped or filled."""
        found = (
            f"{self.rows:,} of {input_rows:,} rows had an empty cell in {quote_all(self.columns)} "
            f"(first in row {self.first_row + 1})."
        )
        if self.fate == DROPPED:
            return warning("rows_dropped", f"{found} They were left out and have no label.")
        mode = ", or in a category the commonest value" * has_categories
        return warning("cells_filled", f"{found} Each was given its column's mean{mode}.")


def settle_gaps(
    table: Table,
    positions: Sequence[int],
    points: Floats,
    missing: str,
    fill: Sequence[float] | None,
    weight_position: int | None = None,
) -> tuple[Rows, list[Gaps]]:
    """Returns the rows with no empty cell left, and tallies of those that were filled or dropped.

    `points` holds the table's columns at `positions`. An empty cell gets its column's value in
    `fill`. If `fill` is None, its row is dropped instead. A row with an empty weight is always
    dropped. If `missing` is "error", any empty cell raises Invalid.
    """
    steps, gaps = steps_for(table), []
    rows = Rows(points, table.rows, [table.columns[position].name for position in positions])
    dropped, columns = steps.find_gaps(table, positions, points, missing)
    if columns and fill is not None:
        rows.points = steps.filled(points, fill)
        gaps.append(Gaps.of(FILLED, table, dropped, columns))
        dropped, columns = np.zeros_like(dropped), []
    if weight_position is not None:
        rows.weights = numbers_of(table, weight_position).astype(np.float64)
        unweighed, column = find_gaps(table, [weight_position], rows.weights[:, None], missing)
        dropped, columns = dropped | unweighed, columns + column
    if columns:
        rows.kept = np.flatnonzero(~dropped)
        rows.points = rows.points[rows.kept]
        rows.weights = None if rows.weights is None else rows.weights[rows.kept]
        gaps.append(Gaps.of(DROPPED, table, dropped, columns))
    return rows, gaps
