"""Reads cells such as "[0.1, 0.2, 0.3]", which is how pandas and pgvector write embeddings."""

import re
from dataclasses import replace

import polars as pl

from kmeansd.tables.frames import spread
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import Column, Fault, Table, distinct_names, number_column, quote
from kmeansd.tables.text.cells import are_empty, masked
from kmeansd.tables.text.spelling import VECTOR, fewest_elements

_VECTOR = re.compile(rf"^{VECTOR}\]$")
_NUMPY_SCALAR = r"np\.(?:float|u?int)[0-9]+\(([^()]*)\)"  # as NumPy 2 prints a list's elements
_NULL = r"(?i)\b(?:none|null)\b"
_FIRST_CELLS = 200
_SHORTENED = (
    "is a vector that was shortened with '...' when it was saved. Save it whole, as Parquet or "
    "with each array turned into a list"
)


def spread_vectors(table: Table, limits: TableLimits) -> None:
    """Replaces each of the table's columns of vectors with a column for each element, in place."""
    columns = [part for column in table.columns for part in _parts(column, limits)]
    if any(new is not old for new, old in zip(columns, table.columns, strict=False)):
        for column, name in zip(columns, distinct_names(c.name for c in columns), strict=True):
            column.name = name
        table.columns, table.block = columns, None
    _add_vectors_with_nulls(table, limits)


def _add_vectors_with_nulls(table: Table, limits: TableLimits) -> None:
    """Adds the elements of vectors among which a word such as NULL stands for a missing vector or
    element. They are added as a nested column's fields, so the other columns keep their positions.
    """
    for column in [each for each in table.columns if each.type == "text"]:
        text = column.spelled()
        if text.head(_FIRST_CELLS).str.starts_with("[").any():
            text = masked(text, are_empty(text) | (text == "[]")).str.replace_all(_NULL, "nan")
            parts = _parts(replace(column, text=text), limits)
            table.add_fields(column.name, (p for p in parts if p.numbers is not None), limits)


def _parts(column: Column, limits: TableLimits) -> list[Column]:
    """Returns a column for each element, if the cells are vectors of one length, and otherwise the
    column alone. Vectors that were shortened with "..." make it a mixed column.
    """
    if column.type != "text" or column.text is None:
        return [column]
    text, cells = column.text, column.text.drop_nulls()
    if cells.head(1).str.starts_with("[np.").any():
        text = text.str.replace_all(_NUMPY_SCALAR, "${1}")
        cells = text.drop_nulls()
    if cells.is_empty() or not _VECTOR.match(cells[0]):
        return [column]
    if not cells.str.contains(_VECTOR.pattern).all():
        return [column]
    if (shortened := column.text.str.contains("...", literal=True)).any():
        row = shortened.arg_true()[0]
        fault = Fault(row, quote(column.text[row]), _SHORTENED)
        return [Column(column.name, "mixed", text=column.text, fault=fault)]
    inner = text.str.strip_chars("[]").str.strip_chars()
    # NumPy prints spaces alone, and wraps its lines.
    elements = inner.str.replace_all(r",\s*" if "," in cells[0] else r"\s+", ";").str.split(";")
    try:
        parts = spread(elements.cast(pl.List(pl.Float64)).alias(column.name), limits)
    except pl.exceptions.InvalidOperationError:
        return [column]
    if len(parts) < fewest_elements(cells[0]):
        return [column]
    return [number_column(part.name, part.to_numpy()) for part in parts]
