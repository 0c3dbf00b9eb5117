"""Reads Excel workbooks, xlsx and xls. A sheet is laid out as freely as a CSV file, and is read
like one.
"""

import zipfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid, Unreadable
from kmeansd.base.notices import warning
from kmeansd.tables.columns.kinds import is_id
from kmeansd.tables.options import ReadOptions, TableLimits
from kmeansd.tables.table import Table, quote, quote_all
from kmeansd.tables.text.grid import Grid, assemble, column_names
from kmeansd.tables.text.layout import find_layout
from kmeansd.tables.text.numbers import type_columns
from kmeansd.tables.text.survey import Cells
from kmeansd.tables.text.vectors import spread_vectors

if TYPE_CHECKING:
    from fastexcel import DType, ExcelReader

_SAMPLE_ROWS = 200
_CONVERSIONS: tuple["DType", ...] = ("float", "boolean")
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def unpacked_size(path: Path, limits: TableLimits) -> int:
    """Returns the size of a zipped workbook's parts, by its directory, or raises TooLarge."""
    with zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist())
    limits.check_bytes(size)
    return size


def read_excel(path: Path, options: ReadOptions, limits: TableLimits) -> Table:
    import fastexcel

    content = path.read_bytes()
    zipped = content.startswith(b"PK")
    if zipped:
        # zipfile stops at a part's stated size, so one that understates it fails its checksum.
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise Unreadable("The workbook is damaged: a part fails its checksum.")
    book = fastexcel.read_excel(content)
    if options.sheet is None:
        table = _first_numeric_sheet(book, options, limits)
    else:
        table = _read_sheet(book, _find_sheet(book.sheet_names, options.sheet), options, limits)
    table.reading = {"format": "xlsx" if zipped else "xls"} | table.reading
    table.reading["sheets"] = book.sheet_names
    return table


def _find_sheet(names: list[str], wanted: str | int) -> str:
    """Returns the name of the sheet that the caller means: by its exact name, by its name in any
    case, or by its position from 0.
    """
    if isinstance(wanted, str):
        for spell in (str, lambda name: name.strip().casefold()):
            if matches := [name for name in names if spell(name) == spell(wanted)]:
                return matches[0]
    if str(wanted) in map(str, range(len(names))):
        return names[int(wanted)]
    raise Invalid(
        f"There is no sheet {quote(str(wanted))}. The sheets are {quote_all(names)}.", "/sheet"
    )


def _first_numeric_sheet(book: "ExcelReader", options: ReadOptions, limits: TableLimits) -> Table:
    """Reads the first visible sheet that holds a table of numbers.

    A cover sheet has a few numbers too, so a sheet counts only if some column has numbers in half
    of its filled rows. If none counts, this reads the only sheet, or the only one with any number,
    or else raises Invalid.
    """
    passed = []
    for name in book.sheet_names:
        sheet = book.load_sheet(name, header_row=None, n_rows=_SAMPLE_ROWS, dtypes="string")
        if sheet.visible != "visible" or not sheet.width:
            continue
        limits.check_expansion(sheet.total_height - _SAMPLE_ROWS, sheet.width)
        cells = sheet.to_polars()
        numbers = cells.select(pl.all().str.contains(r"^\W{0,2}[0-9][-+0-9.,eE %]*$").sum())
        longest = max(numbers.row(0))
        filled = cells.select(pl.any_horizontal(pl.all().is_not_null()).sum()).item()
        if longest >= 2 and 2 * longest >= filled:
            table = _read_sheet(book, name, options, limits)
            if len(book.sheet_names) > 1:
                message = (
                    f"Of the sheets {quote_all(book.sheet_names)}, {quote(name)} was read. "
                    "To read another, set sheet."
                )
                table.warnings.append(warning("sheet_chosen", message))
            return table
        if longest:
            passed.append(name)
    if len(book.sheet_names) == 1:
        passed = book.sheet_names
    if len(passed) != 1:
        raise Invalid(
            f"No sheet plainly holds a table of numbers. Set sheet to one of "
            f"{quote_all(book.sheet_names)}.",
            "/sheet",
        )
    return _read_sheet(book, passed[0], options, limits)


def _blank_at_top(cells: pl.DataFrame) -> int:
    """Counts the rows above the first one that has a cell."""
    return min(
        (column.is_not_null().arg_max() or 0 for column in cells if column.count()), default=0
    )


def _read_sheet(book: "ExcelReader", name: str, options: ReadOptions, limits: TableLimits) -> Table:
    """Reads a sheet as a grid of text, but takes the exact values of the cells that are numbers."""
    # Unless told to skip 0 rows, fastexcel skips the blank ones at the top, and they count as rows
    # of the sheet.
    load = partial(book.load_sheet, name, header_row=None, skip_rows=0)
    sheet = load(dtypes="string")
    limits.check_expansion(sheet.height - _SAMPLE_ROWS, sheet.width)
    whole = sheet.to_polars()
    skipped = options.skip_rows or _blank_at_top(whole)
    text = whole.fill_null("").slice(skipped)
    layout = find_layout([list(row) for row in text.head(_SAMPLE_ROWS).rows()], options)
    grid = Grid(layout, limits)
    first_line = skipped + layout.first + 1
    columns = grid.collect(enumerate(map(list, text.slice(layout.first).iter_rows()), first_line))

    # fastexcel does not tell a cell's type, but its conversions do. As text, a number is rounded.
    # As a float, it is exact, but the text "1.200" and a date convert too. Unlike a true number,
    # neither of those converts to a boolean.
    exact, truths = (
        load(dtypes=dtype).to_polars()[np.asarray(grid.lines) - 1] for dtype in _CONVERSIONS
    )
    cells = []
    for title, shown, values, truth in zip(
        column_names(layout), columns, exact, truths, strict=True
    ):
        other = truth.is_null() | shown.cast(pl.Float64, strict=False).is_null()
        cells.append(Cells(title, shown, values.set(other, None)))
    typed = type_columns(cells, options.decimal, "warn", empty=options.empty_values)
    reading = {"sheet": name}
    if options.decimal or len(typed.marks) == 1:
        reading["decimal"] = options.decimal or min(typed.marks)
    table = assemble(layout, grid, typed, reading, options.skip_rows, first_line)
    # Vectors are spread only if the sheet has no other measurements. Beside those they stay text,
    # so that no column's position moves.
    if all(c.numbers is None or c.names_rows or is_id(c.name, c.numbers) for c in table.columns):
        spread_vectors(table, limits)
    return table
