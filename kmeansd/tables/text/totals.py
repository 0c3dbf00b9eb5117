"""Leaves out rows that sum up the others, since each would become a cluster of its own."""

import re

import numpy as np

from kmeansd.base.notices import warning
from kmeansd.tables.table import Column, Table, quote
from kmeansd.tables.text.numbers import retyped

_TOTAL = re.compile(
    r"(?i)(grand |overall )?(totals?|sum|summe|(ins)?gesamt|totale|totaal|合計|合计)"
    r"(\W.*)?|all( \w+)?|overall|world"
)
_AVERAGE = re.compile(r"(?i)(overall )?(average|avg|mean|mittelwert|durchschnitt|moyenne)(\W.*)?")
_FEWEST_OTHERS = 2


def leave_out_totals(table: Table) -> None:
    """Removes from the table a row at either end that is called a total or an average, and is one.

    A row that is only called so is kept. Either way, the table gets a warning.
    """
    labels = {
        row: label
        for row in sorted({0, 1, table.rows - 2, table.rows - 1})
        if 0 <= row < table.rows and (label := _summary_label(table, row))
    }
    start = next(row for row in range(3) if row not in labels or row == 2)
    stop = next(row for row in range(table.rows, -1, -1) if row - 1 not in labels)
    if stop - start < _FEWEST_OTHERS:
        return
    ends = {row: label for row, label in labels.items() if not start <= row < stop}
    proven = {row for row, label in ends.items() if _sums_up(table, row, slice(start, stop), label)}
    for row, label in ends.items():
        if row in proven:
            message = f"The row {quote(label)} sums up the others and was skipped."
            table.warnings.append(warning("lines_skipped", message))
        else:
            message = f"The row {quote(label)} is named like a summary, but was kept as data."
            table.warnings.append(warning("odd_row", f"{message} Remove it if it is one."))
    if proven:
        kept = np.delete(np.arange(table.rows), list(proven))
        table.columns = [_rows_of(column, kept, table) for column in table.columns]
        table.rows, table.block = len(kept), None
        table.origins = table.origins and table.origins.of_rows(kept)
        table.reading["skipped_lines"] += len(proven)


def _summary_label(table: Table, row: int) -> str | None:
    """Returns the row's cell that calls it a total or an average, if it has one."""
    for text in (c.text for c in table.columns if c.numbers is None and c.text is not None):
        cell = text[row] or ""
        named = _TOTAL.fullmatch(cell) or _AVERAGE.fullmatch(cell)
        # Where it recurs, a word such as "all" or "average" is a category.
        if named and ("total" in cell.lower() or (text == cell).sum() == 1):
            return cell
    return None


def _sums_up(table: Table, row: int, others: slice, label: str) -> bool:
    """Returns whether the row really is the total or the average of the rows `others`.

    For a total, one column that adds up is enough, since the rest may be rates. An average must
    match in every column, and may be labelled like a total too, as "All" is.
    """
    columns = [c.numbers for c in table.columns if c.numbers is not None]
    columns = [numbers for numbers in columns if np.isfinite(numbers[row]) and numbers[row] != 0]
    with np.errstate(all="ignore"):
        sums = np.array([np.nansum(numbers[others]) for numbers in columns])
        values = np.array([numbers[row] for numbers in columns])
        if _TOTAL.fullmatch(label) and np.isclose(sums, values, rtol=1e-3).any():
            return True
        if _TOTAL.fullmatch(label) and len(columns) < 2:
            return False
        means = sums / [np.count_nonzero(~np.isnan(numbers[others])) for numbers in columns]
        shown = (np.round(means, digits) == values for digits in range(3))
        matches = np.any([np.isclose(means, values, rtol=1e-3), *shown], axis=0)
        return bool(columns) and bool(matches.all())


def _rows_of(column: Column, kept: np.ndarray, table: Table) -> Column:
    """Cuts the column down to the rows `kept`, in place, and returns it, typed afresh if it was
    mixed.
    """
    column.numbers = None if column.numbers is None else column.numbers[kept]
    column.text = None if column.text is None else column.text.gather(kept)
    # The word "Total" may have been all that kept a column of years from being numbers.
    return retyped(column, table.reading.get("decimal")) if column.type == "mixed" else column
