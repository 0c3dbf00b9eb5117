"""Converts a DataFrame or a matrix to the table that a job would read, to fit or to label it."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from kmeansd.base.embedding_names import DEFAULT_MODEL
from kmeansd.base.errors import Invalid
from kmeansd.base.notices import warning
from kmeansd.base.sparse import is_sparse
from kmeansd.engine import CellNames
from kmeansd.engine.points.data import check_loads, check_weights
from kmeansd.fitting.arrays import as_classes, as_matrix, as_weights, is_frame
from kmeansd.options import ReadingOptions
from kmeansd.pipeline.following import Followed
from kmeansd.pipeline.limits import NO_LIMITS
from kmeansd.pipeline.planning import PlannedTable, plan_table
from kmeansd.pipeline.recipe import Recipe
from kmeansd.pipeline.rows import Rows
from kmeansd.prose.embedding import Embedder
from kmeansd.tables import Table, apply_empty_values, arranged, table_from_json
from kmeansd.tables.frames import POLARS_ERRORS, table_from_frame
from kmeansd.tables.table import (
    SparseColumns,
    distinct_names,
    number_column,
    sparse_table,
    table_from_block,
)

_UNLIMITED = NO_LIMITS.for_tables()
_NO_CONVERSION = (*POLARS_ERRORS, TypeError, ValueError, OverflowError, NotImplementedError)


def plan_frame(
    data: Any,
    fields: Mapping[str, Any],
    weights: ArrayLike | None,
    classes: ArrayLike | None,
    loads: ArrayLike | None,
    bare: bool,
    followed: Followed | None = None,
) -> PlannedTable:
    """Plans a fit of a DataFrame, or of a matrix that comes with options about its columns.

    `bare` says that there are no such options. A bare frame that holds only finite numbers is taken
    whole, so that it gives the same result as its array.
    """
    of_numbers = as_table_of_numbers(data) if bare else None
    table = of_numbers or as_table(data)
    apply_empty_values(table, [str(value) for value in fields.get("empty_values", ())])
    if fields.get("transpose"):
        table = arranged(table, ReadingOptions(transpose=True), _UNLIMITED)
    weights, classes = as_weights(weights, table.rows), as_classes(classes, table.rows)
    loads = as_weights(loads, table.rows, "loads")
    if weights is not None:
        check_weights(weights, CellNames())  # In a column, a NaN would pass for an empty cell.
    if loads is not None:
        check_loads(loads, CellNames())
    added = _add_column(table, "weights", weights, "weight_column", fields)
    added |= _add_column(table, "classes", classes, "label_column", fields)
    added |= _add_column(table, "loads", loads, "load_column", fields)
    embedder = Embedder(_default_models())
    planned = plan_table(table, {**fields, **added}, followed=followed, embedder=embedder)

    # The added columns were not in the caller's frame, and will not be in new rows. So they are
    # taken out of the recipe and of the options that are shown.
    recipe = planned.recipe
    recipe = replace(
        recipe,
        layout=replace(recipe.layout, width=recipe.layout.width - len(added)),
        converted=recipe.columns if of_numbers else recipe.converted,  # Some may be booleans.
        roles={role: name for role, name in recipe.roles.items() if role not in added},
        of_numbers=bool(of_numbers),
    )
    own_fields = {name: value for name, value in planned.fields.items() if name not in added}
    return replace(planned, recipe=recipe, fields=own_fields)


def _default_models() -> list[str]:
    """Returns the sentence models to try, which are named as for the service."""
    named = os.environ.get("KMEANSD_EMBEDDING_MODELS", "").split(",")
    return [name.strip() for name in named if name.strip()] or [DEFAULT_MODEL]


def _add_column(
    table: Table, name: str, values: np.ndarray | None, role: str, fields: Mapping[str, Any]
) -> dict[str, str]:
    """Adds `values` to the table as a column, and returns the request field that gives it `role`.

    If `values` is None, nothing is added and there is no field. Raises Invalid if the caller has
    already given another column that role.
    """
    if values is None:
        return {}
    if role in fields:
        raise Invalid(f"Give {name} or {role}, not both.", f"/{role}")
    name = distinct_names([*(column.name for column in table.columns), f"({name})"])[-1]
    if table.sparse:
        table.sparse.others.append(table.sparse.matrix.shape[1] + len(table.columns))
    table.columns.append(number_column(name, values.astype(np.float64)))
    return {role: name}


def rows_by_recipe(data: Any, recipe: Recipe) -> Rows:
    """Turns a DataFrame or a matrix into rows to label, by a fit's recipe.

    If the fit was of a bare frame of numbers, and a new frame of numbers has none of its names, the
    columns are matched by position, with a warning.
    """
    of_numbers = recipe.of_numbers and is_frame(data) and as_table_of_numbers(data)
    table = of_numbers or as_table(data)
    names = {column.name for column in table.columns}
    if not (of_numbers and recipe.layout.named and names.isdisjoint(recipe.columns)):
        return recipe.rows_of(table)
    rows = recipe.rows_of(replace(table, named=False))
    message = "No column has a name that the fit knows, so they are matched by position."
    rows.warnings.insert(0, warning("read_differently", message))
    return rows


def as_table(data: Any) -> Table:
    """Returns a sparse matrix, an array or a DataFrame as a table."""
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
        return table_from_frame(data.get_columns(), {"format": "arrow"}, _UNLIMITED)
    return _from_pandas(data)


def as_table_of_numbers(frame: Any) -> Table | None:
    """Returns the frame's array as a table with the frame's column names.

    Returns None unless every cell is a finite number.
    """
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
    """Returns the id of the first process that called this.

    A fork inherits the cached answer, so it can tell that its parent has used polars.
    """
    return os.getpid()


def _from_pandas(frame: Any) -> Table:
    """Converts a pandas DataFrame to a table, leaving out its index.

    A column that polars cannot convert, such as one of mixed types, is read as it would be from
    JSON.
    """
    series: list[Any] = []
    names, mixed = distinct_names(map(str, frame.columns)), {}
    for name, (_, values) in zip(names, frame.items(), strict=True):
        try:
            series.append(pl.from_pandas(values.rename(name)))
        except _NO_CONVERSION:
            series.append(pl.repeat(None, len(frame), eager=True).alias(name))
            cells = zip(values.tolist(), values.isna(), strict=True)
            rows = [{name: None if empty else _as_json(cell)} for cell, empty in cells]
            mixed[name] = table_from_json(rows, _UNLIMITED).columns[0]
    table = table_from_frame(series, {"format": "arrow"}, _UNLIMITED)
    table.columns = [mixed.get(column.name, column) for column in table.columns]
    return table


def _as_json(cell: object) -> object:
    """Returns a cell as a bool, an int or a float if it is one, and otherwise as text."""
    cell = cell.item() if isinstance(cell, np.generic) else cell
    return cell if type(cell) in (bool, int, float) else str(cell)
