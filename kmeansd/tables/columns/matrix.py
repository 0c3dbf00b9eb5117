"""Gathers a table's chosen columns into one C-ordered array, and deals with its empty cells."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid
from kmeansd.tables.table import Column, Fault, Table, quote
from kmeansd.tables.text.spelling import is_number

_CELLS_PER_SLICE = 1 << 17
# The engine's bound on a cell's magnitude. It is applied here too, where an error can name the
# cell's row and column.
LARGEST = np.float64(1e100)


def numbers_of(table: Table, position: int) -> np.ndarray:
    """Returns the column's numbers, or raises Invalid for its first cell that is not a number."""
    numbers = table.columns[position].numbers
    if numbers is None:
        raise not_a_number(table, position)
    return numbers


def not_a_number(table: Table, position: int, *more_advice: str) -> Invalid:
    """Returns the error for the column's first cell that is not a number.

    The error advises on `header_rows` or `empty_values` where they might help, and ends with
    `more_advice`.
    """
    column = table.columns[position]
    fault, text, advice = column.fault or first_word(column), column.spelled(), []
    if column.type == "mixed" and "decimal" not in fault.reason and "vector" not in fault.reason:
        if fault.row == 0 and table.named and not table.declares_types:
            count = table.reading.get("header_rows", 1) + 1
            advice.append(f"If this row is part of the header, set header_rows to {count}.")
        words = {c.fault.value for c in table.columns if c.fault and c.fault.row == fault.row}
        if not is_number(cell := text[fault.row]) and not (advice and len(words) > 1):
            advice.append(f"If it stands for no value, add {quote(cell)} to empty_values.")
    return table.cell_error(position, fault, " ".join([*advice, *more_advice]))


def first_word(column: Column) -> Fault:
    """Returns the fault of the column's first cell that does not read as a number.

    If all of them do, the column holds numbers as strings, and its first non-empty cell is blamed.
    """
    text = column.spelled()
    words = text.is_not_null() & text.cast(pl.Float64, strict=False).is_null()
    if words.any():
        row = words.arg_true()[0]
        return Fault(row, quote(text[row]))
    row = text.is_not_null().arg_max() or 0
    return Fault(row, quote(text[row] or ""), "is a string, not a number")


def ids_of(table: Table, position: int | None) -> list[str] | None:
    """Returns the column's cells as text, with "" for an empty one. No position gives None."""
    return None if position is None else table.columns[position].spelled().fill_null("").to_list()


def _slices(points: np.ndarray) -> Iterator[slice]:
    """Yields slices that cut the rows into stretches small enough for the CPU's cache."""
    step = max(64, _CELLS_PER_SLICE // points.shape[1])
    return (slice(start, start + step) for start in range(0, len(points), step))


def gather(table: Table, positions: Sequence[int]) -> np.ndarray:
    """Returns the columns at `positions` as one C-ordered array, with NaN for empty cells.

    It is float32 if all the columns are, and otherwise float64. It may be the table's own `block`
    and not a copy.
    """
    if table.block is not None and list(positions) == list(range(len(table.columns))):
        return np.ascontiguousarray(table.block)
    columns = [numbers_of(table, position) for position in positions]
    single = all(column.dtype == np.float32 for column in columns)
    points = np.empty((table.rows, len(columns)), np.float32 if single else np.float64)
    # A slice stays in the cache while each column is written across it.
    for rows in _slices(points):
        cells = points[rows]
        for j, column in enumerate(columns):
            cells[:, j] = column[rows]
    return points


def find_empty_cells(
    table: Table, positions: Sequence[int], points: np.ndarray, missing: str
) -> tuple[np.ndarray, list[int]]:
    """Returns a mask of the rows that have an empty cell, and the positions of those cells'
    columns.

    `points` holds the table's columns at `positions`, and the positions returned are the table's
    too. Raises Invalid for a value that is infinite or too large and, if `missing` is "error", for
    an empty cell.
    """
    rows_with_empty = np.zeros(len(points), bool)
    columns_with_empty = np.zeros(len(positions), bool)
    for rows in _slices(points):
        cells = points[rows]
        if cells.min() >= -LARGEST and cells.max() <= LARGEST:  # a NaN fails both
            continue
        empty = np.isnan(cells)
        refused = (np.abs(cells) > LARGEST) | (empty & (missing == "error"))
        if refused.any():
            row, j = map(int, np.argwhere(refused)[0])
            value = cells[row, j]
            advice = f"If it stands for no value, add '{value}' to empty_values."
            fault = _fault(rows.start + row, value)
            raise table.cell_error(positions[j], fault, "" if np.isnan(value) else advice)
        rows_with_empty[rows] = empty.any(axis=1)
        columns_with_empty |= empty.any(axis=0)
    return rows_with_empty, [positions[j] for j in np.flatnonzero(columns_with_empty).tolist()]


def _fault(row: int, value: float) -> Fault:
    """Returns the fault of a cell that is empty, infinite or too large."""
    if np.isnan(value):
        return Fault(row, "the cell", "is empty, and missing is 'error'")
    if np.isinf(value):
        return Fault(row, str(value), "is not a finite number")
    return Fault(row, str(value), f"is too large: past ±{LARGEST:g}, distances overflow")


def column_means(points: np.ndarray) -> np.ndarray:
    """Returns the mean of each column's non-empty cells, or NaN for a column that has none."""
    totals, counts = np.zeros(points.shape[1]), np.zeros(points.shape[1])
    with np.errstate(invalid="ignore"):
        for rows in _slices(points):
            totals += np.nansum(points[rows], axis=0, dtype=np.float64)
            counts += np.count_nonzero(~np.isnan(points[rows]), axis=0)
        return totals / counts


def filled(points: np.ndarray, values: Sequence[float] | np.ndarray) -> np.ndarray:
    """Returns a copy of the points in which each empty cell has its column's entry in `values`."""
    return np.where(np.isnan(points), np.asarray(values, points.dtype), points)
