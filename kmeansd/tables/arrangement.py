"""Applies `transpose` and `blank_rows`, the reading options that act on a table once it is read.

So they serve for a dataset and for `data` as they do for a file.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice, warning
from kmeansd.base.sparse import checked_rows
from kmeansd.options import ReadingOptions
from kmeansd.tables.columns.matrix import gather
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import (
    ROW_NAMES,
    Column,
    SparseColumns,
    Table,
    distinct_names,
    quote_all,
    sparse_table,
    table_from_block,
)

_OF_THE_OLD_SHAPE = ("layout", "sparse_columns", "stored_cells")


def arranged(table: Table, options: ReadingOptions, limits: TableLimits) -> Table:
    """Returns the table as `transpose` and `blank_rows` ask. None leaves it as it is."""
    if options.transpose is not None:
        table = _oriented(table, options.transpose, limits)
    if options.blank_rows is not None and not table.reading.get("transpose"):
        table = _with_blank_rows(table, options.blank_rows == "keep", limits)
    return table


def _without(warnings: list[Notice], *codes: str) -> list[Notice]:
    return [each for each in warnings if each["code"] not in codes]


def _with_blank_rows(table: Table, keep: bool, limits: TableLimits) -> Table:
    """Returns the table marked with whether its blank rows get labels.

    They never become rows of the table, so they bear on no guess and no mean.
    """
    if table.reading.get("blank_rows_kept") and not keep:
        raise Invalid("The dataset keeps its blank rows. Upload it again without.", "/blank_rows")
    if keep and table.origins is None and table.reading.get("blank_rows"):
        raise Invalid("The dataset lacks its blank rows. Upload the file again.", "/blank_rows")
    if keep and table.origins is not None:
        limits.check_shape(table.rows + len(table.origins.blanks), 0)
    warnings = _without(table.warnings, "blank_rows") if keep else table.warnings
    return replace(table, reading=table.reading | {"blank_rows_kept": keep}, warnings=warnings)


def _oriented(table: Table, transpose: bool, limits: TableLimits) -> Table:
    """Returns the table transposed or not. One that was transposed when it was read stays so."""
    if table.reading.get("transpose"):
        if not transpose:
            raise Invalid("The dataset was transposed. Upload it again without.", "/transpose")
        return table
    warnings = _without(table.warnings, "may_need_transpose")
    table = replace(table, reading=table.reading | {"transpose": transpose}, warnings=warnings)
    return _transposed(table, limits) if transpose else table


def _transposed(table: Table, limits: TableLimits) -> Table:
    """Returns a table with a row for each of this one's columns of numbers.

    The first column of text or of row names gives the new columns their names, and the old header
    becomes the column `row_names`. Any other column is left out, with a warning.
    """
    numeric = [] if table.sparse else [j for j, c in enumerate(table.columns) if _is_measured(c)]
    others = [column for column in table.columns if table.sparse or not _is_measured(column)]
    naming = next((c for c in others if c.names_rows or c.type in ("text", "date")), None)
    names = None if naming is None else distinct_names(naming.spelled().fill_null(""))
    reading = {key: fact for key, fact in table.reading.items() if key not in _OF_THE_OLD_SHAPE}
    if table.sparse:
        headings = table.sparse.column_names()
        limits.check_sparse(len(headings), table.rows)
        matrix = checked_rows(table.sparse.matrix.T.tocsr())
        turned = sparse_table(SparseColumns(matrix, [], names), [], reading)
    elif numeric:
        headings = [table.columns[position].name for position in numeric]
        limits.check_shape(len(headings), table.rows)
        turned = table_from_block(np.ascontiguousarray(gather(table, numeric).T), reading)
        for column, name in zip(turned.columns, names or (), strict=False):
            column.name, turned.named = name, True
    else:
        raise Invalid("The data has no column of numbers to transpose.", "/transpose")
    if table.named:
        _add_row_names(turned, headings)
    turned.warnings = _without(table.warnings, "blank_rows")
    if left_out := [column.name for column in others if column is not naming]:
        message = f"Only columns of numbers are transposed. Left out: {quote_all(left_out)}."
        turned.warnings.append(warning("columns_left_out", message))
    return turned


def _is_measured(column: Column) -> bool:
    """Says whether the column is meant as numbers. A mixed one is, so that its fault is raised."""
    return column.type in ("number", "mixed", "empty") and not column.names_rows


def _add_row_names(table: Table, names: list[str]) -> None:
    """Gives the table a last column of row names, in place."""
    taken = table.sparse.column_names() if table.sparse else [c.name for c in table.columns]
    name = distinct_names([*taken, ROW_NAMES])[-1]
    table.columns.append(Column(name, "text", text=pl.Series(names), names_rows=True))
    table.block = None
    if table.sparse:
        table.sparse.others.append(len(taken))
