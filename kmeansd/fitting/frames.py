"""A DataFrame or a matrix as the table that a job would read from it."""

import os
import sys
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from kmeansd.base.sparse import is_sparse
from kmeansd.fitting.arrays import as_matrix
from kmeansd.tables import Table, TableLimits, table_from_json
from kmeansd.tables.formats.frames import POLARS_ERRORS, table_from_frame
from kmeansd.tables.table import SparseColumns, distinct_names, sparse_table, table_from_block

NO_LIMITS = TableLimits(*[sys.maxsize] * 4)
_NO_CONVERSION = (*POLARS_ERRORS, TypeError, ValueError, OverflowError, NotImplementedError)


def as_table(data: Any) -> Table:
    if is_sparse(data):
        return sparse_table(SparseColumns(data, []), [], {"format": "npz"})
    if isinstance(data, np.ndarray):
        return table_from_block(data, {"format": "npy"})
    if _first_to_use_polars() != os.getpid():
        raise RuntimeError(
            "This DataFrame is read with polars, which hangs in a fork of a process that has used "
            "it. Start processes with multiprocessing's 'spawn' or 'forkserver', or with joblib."
        )
    if isinstance(data, pl.DataFrame):
        return table_from_frame(data.get_columns(), {"format": "arrow"}, NO_LIMITS)
    return _from_pandas(data)


def as_table_of_numbers(frame: Any) -> Table | None:
    """Every column, in the type that NumPy gives them together, if all cells are finite numbers."""
    with suppress(*_NO_CONVERSION):
        as_matrix(frame.head(1))  # Text fails here, before all of it is made into objects.
        block = as_matrix(frame)
        if np.isfinite([block.min(), block.max()]).all():
            table, names = as_table(block), distinct_names(map(str, frame.columns))
            for column, name in zip(table.columns, names, strict=True):
                column.name = name
            return replace(table, named=True)
    return None


@cache
def _first_to_use_polars() -> int:
    return os.getpid()


def _from_pandas(frame: Any) -> Table:
    """The index is left out. A column of several types is read as it would be from JSON."""
    series: list[Any] = []
    names, mixed = distinct_names(map(str, frame.columns)), {}
    for name, (_, values) in zip(names, frame.items(), strict=True):
        try:
            series.append(pl.from_pandas(values.rename(name)))
        except _NO_CONVERSION:
            series.append(pl.repeat(None, len(frame), eager=True).alias(name))
            cells = zip(values.tolist(), values.isna(), strict=True)
            rows = [{name: None if empty else _as_json(cell)} for cell, empty in cells]
            mixed[name] = table_from_json(rows, NO_LIMITS).columns[0]
    table = table_from_frame(series, {"format": "arrow"}, NO_LIMITS)
    table.columns = [mixed.get(column.name, column) for column in table.columns]
    return table


def _as_json(cell: object) -> object:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return cell if type(cell) in (bool, int, float) else str(cell)
