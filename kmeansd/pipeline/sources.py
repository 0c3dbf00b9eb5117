"""Plans a job on a source of which only the first rows, its head, have been read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kmeansd.options.clustering import IMPLYING_K
from kmeansd.pipeline.following import Followed
from kmeansd.pipeline.limits import Limits
from kmeansd.pipeline.plan import Plan
from kmeansd.pipeline.planning import PlannedTable, plan_table
from kmeansd.sources.schema import Head
from kmeansd.sources.source import RowCount
from kmeansd.tables import Table

# These warnings are dropped, since what they say of the first rows may not hold for all rows.
_OF_ALL_ROWS = {"rows_dropped", "cells_filled", "empty_labels", "odd_row"}


def plan_source(
    head: Head,
    count: RowCount,
    fields: Mapping[str, Any],
    limits: Limits,
    followed: Followed | None = None,
) -> PlannedTable:
    """Returns the recipe and rows of the source's head, with a plan for the whole source."""
    with head.file.naming_faults():
        if count.exact and count.rows == head.table.rows:
            planned = plan_table(head.table, fields, limits, followed=followed)
        else:
            whole = followed.fields(fields) if followed else fields
            rows = _rows_to_check_against(count, head.table, whole)
            table = _without_empty_cells(head.table, whole)
            planned = plan_table(table, fields, limits, rows, followed)
    warnings = [each for each in planned.rows.warnings if each["code"] not in _OF_ALL_ROWS]
    return replace(
        planned,
        rows=replace(planned.rows, warnings=warnings),
        plan=for_all_rows(planned.plan, count.rows, len(head.schema.columns)),
    )


def for_all_rows(plan: Plan, rows: int, table_columns: int) -> Plan:
    """Returns the plan resized for a whole source, which has `rows` rows.

    `table_columns` counts all the source's columns, clustered or not.
    """
    dense = plan.size.stored_cells is None
    table_bytes = rows * table_columns * plan.size.itemsize if dense else 0
    return replace(plan, size=plan.size._replace(rows=rows, table_bytes=table_bytes))


def _rows_to_check_against(count: RowCount, head: Table, fields: Mapping[str, Any]) -> int:
    """Returns the number of rows against which to check k, `min_size` and `max_size`.

    That is the source's count, if it is exact and no rows seem to be dropped. Otherwise the count
    is only an estimate, and must not cause a refusal that the real rows would not. So it is moved
    to the nearest number that suits the request, though never above an exact count. A worker checks
    the request again.
    """
    if count.exact and not _drops_rows(head, fields):
        return count.rows
    ks = [k for k in np.ravel(fields.get("k", [])).tolist() if k != "auto"]
    least, most = fields.get("min_size") or 1, fields.get("max_size") or count.rows
    implying = (fields.get(name) for name in IMPLYING_K)
    implied = max((len(each) for each in implying if isinstance(each, list)), default=0)
    if not (k := max(ks, default=implied)):
        return count.rows
    fewest, room = (sum(each) if isinstance(each, list) else k * each for each in (least, most))
    allowing = max(k, fewest, min(count.rows, room))
    return min(allowing, count.rows) if count.exact else allowing


def _drops_rows(head: Table, fields: Mapping[str, Any]) -> bool:
    """Says whether the head has empty cells, and the request drops rows that have one."""
    empty = (
        np.isnan(column.numbers).any() for column in head.columns if column.numbers is not None
    )
    return fields.get("missing", "drop") == "drop" and any(empty)


def _without_empty_cells(head: Table, fields: Mapping[str, Any]) -> Table:
    """Returns the head with zeros in the empty cells of its columns of numbers.

    A column that is empty in the first rows may have values later, and must not be refused. A
    wholly empty column is filled only if the request has `columns`.
    """
    columns = list(head.columns)
    for position, column in enumerate(columns):
        is_wanted = column.type == "number" or (column.type == "empty" and "columns" in fields)
        if column.numbers is not None and is_wanted:
            numbers = np.where(np.isnan(column.numbers), 0, column.numbers)
            columns[position] = replace(column, type="number", numbers=numbers)
    return replace(head, columns=columns, block=None)
