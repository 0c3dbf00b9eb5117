"""Plans a job on a source, of which only the first rows have been read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kmeansd.pipeline.limits import Limits
from kmeansd.pipeline.plan import Plan
from kmeansd.pipeline.planning import PlannedTable, plan_table
from kmeansd.sources.schema import Head
from kmeansd.sources.source import RowCount
from kmeansd.tables import Table

# The first rows say nothing of these warnings for the whole.
_OF_ALL_ROWS = {"rows_dropped", "cells_filled", "empty_labels", "odd_row"}


def plan_source(
    head: Head, count: RowCount, fields: Mapping[str, Any], limits: Limits
) -> PlannedTable:
    """Returns the recipe and the rows of the source's head, with a plan for all of its rows."""
    with head.file.naming_faults():
        if count.exact and count.rows == head.table.rows:
            planned = plan_table(head.table, fields, limits)
        else:
            rows = _rows_to_check_against(count, head.table, fields)
            planned = plan_table(_without_gaps(head.table, fields), fields, limits, rows)
    warnings = [each for each in planned.rows.warnings if each["code"] not in _OF_ALL_ROWS]
    return replace(
        planned,
        rows=replace(planned.rows, warnings=warnings),
        plan=for_all_rows(planned.plan, count.rows, len(head.schema.columns)),
    )


def for_all_rows(plan: Plan, rows: int, table_columns: int) -> Plan:
    """Returns the plan with the size of a source that has so many rows and columns."""
    dense = plan.size.stored_cells is None
    table_bytes = rows * table_columns * plan.size.itemsize if dense else 0
    return replace(plan, size=plan.size._replace(rows=rows, table_bytes=table_bytes))


def _rows_to_check_against(count: RowCount, head: Table, fields: Mapping[str, Any]) -> int:
    """Returns the number of rows by which to judge k and the size limits.

    An estimate must not refuse what the real rows would allow, so it gives way to the request. A
    worker checks the request again.
    """
    if count.exact and not _drops_rows(head, fields):
        return count.rows
    ks = [k for k in np.ravel(fields.get("k", [])).tolist() if k != "auto"]
    if not (k := max(ks, default=len(fields.get("initial_centers", ())))):
        return count.rows
    least, most = fields.get("min_size") or 1, fields.get("max_size") or count.rows
    allowing = max(k * least, min(count.rows, k * most))
    return min(allowing, count.rows) if count.exact else allowing


def _drops_rows(head: Table, fields: Mapping[str, Any]) -> bool:
    gaps = (np.isnan(column.numbers).any() for column in head.columns if column.numbers is not None)
    return fields.get("missing", "drop") == "drop" and any(gaps)


def _without_gaps(head: Table, fields: Mapping[str, Any]) -> Table:
    """Returns the head with zeros in its empty cells.

    A column that is empty in the first rows may have values later, and must not be refused.
    """
    columns = list(head.columns)
    for position, column in enumerate(columns):
        if column.numbers is not None and (column.type != "empty" or "columns" in fields):
            numbers = np.where(np.isnan(column.numbers), 0, column.numbers)
            columns[position] = replace(column, type="number", numbers=numbers)
    return replace(head, columns=columns, block=None)
