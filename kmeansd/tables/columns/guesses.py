"""Guesses what each column is: a number, a category, or something to set aside.

A guess is a phrase that a warning can show, such as "an id". Columns of numbers are judged by a
sample of their rows, and `step` is always that sample's spacing.
"""

import re

import numpy as np
import polars as pl

from kmeansd.tables.columns import kinds
from kmeansd.tables.columns.amounts import holds_amounts
from kmeansd.tables.columns.categories import FEWEST_KEPT, cells_of
from kmeansd.tables.columns.dates import holds_dates
from kmeansd.tables.columns.scales import is_ordered
from kmeansd.tables.table import Column, Table
from kmeansd.tables.text.cells import are_empty
from kmeansd.tables.text.spelling import is_number

NUMBER, CATEGORY, PROSE = "a number", "a category", "prose"
_BY_TYPE = {"date": kinds.A_DATE, "empty": "empty", "other": "neither numbers nor words"}
_WITH_A_UNIT = r"^[-+]?\d[\d.,]* ?[^\d\s.,]{1,5}$"
_WITH_A_LETTER = r"^(?:[A-Za-z]{0,3}-?[0-9]{3,}[A-Za-z]{0,3}|[0-9]{5}-[0-9]{4})$"
# Empty cells that are at least this share of a category are an answer. Fewer are slips.
_LEAST_EMPTY_ANSWERS = 0.05


def guess_columns(
    table: Table, asked: list[int] | None, taken: set[int], step: int
) -> dict[int, str]:
    """Returns a guess for each column, by its position.

    It leaves out the columns in `taken`, which have a role already, and judges a nested column by
    its fields. If the caller `asked` for certain columns, only those are judged and none is set
    aside: each is a date, a category if it holds words, or else a number, as booleans then are.
    """
    columns = table.columns
    if asked is not None:
        return {j: _named_seems(columns[j]) for j in asked if j not in taken}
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


def has_empty_answers(column: Column) -> bool:
    """Returns whether so many of a category's cells are empty that they are an answer."""
    cells = cells_of(column)
    return cells.null_count() >= _LEAST_EMPTY_ANSWERS * len(cells)


def is_amounts(column: Column) -> bool:
    """Returns whether a column is numbers with a currency, a unit or a suffix."""
    return not (column.categorical or kinds.names_a_code(column.name)) and holds_amounts(column)


def _named_seems(column: Column) -> str:
    """Returns the guess for a column that must be clustered."""
    if column.numbers is not None or is_amounts(column):
        return NUMBER
    if column.type == "date" or holds_dates(column):
        return kinds.A_DATE
    return CATEGORY if _holds_words(column) or is_ordered(column) else NUMBER


def _seems(column: Column, step: int) -> str:
    """Returns the guess for one column, judged without regard to the others."""
    if column.names_rows and column.type != "empty":
        return kinds.AN_ID
    if column.type in _BY_TYPE:
        return _BY_TYPE[column.type]
    if column.numbers is None:
        return _words_seem(column)
    values = sample_of(column, step)
    if len(values) > 1 and (values == 1).all() and has_empty_answers(column):
        return CATEGORY  # a box, ticked with a 1
    if 2 * len(values) < len(column.numbers[::step]):
        return "mostly empty"
    if kinds.is_id(column.name, values, step):
        return kinds.AN_ID
    if kinds.names_a_category(column.name) and kinds.is_whole(values):
        distinct = len(np.unique(values))
        if distinct > 1 and _recur(distinct, len(values)):
            return CATEGORY
    return kinds.code_kind(column.name, values, column.text) or NUMBER


def _words_seem(column: Column) -> str:
    """Returns the guess for a column of text, of booleans or of mixed cells."""
    cells = cells_of(column)
    count, distinct = cells.count(), cells.drop_nulls().n_unique()
    mostly_empty, unique = 2 * count < len(cells), distinct >= 0.9 * count
    if holds_dates(column):
        return kinds.A_DATE
    if distinct > 1 and is_amounts(column):
        return "mostly empty" if mostly_empty else NUMBER
    if column.type == "mixed" and not is_ordered(column):
        if _is_lettered_code(column):
            return kinds.AN_ID if unique else kinds.A_CODE
        if not _holds_words(column):
            return NUMBER  # It has a typo, which the job's error will point out.
    if distinct == 1 and count > 1:
        return CATEGORY if has_empty_answers(column) else "one value"  # The first is a tick box.
    short = _recur(distinct, count) or (column.type == "boolean" and not mostly_empty)
    if not short and is_prose(cells.drop_nulls()):
        return PROSE
    if mostly_empty and not short:
        return "mostly empty"
    if distinct == 1:
        return "one value"
    if distinct > kinds.FEWEST_ROWS and cells.str.contains(_WITH_A_UNIT).sum() >= 0.9 * count:
        return "numbers with differing letters"
    if distinct > 2 and is_ordered(column):
        return CATEGORY
    if column.type != "boolean" and unique:
        return kinds.AN_ID
    if kinds.names_a_code(column.name) and distinct > kinds.FEWEST_ROWS:
        return kinds.A_CODE
    return CATEGORY if short else f"text with {distinct:,} values"


def _recur(distinct: int, count: int) -> bool:
    """Returns whether `count` cells have few enough values to be a category."""
    return 0 < distinct <= FEWEST_KEPT and 3 * distinct <= 2 * count


def is_prose(cells: pl.Series) -> bool:
    """Returns whether most cells are sentences. Names and titles have words in capitals instead."""
    cells = cells.head(1000)
    small_words = cells.str.count_matches(r"\s\p{Ll}+\b")
    unspaced = cells.str.count_matches(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}]")
    return 2 * ((small_words >= 2) | (unspaced >= 12)).sum() > len(cells)


def _is_lettered_code(column: Column) -> bool:
    """Returns whether a mixed column is a code that is not always digits, as in 85123A or
    94105-2322. Unless its name says so, one such cell is a typo.
    """
    if kinds.names_a_code(column.name):
        return True
    cells = cells_of(column)
    others = cells.filter(~are_empty(cells) & ~cells.str.contains("^[0-9]+$"))
    return len(others) > 1 and others.str.contains(_WITH_A_LETTER).all()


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
