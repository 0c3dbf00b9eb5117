"""Turns columns of categories into codes. A code is the position of a cell's value in the list of
its column's values.
"""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from kmeansd.base.attributes import EMPTY, UNSEEN
from kmeansd.base.notices import Notice, warning
from kmeansd.tables.columns.matrix import numbers_of
from kmeansd.tables.table import (
    LARGEST_EXACT_INTEGER,
    MOST_CELLS_LOOPED,
    Column,
    Table,
    quote,
    quote_all,
)
from kmeansd.tables.text.cells import are_empty, masked

# The one value that stands for all the rarest, where a column has too many.
POOLED = "(other)"
# A value costs the engine a cell in every row, so the more rows, the fewer values a column keeps.
FEWEST_KEPT, MOST_KEPT, CELLS = 50, 1000, 1 << 24


def cells_of(column: Column) -> pl.Series:
    """Returns the cells as the text by which categories are compared: trimmed, in Unicode's NFC
    form, with booleans in lower case and null for an empty cell.
    """
    text = column.spelled().alias("cell")
    if column.numbers is not None:
        return masked(text, pl.Series(np.isnan(column.numbers)))
    text = text.str.strip_chars().str.normalize("NFC")
    if column.type == "boolean":
        return masked(text.str.to_lowercase(), are_empty(text))
    return masked(text, text == "")


def with_empty_as_value(table: Table, positions: Sequence[int]) -> Table:
    """Returns a copy of the table with `EMPTY` in the empty cells of the columns at `positions`."""
    columns = list(table.columns)
    for j in positions:
        columns[j] = Column(columns[j].name, "text", text=cells_of(columns[j]).fill_null(EMPTY))
    return replace(table, columns=columns)


def list_values(table: Table, positions: Sequence[int]) -> dict[str, list[str]]:
    """Returns each of these columns' distinct values, by its name, sorted with numbers first."""
    return {
        table.columns[j].name: sorted(
            cells_of(table.columns[j]).drop_nulls().unique(), key=_numbers_first
        )
        for j in positions
    }


def with_codes(table: Table, positions: Sequence[int], values: Mapping[str, list[str]]) -> Table:
    """Returns a copy of the table in which the columns at `positions` hold codes.

    `values` has each one's list of values, in the same order as `positions`.
    """
    columns = list(table.columns)
    for position, own in zip(positions, values.values(), strict=True):
        columns[position] = Column(columns[position].name, "number", _codes(columns[position], own))
    return replace(table, columns=columns, block=None if positions else table.block)


def codes_among(values: Sequence[str], listed: list[str]) -> list[int]:
    """Returns the code that a cell with each of these values gets in a category with `listed`."""
    return _codes(Column("", "text", text=pl.Series(values)), listed).astype(int).tolist()


def _codes(column: Column, values: list[str]) -> np.ndarray:
    """Returns each cell's position in `values`, as a float, with NaN for an empty cell.

    A cell that is not listed takes the code of a value that means the same, or else that of
    `POOLED` if it is listed, or else `UNSEEN`.
    """
    exact = {value: code for code, value in enumerate(values)}
    if (few := _few_cells(column)) and all(cell is None or cell in exact for cell in few):
        return np.array([np.nan if cell is None else exact[cell] for cell in few], np.float64)
    cells = cells_of(column)
    found = cells.drop_nulls().unique()
    alike = {} if found.is_in(values).all() else {meaning_of(v): code for v, code in exact.items()}
    other = exact.get(POOLED, UNSEEN)
    codes = [exact[cell] if cell in exact else alike.get(meaning_of(cell), other) for cell in found]
    coded = cells.replace_strict(found, codes, default=None, return_dtype=pl.Float64)
    return coded.cast(pl.Float64).to_numpy()


def _few_cells(column: Column) -> list[str | None] | None:
    """Returns a short column's cells as they are spelled, if that is quick, and otherwise None."""
    if column.numbers is None:
        text = column.spelled()
        cells = text.to_list() if len(text) <= MOST_CELLS_LOOPED else None
        # Among booleans, a word such as NA is an empty cell.
        is_odd = cells and column.type == "boolean" and not set(cells) <= {"true", "false", None}
        return None if is_odd else cells
    if column.text is not None or len(column.numbers) > MOST_CELLS_LOOPED:
        return None
    numbers = column.numbers.tolist()
    if not all(math.isnan(each) or (abs(each) < 1e6 and each % 1 == 0) for each in numbers):
        return None
    return [None if math.isnan(each) else f"{each:.0f}" for each in numbers]


def meaning_of(cell: str) -> str | float:
    """Returns a key that is equal for different spellings of one value. Formats differ in them: 2
    and 2.0, 02134 and 2134, True and true.
    """
    with suppress(ValueError):
        if abs(number := float(cell)) < LARGEST_EXACT_INTEGER:
            return number
    return cell.lower() if cell.lower() in ("true", "false") else cell


def _numbers_first(cell: str) -> tuple[float, str]:
    """Returns a sort key that puts numbers first, by value, and then text."""
    meaning = meaning_of(cell)
    return meaning if isinstance(meaning, float) else np.inf, cell


def keep_commonest(codes: np.ndarray, values: dict[str, list[str]]) -> list[Notice]:
    """Shortens each category's list of values, and returns a warning for each that was pooled.

    It forgets the values that only dropped rows had and, where too many remain, pools the rarest as
    `POOLED`. Both `codes`, which is (rows, categories), and `values` are changed in place.
    """
    crowded = sum(len(own) > FEWEST_KEPT for own in values.values())
    most = int(np.clip(CELLS // (len(codes) * max(crowded, 1)), FEWEST_KEPT, MOST_KEPT))
    notices = []
    for column, (name, own) in zip(codes.T, values.items(), strict=True):
        old = column.astype(np.intp)
        counts = np.bincount(old, minlength=len(own))
        kept = np.flatnonzero(counts)
        if pooling := (distinct := len(kept)) > most:
            commonest = np.argsort(-counts, kind="stable")[:most].tolist()
            kept = np.array(sorted(code for code in commonest if own[code] != POOLED))
            message = (
                f"Column {quote(name)} has {distinct:,} values. The {len(kept):,} commonest are "
                f"kept, and the rest, in {len(old) - counts[kept].sum():,} rows, count as one "
                f"value, {POOLED!r}. If it is an id, leave it out of category_columns."
            )
            notices.append(warning("categories_pooled", message))
        renumbered = np.full(len(own), len(kept))
        renumbered[kept] = np.arange(len(kept))
        column[:] = renumbered[old]
        values[name] = [own[code] for code in kept] + [POOLED] * pooling
    return notices


def lookalike_notices(values: Mapping[str, list[str]]) -> list[Notice]:
    """Returns a warning for each column with values that differ only in case, spacing or a final
    dot.

    `Male` and `male.` are probably one value, but only the caller can know.
    """
    notices = []
    for name, own in values.items():
        spellings: dict[str, list[str]] = {}
        for value in own:
            folded = unicodedata.normalize("NFKC", value).casefold().rstrip(".")
            spellings.setdefault(" ".join(folded.split()), []).append(value)
        # Single letters are codes, in which case may well matter.
        alike = [each for key, each in spellings.items() if len(each) > 1 and len(key) > 1]
        if alike:
            message = (
                f"In {quote(name)}, {quote_all(alike[0])} count as different values. If they are "
                "one, spell them alike."
            )
            notices.append(warning("similar_categories", message))
    return notices


def commonest_code(codes: np.ndarray) -> float:
    return float(np.bincount(codes[~np.isnan(codes)].astype(np.intp)).argmax())


def unseen_notices(table: Table, coded: Table, positions: Sequence[int]) -> list[Notice]:
    """Returns a warning for each of these columns that has values which the job never saw. `coded`
    is what `with_codes` made of `table`.
    """
    notices = []
    for position in positions:
        column, unseen = table.columns[position], numbers_of(coded, position) == UNSEEN
        if unseen.any():
            values = cells_of(column).filter(unseen).unique(maintain_order=True).to_list()
            message = (
                f"In {unseen.sum():,} of the rows, {quote(column.name)} has a value that the job "
                f"never saw: {quote_all(values, 5)}. It counts as unlike every known value."
            )
            notices.append(warning("unseen_categories", message))
    return notices
