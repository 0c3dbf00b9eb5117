"""A request with a `source`, checked against its first rows and made into a job."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from kmeansd.base.errors import InputError, Invalid
from kmeansd.engine import Options
from kmeansd.options import ReadingOptions, given_for
from kmeansd.runtime.settings import Settings
from kmeansd.sources.files import File, find_files
from kmeansd.sources.folder import LinkFound
from kmeansd.sources.guard import locate, refusal
from kmeansd.sources.plan import FILES_AT_ONCE, SourcePlan
from kmeansd.sources.schema import Head, read_head
from kmeansd.store import NewJob
from kmeansd.submission import prepare_job
from kmeansd.tables import ReadOptions, Table, TableLimits
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.columns.sparse import with_sparse_columns

# The API counts the rows of this many files, and takes the others to be like them.
FILES_COUNTED = 32
# A worker prepares a job under the limits of the API that accepted it.
_SETTINGS = (
    *("max_k", "max_repeats", "max_runs", "max_rows", "max_expanded_bytes"),
    *("default_timeout_seconds", "max_timeout_seconds", "default_ttl_seconds"),
)
# The first rows say nothing of these for the whole.
_OF_ALL_ROWS = {"rows_dropped", "cells_filled", "empty_labels", "odd_row"}


def prepare_source_job(fields: Mapping[str, Any], caller: str, settings: Settings) -> NewJob:
    """Its figures of the input stand until a worker has read the rows."""
    url = fields["source"]
    try:
        files = find_files(locate(url, settings.sources, caller))
    except LinkFound:
        raise refusal(settings.sources, caller) from None
    limits = TableLimits(settings.max_expanded_bytes, settings.max_rows, settings.max_columns)
    # A shard is not held to the limit on an upload's rows.
    limits = replace(limits, max_rows=max(limits.max_rows, TableLimits().max_rows))
    head = read_head(files, ReadOptions(**given_for(ReadingOptions, fields)), limits)
    dense = head.table.sparse is None
    if not dense and len(files) > 1:
        raise Invalid("A sparse `source` must be one file. Join the files, or name one.", "/source")
    rows, exact = _count_rows(files, head)
    most = _rows_that_would_do(rows, fields)
    if exact:  # Fewer may be clustered, if rows with empty cells are dropped.
        most = min(most, rows) if _drops_rows(head.table, fields) else rows
    with head.file.naming_faults():
        if exact and rows == head.table.rows:
            job = prepare_job(fields, head.table, url, settings)
        else:
            job = prepare_job(fields, _without_gaps(head.table, fields), url, settings, most)

    points: Any = job.arrays.get("points")
    plan = SourcePlan(
        dict(fields),
        {name: getattr(settings, name) for name in _SETTINGS},
        files,
        head.schema,
        job.details["recipe"] | {"weight_column": _weight_column(head.table, fields)},
        rows,
        points.itemsize if dense else 8,
        dense,
    )
    options = Options.from_dict(job.engine_options)
    if too_many := plan.needs_all_rows(options):
        needed = plan.bytes_in_memory(options)
        if needed is None or 0 < settings.worker_memory_bytes < needed:
            raise too_many
    counts = {
        "rows": rows,
        "rows_clustered": rows,
        "files": len(files),
        "rows_estimated": not exact,
    }
    return replace(
        job,
        arrays={"source": plan.to_bytes()},
        parts=[range(options.runs_total)],
        details={**job.details, "input": job.details["input"] | counts},
        warnings=[each for each in job.warnings if each["code"] not in _OF_ALL_ROWS],
    )


def _rows_that_would_do(estimate: int, fields: Mapping[str, Any]) -> int:
    """An estimate must not refuse a k or a size that the rows allow. A worker checks them again."""
    ks = [k for k in np.ravel(fields.get("k", [])).tolist() if k != "auto"]
    if not (k := max(ks, default=len(fields.get("initial_centers", ())))):
        return estimate
    least, most = fields.get("min_size") or 1, fields.get("max_size") or estimate
    return max(k * least, min(estimate, k * most))


def _drops_rows(head: Table, fields: Mapping[str, Any]) -> bool:
    gaps = (np.isnan(column.numbers).any() for column in head.columns if column.numbers is not None)
    return fields.get("missing", "drop") == "drop" and any(gaps)


def _weight_column(head: Table, fields: Mapping[str, Any]) -> str | None:
    if (wanted := fields.get("weight_column")) is None:
        return None
    table = with_sparse_columns(head)
    return table.columns[ColumnFinder(table).find(wanted, "/weight_column")].name


def _count_rows(files: Sequence[File], head: Head) -> tuple[int, bool]:
    """The number of rows, and whether it is exact."""
    schema, size = head.schema, sum(file.size for file in files)
    if head.bytes_a_row:
        rows = round(size / head.bytes_a_row)
        return rows, len(files) == 1 and rows == head.table.rows

    def count(file: File) -> tuple[int, int]:
        with suppress(InputError):  # The worker names the file that is at fault.
            return sum(stop - start for start, stop in schema.pieces(file)), file.size
        return 0, 0

    chosen = {head.file, *files[:: math.ceil(len(files) / FILES_COUNTED)]}
    with ThreadPoolExecutor(FILES_AT_ONCE) as pool:
        rows, counted = map(sum, zip(*pool.map(count, chosen), strict=True))
    return max(rows * size // max(counted, 1), head.table.rows), counted == size


def _without_gaps(head: Table, fields: Mapping[str, Any]) -> Table:
    """A column that is empty in the first rows may have values later, and must not be refused."""
    columns = list(head.columns)
    for position, column in enumerate(columns):
        if column.numbers is not None and (column.type != "empty" or "columns" in fields):
            numbers = np.where(np.isnan(column.numbers), 0, column.numbers)
            columns[position] = replace(column, type="number", numbers=numbers)
    return replace(head, columns=columns, block=None)
