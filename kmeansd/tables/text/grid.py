"""Turns rows of text cells into a table. Delimited text and spreadsheets share this code."""

from array import array
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid, NoRows
from kmeansd.base.notices import Notice, warning
from kmeansd.base.wording import counted
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import ROW_NAMES, Column, Table, distinct_names
from kmeansd.tables.text.body import is_comment
from kmeansd.tables.text.dialect import NumberedRow
from kmeansd.tables.text.heading import skipped_notice
from kmeansd.tables.text.layout import Layout
from kmeansd.tables.text.numbers import Typed
from kmeansd.tables.text.spelling import PADDING, filled_length, is_text, trimmed
from kmeansd.tables.text.totals import leave_out_totals

_CELLS_PER_BATCH = 200_000
_MOST_FOOTNOTES = 50


class Grid:
    """Gathers the rows of data into columns of text.

    It skips blank rows, comments and notes below the table, and refuses a row whose length does not
    fit the layout. Afterwards its attributes say what was kept and what was skipped.
    """

    def __init__(self, layout: Layout, limits: TableLimits, delimiter: str = "") -> None:
        self._layout, self._limits, self._delimiter = layout, limits, delimiter
        self._merged: list[int] = []  # the lines that had doubled tabs
        self.lines = array("q")  # the line number of each row of data
        self.blank_rows = 0
        self.skipped = 0
        self.warnings: list[Notice] = []

    def collect(self, rows: Iterable[NumberedRow]) -> list[pl.Series]:
        """Reads all the rows, and returns a series of strings for each column."""
        batches: list[pl.DataFrame] = []
        batch: list[list[str]] = []
        size = max(100, _CELLS_PER_BATCH // self._layout.width)
        for line, row in self._data_rows(rows):
            batch.append(row if len(row) == self._layout.width else self._fitted(line, row))
            self.lines.append(line)
            if len(batch) == size:
                batches.append(self._frame(batch))
                batch = []
        if not self.lines:
            raise NoRows("The file has a header but no rows of data.", "/data")
        if self.blank_rows:
            message = (
                f"Blank rows inside the table were skipped ({self.blank_rows:,} in all). "
                "They have no entry in labels."
            )
            self.warnings.append(warning("blank_rows", message))
        if self._merged:
            message = (
                f"Doubled tabs were read as one where a line had too many cells "
                f"({len(self._merged):,} in all, first on line {self._merged[0]:,})."
            )
            self.warnings.append(warning("tabs_merged", message))
        return pl.concat([*batches, self._frame(batch)] if batch else batches).get_columns()

    def _frame(self, batch: list[list[str]]) -> pl.DataFrame:
        """Returns a batch of rows as a frame, after checking the rows so far against the limits."""
        self._limits.check_shape(len(self.lines), self._layout.width)
        # Short rows are padded, so the cells could far outnumber the file's bytes.
        self._limits.check_bytes(len(self.lines) * self._layout.width)
        columns = enumerate(zip(*batch, strict=True))
        return pl.DataFrame([pl.Series(str(j), cells, pl.String) for j, cells in columns])

    def _data_rows(self, rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
        """Yields the rows that are data, and counts the blank rows, comments and notes that it
        skips.
        """
        width, blanks = self._layout.width, 0
        notes: list[NumberedRow] = []  # held back: they are data after all if more data follows
        for line, row in rows:
            if len(row) != width or not row[-1].strip(PADDING) or blanks:
                if not "".join(row).strip(PADDING):
                    blanks += 1
                    continue
                if len(row) != width and is_comment(row) and sum(map(is_text, row)) == len(row):
                    self.skipped += 1
                    continue
                is_note = self._is_note(row, blanks > 0) or (notes and blanks and _is_legend(row))
                if is_note and len(notes) < _MOST_FOOTNOTES:
                    notes.append((line, row))
                    continue
            if notes:
                yield from notes
                notes = []
            self.blank_rows, blanks = self.blank_rows + blanks, 0
            yield line, row
        if notes:
            self.skipped += len(notes)
            self.warnings.append(skipped_notice(notes[0][1], "below"))

    def _is_note(self, row: list[str], set_off: bool) -> bool:
        """Returns whether the row could be a note below the table. `set_off` says that a blank row
        lies between it and the data.
        """
        cells = [cell for cell in trimmed(row) if cell]
        if self._layout.needed == 1 or not self.lines or not all(map(is_text, cells)):
            return False
        if len(row) != self._layout.width:
            return set_off or len(cells) == 1
        return set_off and len(cells) == 1

    def _fitted(self, line: int, row: list[str]) -> list[str]:
        """Returns a row of another length padded or cut to the table's width, or raises Invalid.

        Only blank cells are removed: those at the end, or those that doubled tabs made.
        """
        width, needed = self._layout.width, self._layout.needed
        if len(row) >= needed and filled_length(row) <= width:
            return (row + [""] * width)[:width]
        cells = [cell for cell in row if cell.strip(PADDING)]
        if self._delimiter == "\t" and len(row) > width and len(cells) == needed:
            self._merged.append(line)
            return self._fitted(line, cells)
        hint = ""
        if not self.lines and self._layout.names is None:
            hint = f" If the table begins below it, set skip_rows to {line}."
        elif len(row) > width:
            hint = " Quote a cell that holds the delimiter."
            if self._delimiter == " ":
                hint += " If spaces separate nothing, set delimiter."
            elif width == 1 and self._delimiter == ",":
                hint = " If the comma is a decimal mark, set decimal to ','."
        raise Invalid(
            f"Row {len(self.lines) + 1} (line {line}) has {counted(len(row), 'cell')}, "
            f"but the table has {counted(needed, 'column')}.{hint}",
            f"/data/{len(self.lines)}",
        )


def _is_legend(row: list[str]) -> bool:
    """Returns whether the row is a sign and its meaning, such as `p` and `provisional`."""
    return len(row) > filled_length(row) == 2 and len(row[0]) < 4 and is_text(row[1])


def column_names(layout: Layout) -> list[str]:
    """Returns a distinct name for each column: the header's, or else x1, x2 and so on."""
    return distinct_names(layout.names or [""] * layout.width)


def assemble(
    layout: Layout, grid: Grid, typed: Typed, reading: dict[str, Any], skip_rows: int | None
) -> Table:
    """Builds the table from its typed columns, and records in its `reading` how it was read.

    It drops blank columns at the edges, names the others, marks a first column of row names, and
    leaves out rows of totals.
    """
    written = layout.names or [""] * layout.width
    real = [j for j, column in enumerate(typed.columns) if written[j] or column.type != "empty"]
    if not real:
        raise Invalid("The file has no values.", "/data")
    # Blank columns at the edges are margins. One inside stays, so that positions do not shift.
    columns, written = typed.columns[real[0] : real[-1] + 1], written[real[0] : real[-1] + 1]
    if layout.names and len(columns) > 1 and written[0] in ("", "Unnamed: 0", "rownames"):
        columns[0].names_rows = _names_rows(columns[0])
        written[0] = written[0] or (ROW_NAMES if columns[0].names_rows else "")
    for column, name in zip(columns, distinct_names(written), strict=True):
        column.name = name
    lowest = distinct_names((layout.lowest_names or [])[real[0] :])
    for column, alias in zip(columns, lowest, strict=False):
        column.alias = alias

    first = columns[0]
    table = Table(
        columns,
        rows=len(first.spelled() if first.numbers is None else first.numbers),
        named=layout.names is not None,
        reading=reading
        | {
            "header": layout.names is not None,
            "skipped_lines": (skip_rows or 0) + layout.skipped + grid.skipped,
            "blank_rows": grid.blank_rows,
        },
        warnings=layout.warnings + grid.warnings + typed.warnings,
    )
    if skip_rows is not None:
        table.reading["skip_rows"] = skip_rows
    if layout.header_rows > 1:
        table.reading["header_rows"] = layout.header_rows
    if len(columns) == len(typed.columns):
        table.block = typed.block
    leave_out_totals(table)
    _doubt_shape_line(table)
    return table


def _names_rows(column: Column) -> bool:
    """Returns whether an unnamed first column is an index. It is, unless it seems to hold
    measurements: it has fractions or gaps among its numbers, or is of mixed type.
    """
    if column.numbers is None:
        return column.type != "mixed"
    return bool((column.numbers == np.floor(column.numbers)).all())


def _doubt_shape_line(table: Table) -> None:
    """Adds a warning if the first row of a table of two columns could be the table's shape.

    Many benchmark files open with their numbers of rows and columns.
    """
    first = [None if column.numbers is None else column.numbers[0] for column in table.columns[:3]]
    if not table.named and table.rows > 5 and first == [table.rows - 1, 2]:
        message = "The first row may give the table's shape. If it does, set header to true."
        table.warnings.append(warning("header_guessed", message))
