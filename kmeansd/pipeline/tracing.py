"""Makes rows traceable to their input: by line, by position and by id."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.pipeline.rows import Rows
from kmeansd.tables import Table
from kmeansd.tables.table import quote


def traced(rows: Rows, table: Table) -> Rows:
    """Returns the table's rows with their origins, and with a warning if their ids will not join.

    Under `blank_rows=keep`, the blank rows join the input's rows, as ones that were dropped.
    """
    rows = replace(rows, warnings=rows.warnings + id_warnings(rows.ids or ()))
    if table.origins is None:
        return rows
    if not (table.reading.get("blank_rows_kept") and len(table.origins.blanks)):
        return replace(rows, origins=table.origins.without_blanks())
    origins, numbers = table.origins.counting_blanks()
    kept = numbers if rows.kept is None else numbers[rows.kept]
    return replace(
        rows, origins=origins, input_rows=origins.rows, kept=kept, ids=input_ids(rows.ids, table)
    )


def input_ids(ids: list[str] | None, table: Table) -> list[str] | None:
    """Returns the ids of the table's rows, with an empty one for each blank row that is kept."""
    if ids is None or table.origins is None or not table.reading.get("blank_rows_kept"):
        return ids
    origins, numbers = table.origins.counting_blanks()
    every = np.full(origins.rows, "", object)
    every[numbers] = ids
    return every.tolist()


def id_warnings(ids: Sequence[str]) -> list[Notice]:
    """Returns a warning if any id is empty or repeated, with an example of each."""
    distinct, faults = set(ids), []
    if empty := ids.count("") if "" in distinct else 0:
        faults.append("some are empty")
    if len(distinct) - bool(empty) < len(ids) - empty:
        faults.append(f"some are repeated, such as {quote(_first_repeated(ids))}")
    if not faults:
        return []
    message = (
        f"The ids do not tell the rows apart: {', and '.join(faults)}. To join the labels to your "
        "table, ask for them with details=true, and use row or line."
    )
    return [warning("ambiguous_ids", message)]


def _first_repeated(ids: Sequence[str]) -> str:
    seen = set()
    for each in filter(None, ids):
        if each in seen:
            break
        seen.add(each)
    return each
