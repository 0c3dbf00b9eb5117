"""Turns rows of text cells into a table. Delimited text and spreadsheets share this code."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid, NoRows
from kmeansd.base.notices import Notice, warning
from kmeansd.base.origins import Origins
from kmeansd.base.wording import counted
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import ROW_NAMES, Column, Table, distinct_names
from kmeansd.tables.text.body import is_comment, is_labelled_note
from kmeansd.tables.text.dialect import NumberedRow
from kmeansd.tables.text.heading import skipped_notice
from kmeansd.tables.text.layout import Layout
from kmeansd.tables.text.numbers import Typed
from kmeansd.tables.text.spelling import PADDING, filled_length, is_text, trimmed
from kmeansd.tables.text.totals import leave_out_totals

_CELLS_PER_BATCH = 200_000
_MOST_FOOTNOTES = 50
_MOST_NAMED = 20  # of the blank lines, in a warning
_FEW_BLANK_ROWS = 1 << 20  # a whole sheet's; more than these are held to the limit on rows
_INDEX_NAMES = ("", "Unnamed: 0", "rownames", "__null_dask_index__")


class Grid:
    """Gathers the rows of data into columns of text.

    It skips blank rows, comments, repeats of the header and notes below the table, and refuses a
    row whose length does not fit the layout. Afterwards its attributes say what was kept and what
    was skipped.
    """

    def __init__(self, layout: Layout, limits: TableLimits, delimiter: str = "") -> None:
        self._layout, self._limits, self._delimiter = layout, limits, delimiter
        self._merged: list[int] = []  # the lines that had doubled tabs
        self.lines = array("q")  # the line number of each row of data
        self.blank_lines = array("q")  # those of the blank rows between rows of data
        self._blank_below = array("q")  # those of the rows of empty cells that end the table
        self.skipped = 0
        self.warnings: list[Notice] = []

    def collect(self, rows: Iterable[NumberedRow]) -> list[pl.Series]:
        """Reads all the rows, and returns a series of strings for each column."""
        batches: list[pl.DataFrame] = []
        batch: list[list[str]] = []
        size = max(100, _CELLS_PER_BATCH // self._layout.width)
        for line, row in self._data_rows(self._without_headings(rows)):
            batch.append(row if len(row) == self._layout.width else self._fitted(line, row))
            self.lines.append(line)
            if len(batch) == size:
                batches.append(self._frame(batch))
                batch = []
        if not self.lines:
            raise NoRows("The file has a header but no rows of data.", "/data")
        if self.blank_lines:
            self.warnings.append(blank_rows_notice(self.blank_lines))
        if self._merged:
            message = (
                f"Doubled tabs were read as one where a line had too many cells "
                f"({len(self._merged):,} in all, first on line {self._merged[0]:,})."
            )
            self.warnings.append(warning("tabs_merged", message))
        return pl.concat([*batches, self._frame(batch)] if batch else batches).get_columns()

    def origins(self, first_line: int, rows: int) -> Origins:
        """Returns the origins of a table's `rows` rows, given the line after its heading.

        If the grid collected none, they were parsed in bulk, and so are on consecutive lines.
        """
        above = range(first_line - self._layout.blank_above, first_line)
        found = (
            Origins.on_lines(self.lines) if self.lines else Origins.starting_at(first_line, rows)
        )
        blank = array("q", above) + self.blank_lines + self._blank_below
        if len(blank) > _FEW_BLANK_ROWS:
            self._limits.check_shape(len(blank), 0)
        return found.with_blank_lines(blank)

    def _without_headings(self, rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
        """Yields the rows that do not repeat the header, or a title or the like beside it.

        A row of numbers alone is such a repeat only right after another.
        """
        heading, repeated, in_heading = self._layout.heading, False, False
        first_cells = {row[0] for row in heading}
        for line, row in rows:
            if row and row[0].strip(PADDING) in first_cells:
                cells = trimmed(row[: filled_length(row)])
                if cells in heading and (in_heading or any(map(is_text, cells))):
                    repeated = in_heading = True
                    continue
            in_heading = False
            yield line, row
        if repeated:
            message = (
                "The header is repeated inside the table, as in joined files, and was skipped."
            )
            self.warnings.append(warning("lines_skipped", message))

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
        width = self._layout.width
        blanks = array("q")  # the lines of the blank rows since the last row of data
        last_with_cells = 0  # the last blank line that had a delimiter or quotes
        notes: list[NumberedRow] = []  # held back: they are data after all if more data follows
        for line, row in rows:
            if len(row) != width or not row[-1].strip(PADDING) or blanks:
                if not "".join(row).strip(PADDING):
                    blanks.append(line)
                    last_with_cells = line if len(row) >= min(width, 2) else last_with_cells
                    continue
                if len(row) != width and is_comment(row) and sum(map(is_text, row)) == len(row):
                    self.skipped += 1
                    continue
                set_off = bool(blanks)
                is_note = self._is_note(row, set_off) or (notes and set_off and _is_legend(row))
                if is_note and len(notes) < _MOST_FOOTNOTES:
                    notes.append((line, row))
                    continue
            if notes:
                yield from notes
                notes = []
            if blanks:
                self.blank_lines += blanks
                del blanks[:]
            yield line, row
        if notes:
            self.skipped += len(notes)
            self.warnings.append(skipped_notice(notes[0][1], "below"))
        else:
            # An empty line at the end of a file is no row, but a line of empty cells is one.
            self._blank_below = blanks[: bisect_right(blanks, last_with_cells)]

    def _is_note(self, row: list[str], set_off: bool) -> bool:
        """Returns whether the row could be a note below the table. `set_off` says that a blank row
        lies between it and the data.
        """
        cells = [cell for cell in trimmed(row) if cell]
        fits = len(row) == self._layout.width
        if not self.lines:
            return False
        if is_labelled_note(cells[0]) and (set_off or not fits):
            return True
        if self._layout.needed == 1:
            return False
        if not all(map(is_text, cells)):
            # A comma in a sentence may cut a number off, as it does the year in a citation.
            misfit = not self._layout.needed <= len(row) <= self._layout.width
            return set_off and misfit and is_text(cells[0]) and _is_phrase(cells[0])
        if not fits:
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


def blank_rows_notice(lines: Sequence[int]) -> Notice:
    """Returns the warning that the blank rows on these lines, if they are known, were skipped."""
    shown = ", ".join(map(str, lines[:_MOST_NAMED])) + " and more" * (len(lines) > _MOST_NAMED)
    where = f" ({len(lines):,} in all, on line{'s' * (len(lines) > 1)} {shown})"
    return warning(
        "blank_rows",
        f"Blank rows inside the table were skipped{where if lines else ''}. They have no entry in "
        "labels. To give them one, set blank_rows to 'keep'.",
    )


def _is_phrase(cell: str) -> bool:
    """Returns whether a cell reads like the start of a note, and not like a row's name."""
    return len(cell.split()) > 2 or ":" in cell or cell[0] in "*†‡(["


def _is_legend(row: list[str]) -> bool:
    """Returns whether the row is a sign and its meaning, such as `p` and `provisional`."""
    return len(row) > filled_length(row) == 2 and len(row[0]) < 4 and is_text(row[1])


def column_names(layout: Layout) -> list[str]:
    """Returns a distinct name for each column: the header's, or else x1, x2 and so on."""
    return distinct_names(layout.names or [""] * layout.width)


def assemble(
    layout: Layout,
    grid: Grid,
    typed: Typed,
    reading: dict[str, Any],
    skip_rows: int | None,
    first_line: int,
) -> Table:
    """Builds the table from its typed columns, and records in its `reading` how it was read.

    It drops blank columns at the edges, names the others, marks a first column of row names, and
    leaves out rows of totals. `first_line` is the line on which the data begins.
    """
    written = layout.names or [""] * layout.width
    real = [j for j, column in enumerate(typed.columns) if written[j] or column.type != "empty"]
    if not real:
        raise Invalid("The file has no values.", "/data")
    # Blank columns at the edges are margins. One inside stays, so that positions do not shift.
    columns, written = typed.columns[real[0] : real[-1] + 1], written[real[0] : real[-1] + 1]
    if layout.names and len(columns) > 1 and written[0] in _INDEX_NAMES:
        columns[0].names_rows = _names_rows(columns[0])
        written[0] = written[0] or (ROW_NAMES if columns[0].names_rows else "")
    for column, name in zip(columns, distinct_names(written), strict=True):
        column.name = name
    lowest = distinct_names((layout.lowest_names or [])[real[0] :])
    for column, alias in zip(columns, lowest, strict=False):
        column.alias = alias

    first = columns[0]
    rows = len(first.spelled() if first.numbers is None else first.numbers)
    table = Table(
        columns,
        rows=rows,
        origins=grid.origins(first_line, rows),
        named=layout.names is not None,
        reading=reading
        | {
            "header": layout.names is not None,
            "skipped_lines": (skip_rows or 0) + layout.skipped + grid.skipped,
            "blank_rows": len(grid.blank_lines),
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
