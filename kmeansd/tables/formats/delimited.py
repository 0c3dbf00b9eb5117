"""Reads CSV, TSV and text aligned with spaces."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from kmeansd.base.errors import Invalid, Unreadable
from kmeansd.tables.options import CTRL_A, ReadOptions, TableLimits
from kmeansd.tables.table import Table, quote
from kmeansd.tables.text.bulk import read_in_bulk
from kmeansd.tables.text.cells import masked
from kmeansd.tables.text.dialect import NumberedRow, find_delimiter, is_spaced, split_rows
from kmeansd.tables.text.encoding import TextFile
from kmeansd.tables.text.grid import Grid, assemble, column_names
from kmeansd.tables.text.layout import Layout, find_layout
from kmeansd.tables.text.lines import read_lines
from kmeansd.tables.text.numbers import Typed, type_columns
from kmeansd.tables.text.spelling import is_empty, is_number, trimmed
from kmeansd.tables.text.survey import Cells, Doubt
from kmeansd.tables.text.vectors import spread_vectors

SAMPLE_LINES = 200
_FEWEST_SAMPLE_LINES = 20
_LINES_PER_ROW = 4  # leaves room for blank lines and cells of several lines, but not without end
_SAMPLE_CHARACTERS = 1 << 16
_EXCEL_HINT = re.compile(r'"?sep=([^"\w\s]|\t)"?[,;\s]*', re.IGNORECASE)
# How far to doubt that 1.234 is a fraction, by delimiter. Semicolons come from countries that
# group thousands with a dot. Commas and spaces come from programs, which do not.
_DOUBT: dict[str, Doubt] = {";": "ask", ",": "trust", " ": "trust", "  ": "trust", CTRL_A: "trust"}


def read_delimited(text: TextFile, options: ReadOptions, limits: TableLimits) -> Table:
    """Reads a table of delimited text, finding its delimiter and layout from its first lines.

    A file that goes on past those lines is parsed in bulk if that is safe. Any other is read row by
    row.
    """
    limits.check_shape(text.newlines // _LINES_PER_ROW - SAMPLE_LINES, 0)
    skipped = options.skip_rows or 0
    lines = _first_lines(text.path, skipped, limits)
    hint = _EXCEL_HINT.fullmatch(lines[0]) if lines else None
    if hint:
        lines[0] = "\n"
    delimiter = options.delimiter or (hint[1] if hint else find_delimiter(lines, options.decimal))
    sample = list(split_rows(lines, delimiter))
    limits.check_shape(0, min((len(row) for _, row in sample[-2:]), default=0))
    layout = find_layout([row for _, row in sample], options, is_spaced(delimiter))
    limits.check_shape(0, layout.width)
    if delimiter == "," and (options.delimiter, options.decimal, options.header) == (None,) * 3:
        _refuse_split_fractions(sample, layout)

    skip_lines = skipped + (sample[layout.first - 1][0] if layout.first else 0)
    doubt = _DOUBT.get(delimiter, "warn")
    grid = Grid(layout, limits, delimiter)
    typed = None
    if text.newlines > skipped + len(lines) and not is_spaced(delimiter):
        body = [row for _, row in sample[layout.first :] if len(row) == layout.width]
        typed = _in_bulk(text, delimiter, skip_lines, layout, body, options, doubt)
    if typed is None:
        with closing(read_lines(text.path, limits)) as all_lines:
            rows = split_rows(islice(all_lines, skip_lines, None), delimiter)
            columns = grid.collect(_refusing_stray_quotes(rows, skip_lines, delimiter))
        cells = [Cells(*pair) for pair in zip(column_names(layout), columns, strict=True)]
        typed = type_columns(cells, options.decimal, doubt, empty=options.empty_values)

    decimal = options.decimal or ("," if typed.marks == {","} else ".")
    reading: dict[str, Any] = {"format": "csv", "delimiter": delimiter[0], "decimal": decimal}
    if doubt != "trust" and not options.decimal and len(typed.marks) != 1:
        reading["decimal_assumed"] = True
    table = assemble(layout, grid, typed, reading, options.skip_rows, skip_lines + 1)
    if delimiter == CTRL_A:
        _empty_hive_nulls(table)
    spread_vectors(table, limits)
    limits.check_shape(table.rows, len(table.columns))
    return table


def _empty_hive_nulls(table: Table) -> None:
    r"""Empties the cells `\N`, in place. Hive writes them for no value, even among text."""
    for column in table.columns:
        if column.text is not None:
            column.text = masked(column.text, column.text == "\\N")


def _first_lines(path: Path, skipped: int, limits: TableLimits) -> list[str]:
    """Returns the sample from which the layout is found: `SAMPLE_LINES` filled lines after the
    `skipped` ones, with the blank lines among them, or fewer if they are very long.
    """
    lines: list[str] = []
    size = filled = 0
    with closing(read_lines(path, limits)) as all_lines:
        for line in islice(all_lines, skipped, None):
            lines.append(line)
            size, filled = size + len(line), filled + bool(line.strip())
            large = size > _SAMPLE_CHARACTERS and filled >= _FEWEST_SAMPLE_LINES
            huge = size > 16 * _SAMPLE_CHARACTERS and (
                filled > 2 or len(lines) > _SAMPLE_CHARACTERS
            )
            if filled == SAMPLE_LINES or large or huge:
                break
    return lines


def _in_bulk(
    text: TextFile,
    delimiter: str,
    skip_lines: int,
    layout: Layout,
    body: list[list[str]],
    options: ReadOptions,
    doubt: Doubt,
) -> Typed | None:
    """Parses the file with polars and types its columns. Returns None if it must be read row by
    row. `body` has the sample's rows of data.
    """
    if not body:
        return None
    sample = list(zip(*map(trimmed, body), strict=True))
    marks = frozenset(_proven_marks(sample))
    mark = options.decimal
    if mark is None and len(marks) < 2:
        mark = next(iter(marks), "." if doubt == "trust" else None)
    cells = read_in_bulk(
        text, delimiter, skip_lines, column_names(layout), sample, mark, layout.heading
    )
    if cells is None:
        return None
    typed = type_columns(cells, options.decimal, doubt, marks, options.empty_values)
    for column, first_cells in zip(typed.columns, sample, strict=True):
        if column.text is None:
            column.empty_words = sorted(
                cell for cell in set(first_cells) if cell and is_empty(cell)
            )
    return typed


def _proven_marks(sample: list[tuple[str, ...]]) -> set[str]:
    """Returns the decimal marks that the sample's cells prove.

    It looks only at the first few columns with more than plain digits, which is enough to choose
    how polars parses.
    """
    marked = (cells for cells in sample if any(is_number(c) and not c.isdigit() for c in cells))
    columns = [Cells("", pl.Series(cells, dtype=pl.String)) for cells in islice(marked, 4)]
    return type_columns(columns, None, "trust").marks


def _refuse_split_fractions(sample: list[NumberedRow], layout: Layout) -> None:
    """Raises Invalid for one name above lines such as `1,5`. That could be one column of fractions,
    or a title above two columns.
    """
    above = sample[layout.first - 1][1] if layout.first else []
    rows = [",".join(row) for _, row in sample[layout.first :] if row]
    one_name = len(above) == 1 and not above[0].startswith("#")
    if one_name and rows and layout.width == 2 and all(map(is_number, rows)):
        raise Invalid(
            f"{quote(rows[0])} could be one number or two. Set decimal to ',' for one column of "
            "fractions, or delimiter to ',' for two columns.",
            "/delimiter",
        )


def _refusing_stray_quotes(
    rows: Iterable[NumberedRow], offset: int, delimiter: str
) -> Iterator[NumberedRow]:
    """Yields the rows, each with the line on which it begins, plus `offset`. Raises Unreadable
    where a stray quote has swallowed the rows after it into one cell.
    """
    previous = 0
    for line, row in rows:
        if line > previous + 1 and _hides_rows(row, delimiter):
            raise Unreadable(
                f"Line {offset + previous + 1} opens a quote that is not closed on that line, so "
                "the rows after it would be read as one cell."
            )
        yield offset + previous + 1, row
        previous = line


def _hides_rows(row: list[str], delimiter: str) -> bool:
    """Returns whether a cell of several lines holds a line that looks like a row of data."""
    for position, cell in enumerate(row):
        if not (lines := cell.splitlines()[1:]):
            continue
        numeric = [j for j in range(position) if is_number(row[j].strip())]
        for number, line in enumerate(lines, 1):
            inner = trimmed(line.split(delimiter))
            whole = len(inner) == len(row) or (number == len(lines) and len(inner) == position + 1)
            row_like = whole and len(inner) > 1 and any(map(is_number, inner))
            if row_like and all(is_number(inner[j]) for j in numeric):
                return True
    return False
