"""Defines the typed table that every format is read into."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid, TooLarge
from kmeansd.base.notices import Notice
from kmeansd.base.origins import Origins
from kmeansd.base.short_names import ShortNames
from kmeansd.base.wording import listed
from kmeansd.tables.options import TableLimits

ColumnType = Literal["number", "text", "boolean", "date", "mixed", "empty", "other"]
ROW_NAMES = "row_names"
LARGEST_EXACT_INTEGER = 2**53
# On up to this many cells, a loop in Python is quicker than one call of polars.
MOST_CELLS_LOOPED = 64


class Fault(NamedTuple):
    """The cell that keeps a column from being numbers.

    `row` counts from 0, `value` is the cell as a message shows it, and `reason` ends the sentence
    about it.
    """

    row: int
    value: str
    reason: str = "is not a number"


@dataclass(slots=True)
class Column:
    """One column of a table, held as `numbers`, as `text`, or as both.

    `numbers` has NaN for an empty cell. A column of numbers has `text` as well where the spelling
    could matter to an id, as in 007. A mixed column has a `fault`, which is raised only if the
    column is to be clustered.

    `names_rows` marks an index, such as pandas writes. A field from inside another column has that
    column's name as `parent`. Under a header of several rows, `alias` is a second name, taken from
    the lowest row of words alone. `categorical` says that the file declares the column a category,
    as an Arrow dictionary does.
    """

    name: str
    type: ColumnType
    numbers: np.ndarray | None = None
    text: pl.Series | None = None
    fault: Fault | None = None
    names_rows: bool = False
    parent: str | None = None
    alias: str | None = None
    categorical: bool = False
    empty_words: Sequence[str] = ()  # how numbers that kept no `text` spelled their empty cells

    def spelled(self) -> pl.Series:
        """Returns the cells as text, with null for an empty one."""
        if self.text is not None:
            return self.text
        assert self.numbers is not None
        return pl.Series(self.numbers).fill_nan(None).cast(pl.String).str.strip_suffix(".0")

    def describe(self) -> dict[str, Any]:
        """Returns a summary for callers: the name, type, range and number of empty cells."""
        low = high = None
        if self.numbers is None:
            empty = self.spelled().null_count()
        else:
            numbers = np.ascontiguousarray(self.numbers)
            empty = int(np.count_nonzero(np.isnan(numbers)))
            finite = numbers[np.isfinite(numbers)]
            if finite.size:
                low, high = float(finite.min()), float(finite.max())
        facts = {"name": self.name, "type": self.type, "min": low, "max": high, "empty": empty}
        nesting = {} if self.parent is None else {"parent": self.parent}
        return facts | {"row_names": self.names_rows} | nesting


class SparseColumns(NamedTuple):
    """Columns of numbers that are held in one sparse matrix, being too many for a `Column` each."""

    matrix: Any  # from `kmeansd.base.sparse.checked_rows`; a stored NaN is an empty cell
    others: list[int]  # the position of each of the table's own `columns` among all the columns
    names: list[str] | None = None
    first_index: int = 1  # the number in the first column's name, such as x1, if `names` is None

    def column_names(self) -> list[str]:
        indices = range(self.first_index, self.first_index + self.matrix.shape[1])
        return self.names or [f"x{index}" for index in indices]


@dataclass
class Table:
    """The columns that were read from an input, with a record of how they were read.

    `named` says whether the input named its columns. `reading` has the format and what was found or
    guessed, such as the delimiter. `block`, if there is one, is a 2-D array of which all the
    columns are views; it lets selection skip a copy. A sparse table has its matrix in `sparse`, and
    only its other columns in `columns`. `origins` is None unless the input has lines, or is a
    source.
    """

    columns: list[Column]
    rows: int
    named: bool
    reading: dict[str, Any]
    warnings: list[Notice] = field(default_factory=list)
    block: np.ndarray | None = None
    sparse: SparseColumns | None = None
    origins: Origins | None = None

    def describe(self) -> list[dict[str, Any]]:
        return [column.describe() for column in self.columns]

    @property
    def declares_types(self) -> bool:
        """Whether the format says what type each cell is, as JSON and Parquet do. In delimited text
        and in spreadsheets, types and layout are guessed.
        """
        return "header" not in self.reading

    def cell_error(self, position: int, fault: Fault, advice: str = "") -> Invalid:
        """Returns the error for a faulty cell of the column at `position`, with a JSON Pointer to
        the cell that follows the input's layout.
        """
        name, parent = self.columns[position].name, self.columns[position].parent
        pointer = f"/data/{fault.row}"
        if self.reading.get("layout") == "records":
            keys = [name] if parent is None else [parent, *name[len(parent) :].split(".")[1:]]
            pointer += "".join("/" + escape_pointer(key) for key in keys)
        elif self.reading.get("layout") not in ("flat", "features"):
            pointer += f"/{position}"
        cell = f"Row {fault.row + 1}, column {quote(name)}"
        return Invalid(f"{cell}: {fault.value} {fault.reason}. {advice}".rstrip(), pointer)

    def add_fields(self, parent: str, fields: Iterable[Column], limits: TableLimits) -> None:
        """Appends the fields of the nested column `parent` to the table's columns.

        They go last, so that they change no other column's position. They are an extra, so if they
        would pass a limit, none is added and nothing is raised.
        """
        with suppress(TooLarge):
            columns = [*self.columns, *(replace(column, parent=parent) for column in fields)]
            limits.check_expansion(self.rows, len(columns))
            for column, name in zip(columns, distinct_names(c.name for c in columns), strict=True):
                column.name = name
            self.columns = columns


def number_column(name: str, numbers: np.ndarray, text: pl.Series | None = None) -> Column:
    """Returns a column of type "number", or of type "empty" if it has only NaN."""
    # The first cell nearly always settles it, which spares a pass over a mapped file.
    empty = not len(numbers) or (math.isnan(numbers[0]) and np.isnan(numbers).all())
    return Column(name, "empty" if empty else "number", numbers, text)


def table_from_block(block: np.ndarray, reading: dict[str, Any]) -> Table:
    """Returns a table whose columns, x1, x2 and so on, are views of a 2-D array."""
    columns = [number_column(f"x{j}", numbers) for j, numbers in enumerate(block.T, start=1)]
    return Table(columns, len(block), named=False, reading=reading, block=block)


def sparse_table(sparse: SparseColumns, columns: list[Column], reading: dict[str, Any]) -> Table:
    """Returns a table of sparse rows. `columns` are those outside the matrix, such as labels."""
    rows, count = sparse.matrix.shape
    if rows and not count:
        raise Invalid("The data has no column of numbers to cluster.", "/data")
    reading = reading | {"sparse_columns": count, "stored_cells": sparse.matrix.nnz}
    return Table(columns, rows, sparse.names is not None, reading, sparse=sparse)


def distinct_names(written: Iterable[str]) -> list[str]:
    """Returns the names with their spaces tidied, and with none blank or repeated.

    An unnamed third column becomes x3, and a second `size` becomes size_2.
    """
    names = [" ".join(name.split()) for name in written]
    taken = set(names)
    uses: dict[str, int] = {}
    for position, name in enumerate(names):
        stem = name or f"x{position + 1}"
        if stem in uses or (not name and stem in taken):
            number = uses.get(stem, 1) + 1
            while f"{stem}_{number}" in taken:
                number += 1
            uses[stem] = number
            names[position] = f"{stem}_{number}"
        else:
            uses[stem] = 1
            names[position] = stem
        taken.add(names[position])
    return names


def quote(text: str, longest: int = 60) -> str:
    """Returns a caller's text in quotes, escaped and cut short enough for a message."""
    return repr(text if len(text) <= longest else text[:longest] + "…")


def quote_all(names: Sequence[str], most: int = 10) -> str:
    short = ShortNames(names[: most + 1])
    return listed(names, most, lambda name: quote(short.of(name, 60) if len(name) > 60 else name))


def escape_pointer(key: str) -> str:
    """Escapes a key for use in a JSON Pointer (RFC 6901)."""
    return key.replace("~", "~0").replace("/", "~1")
