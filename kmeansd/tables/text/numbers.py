"""Turns columns of text into typed columns. It settles the decimal mark, or asks for it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from kmeansd.base.notices import Notice, warning
from kmeansd.tables.table import Column, number_column, quote_all
from kmeansd.tables.text.cells import read_numbers
from kmeansd.tables.text.spelling import FLAGGED
from kmeansd.tables.text.survey import ALWAYS_KEEP_TEXT_CELLS, Cells, Doubt, Survey

_CELLS_PER_SLICE = 1 << 17
_PLAIN_NUMBER = r"^-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?$"


@dataclass
class Typed:
    """The columns that `type_columns` made, and what it learned on the way."""

    columns: list[Column] = field(default_factory=list)
    marks: set[str] = field(default_factory=set)  # the decimal marks that the cells proved
    warnings: list[Notice] = field(default_factory=list)
    block: np.ndarray | None = None  # if all the columns are views of one array


def type_columns(
    table: Sequence[Cells],
    decimal: str | None,
    doubt: Doubt,
    marks: frozenset[str] = frozenset(),
    empty: Sequence[str] | None = None,
) -> Typed:
    """Gives each column a type, and parses those that are numbers.

    A column's decimal mark is the caller's `decimal`, or else the one that its own cells prove, or
    else the one that the other columns agree on. `doubt` says what to do if nothing shows it.
    `marks` are the decimal marks that the `known` cells were written with. `empty` has the caller's
    own spellings of an empty cell.
    """
    if table and all(cells.text is None for cells in table):
        return _as_block(table, marks)
    dots_are_decimal = doubt == "trust" and "," not in (decimal, *marks)
    if dots_are_decimal and not empty and (plain := _as_plain_numbers(table, marks)):
        return plain
    surveys = [Survey(cells, empty) for cells in table]
    flagged = _drop_flags(surveys)
    typed = Typed(marks=set(marks) | {s.mark for s in surveys if s.numeric and s.mark})
    elsewhere = next(iter(typed.marks)) if len(typed.marks) == 1 else None
    guessed, percentages = [], []
    for survey in surveys:
        if not survey.numeric:
            typed.columns.append(survey.as_text())
            continue
        mark = decimal or survey.mark or elsewhere
        if decimal is None and (row := survey.first_in_doubt(mark, doubt)) is not None:
            typed.columns.append(survey.as_ambiguous(row))
            continue
        if decimal is None and survey.is_guess(mark, doubt):
            guessed.append(survey.example(mark or "."))
        if survey.unit == "%":
            percentages.append(survey.name)
        typed.columns.append(survey.as_numbers(mark or ".", len(table)))
    if guessed:
        message = f"{guessed[0]}, though it could be meant otherwise. To be sure, set decimal."
        typed.warnings.append(warning("decimal_guessed", message))
    if percentages:
        message = f"Percentages in {quote_all(percentages)} were read as fractions: 50% is 0.5."
        typed.warnings.append(warning("percentages", message))
    if flagged:
        message = f"Flags after the numbers in {quote_all(flagged)} were ignored: '9 p' is 9."
        typed.warnings.append(warning("flags_ignored", message))
    return typed


def retyped(column: Column, decimal: str | None) -> Column:
    """Returns the column with its text typed afresh, as a text file's would be."""
    (typed,) = type_columns([Cells(column.name, column.text)], decimal, "trust").columns
    return replace(column, type=typed.type, numbers=typed.numbers, fault=typed.fault)


def _drop_flags(surveys: list[Survey]) -> list[str]:
    """Removes flags, such as the `p` of `9 p`, from the surveys, and returns the names of the
    columns of numbers that had them.

    A whole column of cells like `3 s` has a unit rather than flags. So nothing is removed unless
    some flagged column is mostly plain numbers, or the table has Eurostat's `:` for no value.
    """
    flagged = [survey for survey in surveys if survey.contains(FLAGGED)]
    among_numbers = any(survey.numeric for survey in flagged)
    if not (among_numbers or (flagged and any(survey.contains("^:") for survey in surveys))):
        return []
    for survey in flagged:
        survey.drop_flags()
    return [survey.name for survey in flagged if survey.numeric]


def _as_block(table: Sequence[Cells], marks: frozenset[str]) -> Typed:
    """Copies columns that are all parsed already into one row-major array, the order in which they
    are clustered. The columns returned are views of it.
    """
    frame = pl.DataFrame([cells.known for cells in table])
    block = np.empty(frame.shape)
    step = max(1024, _CELLS_PER_SLICE // frame.width)

    def copy(start: int) -> None:
        block[start : start + step] = frame.slice(start, step).to_numpy()

    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        list(pool.map(copy, range(0, frame.height, step)))
    columns = [number_column(cells.name, block[:, j]) for j, cells in enumerate(table)]
    return Typed(columns, set(marks), block=block)


def _as_plain_numbers(table: Sequence[Cells], marks: frozenset[str]) -> Typed | None:
    """Parses a small table of plain numbers in one step, and returns None for any other table.

    This is a shortcut: a `Survey` takes a millisecond for a column of even one cell.
    """
    texts = [cells.text for cells in table if cells.text is not None and cells.known is None]
    if len(texts) < len(table) or not 0 < sum(map(len, texts)) <= ALWAYS_KEEP_TEXT_CELLS:
        return None
    joined = pl.concat(texts, rechunk=True)
    if not joined.str.contains(_PLAIN_NUMBER).fill_null(False).all():
        return None
    numbers = joined.cast(pl.Float64).to_numpy().reshape(len(table), -1)
    columns = [number_column(c.name, row, c.text) for c, row in zip(table, numbers, strict=True)]
    proven = {"."} if read_numbers(joined, ",").has_nulls() else set()
    return Typed(columns, {*marks, *proven})
