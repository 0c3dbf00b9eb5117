"""Reads a large, regular file quickly: polars parses it, and the result is checked.

polars silently pads a short row, and lets a stray quote join two lines. Whenever the counts do not
prove that each line became one complete row, the caller reads the file row by row instead.
"""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from kmeansd.tables.table import LARGEST_EXACT_INTEGER
from kmeansd.tables.text.cells import trimmed_or_null
from kmeansd.tables.text.encoding import TextFile
from kmeansd.tables.text.spelling import is_empty, is_text
from kmeansd.tables.text.survey import SPELLED_INTEGER, Cells

_CHUNK = 1 << 18
_INTEGER = re.compile(r"-?[0-9]+")
_PLAIN = {mark: re.compile(rf"[-+]?[0-9]*[{mark}]?[0-9]+([eE][-+]?[0-9]+)?") for mark in ".,"}
_MOST_ID_COLUMNS = 2


def read_in_bulk(
    text: TextFile,
    delimiter: str,
    skip_lines: int,
    names: list[str],
    sample: Sequence[Sequence[str]],
    mark: str | None,
    heading: Sequence[list[str]] = (),
) -> list[Cells] | None:
    """Returns each column's cells as polars parses them, or None if the file must be read row by
    row.

    `sample` has each column's first cells, and `mark` is the decimal mark, if it is known. Columns
    that the sample shows to be plain numbers are parsed as numbers. If that fails or loses
    something, all are read again as text. `heading` has the rows above the data, none of which may
    recur in it.
    """
    with text.path.open("rb") as file:
        # polars would take a file that starts like this for a zlib stream.
        if file.read(2) == b"x^" or not delimiter.isascii():
            return None
        size = file.seek(0, 2)
        file.seek(max(0, size - _CHUNK))
        tail = file.read()
    rows = text.newlines - tail[len(tail.rstrip(b"\r\n")) :].count(b"\n") + 1 - skip_lines
    if (text.newlines - skip_lines) * len(names) > size:
        return None

    types = _parsed_types(sample, None if mark == delimiter else mark)
    # A colon stays text, since it shows that other cells may have Eurostat's flags.
    marks = {cell for cells in sample for cell in cells if is_empty(cell)} - {"", ":"}
    # Only columns of numbers get such a mark of an empty cell. In a column of text, it would
    # lose the country code NA.
    empty = {str(j): next((c for c in cells if c in marks), "NA") for j, cells in enumerate(sample)}
    strings: list[type[pl.DataType]] = [pl.String] * len(types)
    for attempt in (types, strings):
        schema = {str(j): dtype for j, dtype in enumerate(attempt)}
        try:
            frame = pl.read_csv(
                text.path,
                has_header=False,
                separator=delimiter,
                skip_lines=skip_lines,
                schema=schema,
                null_values={j: cell for j, cell in empty.items() if schema[j] != pl.String},
                decimal_comma=mark == "," != delimiter,
                truncate_ragged_lines=False,
                glob=False,
            )
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            continue
        columns = frame.head(rows).get_columns()
        if not 0 <= frame.height - rows <= text.newlines + 1 - skip_lines - rows:
            return None
        if not _rows_are_intact(columns, text, delimiter, skip_lines):
            return None
        if any(_has_row(columns, row) for row in heading):
            return None
        if _is_faithful(columns, sample, text, skip_lines, mark):
            return [
                Cells(name, c) if c.dtype == pl.String else Cells(name, None, c.cast(pl.Float64))
                for name, c in zip(names, columns, strict=True)
            ]
    return None


def _parsed_types(sample: Sequence[Sequence[str]], mark: str | None) -> list[type[pl.DataType]]:
    """Returns the type that polars should parse each column as: a number where the sample has only
    plain numbers, and otherwise a string.
    """
    types: list[type[pl.DataType]] = []
    id_columns = 0
    for column in sample:
        cells = [cell for cell in column if not is_empty(cell)]
        plain = bool(cells) and all(map((_PLAIN[mark] if mark else _INTEGER).fullmatch, cells))
        if plain and all(map(_INTEGER.fullmatch, cells)):
            # A column that could be an id stays text, so that a 007 further down is not read as 7.
            unique = len(set(cells)) == len(cells) and id_columns < _MOST_ID_COLUMNS
            id_columns += unique
            plain = not unique and not any(re.match(SPELLED_INTEGER, cell) for cell in cells)
        types.append((pl.Float64 if mark else pl.Int64) if plain else pl.String)
    return types


def _rows_are_intact(
    columns: list[pl.Series], text: TextFile, delimiter: str, skip_lines: int
) -> bool:
    """Returns whether no row was blank, short or oddly quoted.

    A null in the last column may be an empty cell or the padding of a short row. Counting the
    file's delimiters tells which.
    """
    cells = [trimmed_or_null(c) if c.dtype == pl.String else c for c in columns]
    if any(c.str.starts_with('"').any() for c in cells if c.dtype == pl.String):
        return False
    if not cells[-1].has_nulls():
        return True
    if pl.DataFrame(cells).select(pl.all_horizontal(pl.all().is_null()).any()).item():
        return False
    separators = _count_outside_text(delimiter, columns, text, skip_lines)
    return separators == len(columns[0]) * (len(columns) - 1)


def _has_row(columns: list[pl.Series], row: list[str]) -> bool:
    """Returns whether some row has all the words that `row` has, in the same columns."""
    words = [(column, cell) for column, cell in zip(columns, row, strict=False) if is_text(cell)]
    if not words or any(column.dtype != pl.String for column, _ in words):
        return False
    for column, word in words:
        if not column.str.contains(word, literal=True).any():
            return False
    matches = pl.DataFrame([trimmed_or_null(column) == word for column, word in words])
    return matches.select(pl.all_horizontal(pl.all()).any()).item()


def _is_faithful(
    columns: list[pl.Series],
    sample: Sequence[Sequence[str]],
    text: TextFile,
    skip_lines: int,
    mark: str | None,
) -> bool:
    """Returns whether parsing the numbers lost nothing that their text would have shown.

    It may have rounded a long integer, or have taken a dot for the decimal mark in a file of
    decimal commas.
    """
    for column, cells in zip(columns, sample, strict=True):
        if column.dtype == pl.String:
            continue
        integers = all(_INTEGER.fullmatch(cell) or is_empty(cell) for cell in cells)
        if integers and (column.cast(pl.Float64).abs() >= LARGEST_EXACT_INTEGER).any():
            return False
    # Even when it is told of decimal commas, polars still reads 1.234 as a fraction.
    return mark != "," or _count_outside_text(".", columns, text, skip_lines) == 0


def _count_outside_text(sign: str, columns: list[pl.Series], text: TextFile, skip: int) -> int:
    """Counts `sign` in the file after its first `skip` lines, leaving out those inside the cells
    that were read as strings.
    """
    count = 0
    with text.path.open("rb") as file:
        for _ in range(skip):
            file.readline()
        while chunk := file.read(_CHUNK):
            count += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord(sign)))
    inside = (c.str.count_matches(sign, literal=True) for c in columns if c.dtype == pl.String)
    return count - sum(int(counts.sum()) for counts in inside)
