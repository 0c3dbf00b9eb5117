"""Finds the columns whose cells stand for numbers by a notation, and reads them by it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import polars as pl

from kmeansd.base.notations import Amounts, Dates, Notation, Ranks
from kmeansd.base.notices import Notice
from kmeansd.options import ColumnOptions
from kmeansd.tables.columns.amounts import amounts_of, read_amounts
from kmeansd.tables.columns.choice import claim_positions
from kmeansd.tables.columns.conversion import converted
from kmeansd.tables.columns.dates import dates_of, read_dates
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.columns.ranks import ranks_of, read_ranks
from kmeansd.tables.table import Table, escape_pointer


def asked_notations(
    table: Table,
    finder: ColumnFinder,
    options: ColumnOptions,
    taken: dict[int, str],
    warnings: list[Notice],
) -> dict[int, Notation]:
    """Returns the notations of `ordinal_columns` and `date_columns`, by the columns' positions.

    The columns are added to `taken`, as by `claim_positions`, and any guesses to `warnings`.
    """
    notations: dict[int, Notation] = {}
    for name, words in (options.ordinal_columns or {}).items():
        ranks = ranks_of(words, f"/ordinal_columns/{escape_pointer(name)}")
        for position in claim_positions(table, finder, "ordinal_columns", {name: words}, taken):
            notations[position] = ranks
    for position in claim_positions(table, finder, "date_columns", options.date_columns, taken):
        notations[position], guesses = dates_of(table.columns[position])
        warnings += guesses
    return notations


def found_amounts(table: Table, positions: Iterable[int]) -> dict[int, Notation]:
    """Returns the notations of those of these columns that are numbers only as amounts."""
    unread = [j for j in positions if converted(table, j).numbers is None]
    return {j: amounts for j in unread if (amounts := amounts_of(table, table.columns[j]))}


def with_notations(table: Table, notations: Mapping[int, Notation]) -> Table:
    """Returns a copy of the table in which the columns that have a notation are numbers.

    Raises Invalid for a cell that its notation cannot read.
    """
    if not notations:
        return table
    columns = list(table.columns)
    for position, notation in notations.items():
        numbers = _read(table, position, notation).to_numpy()
        columns[position] = replace(
            columns[position], type="number", numbers=numbers, text=None, fault=None
        )
    return replace(table, columns=columns, block=None)


def _read(table: Table, position: int, notation: Notation) -> pl.Series:
    match notation:
        case Ranks():
            return read_ranks(table, position, notation)
        case Dates():
            return read_dates(table, position, notation)
        case Amounts():
            return read_amounts(table, position, notation)
