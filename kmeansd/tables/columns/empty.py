"""Finds cells that are empty in all but form: `NA` in a category, and the place at 0, 0."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.tables.columns.conversion import typed_as_in_text
from kmeansd.tables.columns.matrix import numbers_of
from kmeansd.tables.table import Table, quote_all
from kmeansd.tables.text.cells import are_among, are_empty, masked


def empty_words_of(table: Table) -> list[str]:
    """Returns the words, such as `NA`, that stand for empty cells in the table's numbers."""
    words: set[str] = set()
    for column in table.columns:
        words.update(column.empty_words)
        if column.text is None or not (column.type == "number" or table.declares_types):
            continue
        marks = column.text.filter(are_empty(column.text)).drop_nulls()
        if len(marks) and typed_as_in_text(table, column).type == "number":
            words.update(marks.unique())
    return sorted(words - {""})


def without_words(table: Table, words: Sequence[str], spared: Container[int] = ()) -> Table:
    """Returns a copy of the table with these words emptied, in the columns that are not numbers.

    The columns at the positions in `spared` keep them.
    """
    if not words or table.sparse:
        return table
    columns = list(table.columns)
    for position, column in enumerate(columns):
        if column.numbers is None and position not in spared:
            text = column.spelled()
            columns[position] = replace(column, text=masked(text, are_among(text, words)))
    return replace(table, columns=columns)


def lies_on_a_grid(table: Table, geo: Sequence[int]) -> bool:
    """Says whether other places lie on the equator and on the meridian, so that 0, 0 is one too."""
    on_equator, on_meridian = (numbers_of(table, position) == 0 for position in geo)
    return bool((on_equator & ~on_meridian).any() and (on_meridian & ~on_equator).any())


def without_null_island(table: Table, geo: Sequence[int]) -> tuple[Table, list[Notice]]:
    """Returns the table with the coordinates at `geo` emptied where both are 0, and a warning."""
    latitudes, longitudes = (numbers_of(table, position) for position in geo)
    if not (nowhere := (latitudes == 0) & (longitudes == 0)).any():
        return table, []
    columns = list(table.columns)
    for j in geo:
        columns[j] = replace(columns[j], numbers=np.where(nowhere, np.nan, numbers_of(table, j)))
    message = (
        f"In {nowhere.sum():,} of the rows (first in row {nowhere.argmax() + 1:,}), "
        f"{quote_all([columns[j].name for j in geo])} are 0, 0. That is what software writes for "
        "an unknown place, so they count as empty cells."
    )
    return replace(table, columns=columns, block=None), [warning("null_island", message)]
