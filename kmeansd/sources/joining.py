"""Joins the tables of a source's shards into one, for a job that runs in memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import accumulate

import numpy as np
import polars as pl

from kmeansd.base.errors import InputError, row_at_fault
from kmeansd.base.origins import Origins
from kmeansd.sources.source import FileShard
from kmeansd.tables import Table
from kmeansd.tables.columns.matrix import first_word
from kmeansd.tables.table import Column


def joined(tables: Sequence[Table]) -> Table:
    """Returns one table with the rows of all the tables, in order.

    It has the columns that all of them share, and the first of their warnings with each code.
    """
    first = tables[0]
    if len(tables) == 1:
        return first
    by_name = [{column.name: column for column in table.columns} for table in tables]
    starts = [0, *accumulate(table.rows for table in tables)]
    shared = [name for name in by_name[0] if all(name in each for each in by_name)]
    columns = [_joined_column([each[name] for each in by_name], starts) for name in shared]
    warnings = {each["code"]: each for table in reversed(tables) for each in table.warnings}
    origins = Origins.joined(table.origins for table in tables if table.origins)
    notices = list(warnings.values())
    return Table(columns, starts[-1], first.named, first.reading, notices, origins=origins)


def _joined_column(segments: list[Column], starts: list[int]) -> Column:
    """Joins the shards' segments of one column. `starts` has the row at which each begins.

    Each shard was typed on its own, so the types may differ. Numbers together with anything else
    make a mixed column, whose fault is in the first segment that is not numbers. Other types that
    differ make text.
    """
    kinds = {segment.type for segment in segments} - {"empty"}
    column = replace(segments[0], type=min(kinds, default="empty"), numbers=None, text=None)
    column.empty_words = sorted({word for segment in segments for word in segment.empty_words})
    numeric = all(segment.numbers is not None for segment in segments)
    if numeric:
        column.numbers = np.concatenate([segment.numbers for segment in segments])
    if not numeric or any(segment.text is not None for segment in segments):
        column.text = pl.concat([segment.spelled() for segment in segments])
    if not numeric and kinds & {"number", "mixed"}:
        faulty, start = next(
            pair for pair in zip(segments, starts, strict=False) if pair[0].numbers is None
        )
        fault = faulty.fault or first_word(faulty)
        column.type, column.fault = "mixed", fault._replace(row=start + fault.row)
    elif len(kinds) > 1:
        column.type = "text"
    return column


@contextmanager
def naming_files(shards: Sequence[FileShard], sizes: Sequence[int]) -> Iterator[None]:
    """Rewords an error about a row of the joined table, to name its file and its row number there.

    `sizes` has the number of rows in each shard.
    """
    try:
        yield
    except InputError as error:
        if (row := row_at_fault(error.detail)) is None:
            raise
        file = shards[int(np.searchsorted(np.cumsum(sizes), row, side="right"))].file
        earlier = sum(sizes[: [shard.file for shard in shards].index(file)])
        raise file.at_fault(error, lambda: -earlier) from None
