"""Guesses what each column is: a number, a category, or something to set aside.

A guess is a phrase that a warning can show, such as "an id". Columns of numbers are judged by a
sample of their rows, and `step` is always that sample's spacing.
"""

import re

import numpy as np

from kmeansd.tables.columns import kinds
from kmeansd.tables.columns.categories import FEWEST_KEPT, cells_of
from kmeansd.tables.table import Column, Table
from kmeansd.tables.text.spelling import is_number

NUMBER, CATEGORY = "a number", "a category"
_WITH_A_UNIT = r"^[-+]?\d[\d.,]* ?[^\d\s.,]{1,5}$"
_BY_TYPE = {"date": "a date", "empty": "empty", "other": "neither numbers nor words"}


def guess_columns(
    table: Table, asked: list[int] | None, taken: set[int], step: int
) -> dict[int, str]:
    """Returns a guess for each column, by its position.

    It leaves out the columns in `taken`, which have a role already, and judges a nested column by
    its fields. If the caller `asked` for certain columns, only those are judged and none is set
    aside: each is a category if it holds words, and otherwise a number, as booleans then are.
    """
    columns = table.columns
    if asked is not None:
        return {
            j: CATEGORY if _holds_words(columns[j]) else NUMBER for j in asked if j not in taken
        }
    skipped = {column.parent for column in columns}
    inside_taken = {columns[j].name for j in taken}
    seems = {
        j: _seems(column, step)
        for j, column in enumerate(columns)
        if j not in taken and column.name not in skipped and column.parent not in inside_taken
    }
    numeric = [j for j in seems if columns[j].type == "number"]
    if numeric and kinds.begins_with_id(sample_of(columns[j], step) for j in numeric):
        first = columns[numeric[0]]
        # A sum of money may look the same, so a named column must be named like a code too.
        if not table.named or kinds.names_a_code(first.name):
            seems[numeric[0]] = kinds.AN_ID
    numbers = [j for j in numeric if seems[j] == NUMBER]
    flags = [j for j in numbers if is_flag(columns[j], step)]
    # Scaled beside quantities, a rare flag would get a cluster to itself.
    if len(flags) < len(numbers) and not numbered_alike(table, numbers):
        seems |= dict.fromkeys(flags, CATEGORY)
    return seems


def is_flag(column: Column, step: int) -> bool:
    """Returns whether the filled cells are all 0 or 1. The sample is tried first, for speed."""
    samples = (sample_of(column, each) for each in (step, 1))
    return column.numbers is not None and all(((v == 0) | (v == 1)).all() for v in samples)


def numbered_alike(table: Table, positions: list[int]) -> bool:
    """Returns whether these columns' names differ only by a number or an axis, as pixel1 and pixel2
    do, or x and y.
    """
    names = (table.columns[j].name.lower() for j in positions)
    return len({re.sub(r"[\W_]*\d+|\b[xyz]$", "", name) for name in names}) == 1


def _seems(column: Column, step: int) -> str:
    """Returns the guess for one column, judged without regard to the others."""
    if column.names_rows and column.type != "empty":
        return kinds.AN_ID
    if column.type in _BY_TYPE:
        return _BY_TYPE[column.type]
    if column.numbers is None:
        return _words_seem(column)
    values = sample_of(column, step)
    if 2 * len(values) < len(column.numbers[::step]):
        return "mostly empty"
    if kinds.is_id(column.name, values, step):
        return kinds.AN_ID
    return kinds.code_kind(column.name, values, column.text) or NUMBER


def _words_seem(column: Column) -> str:
    """Returns the guess for a column of text, of booleans or of mixed cells."""
    if column.type == "mixed" and not _holds_words(column):
        return NUMBER  # It has a typo, which the job's error will point out.
    cells = cells_of(column)
    count, distinct = cells.count(), cells.drop_nulls().n_unique()
    if 2 * count < len(cells):
        return "mostly empty"
    if distinct == 1:
        return "one value"
    if distinct > kinds.FEWEST_ROWS and cells.str.contains(_WITH_A_UNIT).sum() >= 0.9 * count:
        return "numbers with a unit in each cell"
    if column.type != "boolean" and distinct >= 0.9 * count:
        return kinds.AN_ID
    if kinds.names_a_code(column.name) and distinct > kinds.FEWEST_ROWS:
        return "a code"
    short = distinct <= FEWEST_KEPT and (column.type == "boolean" or 3 * distinct <= 2 * count)
    return CATEGORY if short else f"text with {distinct:,} values"


def _holds_words(column: Column) -> bool:
    """Returns whether the column has words as values, even among numbers, as in 1, 2, 3 and `more`.

    Booleans, numbers in quotes and numbers with a typo do not count.
    """
    if column.type not in ("text", "mixed"):
        return False
    counts = cells_of(column).drop_nulls().value_counts()
    if len(counts) > FEWEST_KEPT:
        return column.type == "text" and not all(map(is_number, counts["cell"][:FEWEST_KEPT]))
    words = sum(count for cell, count in counts.iter_rows() if not is_number(cell))
    if column.type == "text":
        return words > 0
    return len(counts) <= kinds.FEWEST_ROWS and words > max(1, 0.05 * column.spelled().count())


def sample_of(column: Column, step: int) -> np.ndarray:
    """Returns the numbers in every `step`th row, without empty cells or infinities. A column that
    is not yet numbers gives an empty array.
    """
    values = np.empty(0) if column.numbers is None else column.numbers[::step].astype(np.float64)
    return values[np.isfinite(values)]
