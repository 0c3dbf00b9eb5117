"""Turns cells into numbers, or into empty cells, in ways that happen only if the caller asks."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import from_arrays
from kmeansd.tables.table import Column, Fault, Table, number_column, quote
from kmeansd.tables.text.cells import are_among, are_empty, masked
from kmeansd.tables.text.numbers import retyped


def converted(table: Table, position: int) -> Column:
    """Returns a column with booleans as 0 and 1, or with strings as the numbers that they spell.

    If only some cells convert, it may come back mixed. Any other column is returned as it is.
    """
    column = typed_as_in_text(table, table.columns[position])
    if column.type == "boolean":
        return _zeros_and_ones(column)
    return column if column.type in ("number", "mixed") else table.columns[position]


def typed_as_in_text(table: Table, column: Column) -> Column:
    """Returns a column of strings with the type that its cells would have in a text file.

    Other columns, and those whose types were guessed from text already, are returned as they are.
    """
    if column.type in ("text", "mixed") and table.declares_types:
        return retyped(column, table.reading.get("decimal"))
    return column


def with_converted(table: Table, positions: Iterable[int]) -> Table:
    """Returns a copy of the table with `converted` applied to the columns at `positions`."""
    columns = list(table.columns)
    for position in positions:
        columns[position] = converted(table, position)
    return replace(table, columns=columns)


def _zeros_and_ones(column: Column) -> Column:
    """Returns booleans as numbers, or a mixed column if a filled cell is neither true nor false."""
    text = column.spelled()
    truths = {"true": 1.0, "false": 0.0}
    numbers = text.str.to_lowercase().replace_strict(truths, default=None, return_dtype=pl.Float64)
    if (others := numbers.is_null() & ~are_empty(text)).any():
        row = others.arg_true()[0]
        return replace(column, type="mixed", fault=Fault(row, quote(text[row])))
    return replace(column, type="number", numbers=numbers.to_numpy())


def apply_empty_values(table: Table, spellings: Sequence[str] | None) -> None:
    """Empties the cells that match the caller's `empty_values`, changing the table in place.

    A number, such as -999, matches however it is written. Other spellings are applied here only if
    the format declares its types. A text file's reader has dealt with them already, since they bear
    on its guesses.
    """
    if not spellings:
        return
    sentinels = []
    for spelling in spellings:
        with suppress(ValueError):
            sentinels.append(float(spelling.replace(table.reading.get("decimal", "."), ".")))
    for position, column in enumerate(table.columns):
        if column.text is not None and column.numbers is None and table.declares_types:
            column = _without_spellings(column, spellings)
        if column.numbers is not None:
            with np.errstate(over="ignore"):
                empty = np.isin(column.numbers, np.array(sentinels, column.numbers.dtype))
            if empty.any():
                emptied = number_column(column.name, np.where(empty, np.nan, column.numbers))
                column = replace(column, type=emptied.type, numbers=emptied.numbers)
                table.block = None
        table.columns[position] = column
    if table.sparse:
        table.sparse = table.sparse._replace(matrix=_emptied(table.sparse.matrix, sentinels))
    table.reading["empty_values"] = list(spellings)


def _emptied(matrix: Any, sentinels: list[float]) -> Any:
    """Returns the sparse matrix with NaN for each stored value that is among `sentinels`."""
    if 0 in sentinels:
        raise Invalid("In sparse rows, 0 cannot stand for an empty cell.", "/empty_values")
    with np.errstate(over="ignore"):
        empty = np.isin(matrix.data, np.array(sentinels, matrix.dtype))
    values = np.where(empty, np.nan, matrix.data)
    return from_arrays([values, matrix.indices, matrix.indptr], matrix.shape)


def _without_spellings(column: Column, spellings: Sequence[str]) -> Column:
    """Returns the column with these spellings emptied. A mixed one is typed afresh, since they may
    have been all that kept it from being numbers.
    """
    text = column.spelled()
    if not (empty := are_among(text, spellings)).any():
        return column
    column = replace(column, text=masked(text, empty))
    return retyped(column, None) if column.type == "mixed" else column
