"""What each column seems to be: a number, a category, or something to set aside, in words.

`step` is the spacing of the sample of rows by which numbers are judged.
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
    """Columns that the caller asked for are never set aside, and their booleans are 0 and 1."""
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
        # A sum of money may look the same, but it would have a name.
        if not table.named or kinds.names_a_code(first.name):
            seems[numeric[0]] = kinds.AN_ID
    numbers = [j for j in numeric if seems[j] == NUMBER]
    flags = [j for j in numbers if is_flag(columns[j], step)]
    # Scaled beside quantities, a rare flag would get a cluster to itself.
    if len(flags) < len(numbers) and not numbered_alike(table, numbers):
        seems |= dict.fromkeys(flags, CATEGORY)
    return seems


def is_flag(column: Column, step: int) -> bool:
    """It holds 0 and 1 alone."""
    samples = (sample_of(column, each) for each in (step, 1))
    return column.numbers is not None and all(((v == 0) | (v == 1)).all() for v in samples)


def numbered_alike(table: Table, positions: list[int]) -> bool:
    """Their names differ only by a number or an axis, as pixel1 and pixel2, or x and y, do."""
    names = (table.columns[j].name.lower() for j in positions)
    return len({re.sub(r"[\W_]*\d+|\b[xyz]$", "", name) for name in names}) == 1


def _seems(column: Column, step: int) -> str:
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
    if column.type == "mixed" and not _holds_words(column):
        return NUMBER  # with a typo, which the job will name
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
    """Not booleans, numbers in quotes or numbers with a typo, but perhaps 1, 2, 3 and `more`."""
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
    """Evenly spaced, without empty cells. A column that is not yet numbers gives none."""
    values = np.empty(0) if column.numbers is None else column.numbers[::step].astype(np.float64)
    return values[np.isfinite(values)]
