"""A table is prepared for `fit`, and for `predict`, by the code that does so for the service."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import orjson

from kmeansd import engine, tables
from kmeansd.base.errors import Invalid
from kmeansd.engine.points.data import check_weights
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.fitting.frames import as_table, as_table_of_numbers
from kmeansd.fitting.inputs import OPTIONS, is_frame
from kmeansd.fitting.job import InputRows, LocalJob
from kmeansd.runtime.settings import Settings
from kmeansd.submission import prepare_job
from kmeansd.tables.table import distinct_names, number_column

_LIMITS = ("max_k", "max_repeats", "max_runs", "max_columns", "max_center_cells")
_NO_LIMITS = replace(Settings(), **dict.fromkeys(_LIMITS, cast(Any, sys.maxsize)))


def job_on_table(
    data: Any, fields: dict[str, Any], weights: Floats | None, classes: Ints | None, *, bare: bool
) -> LocalJob:
    """A `bare` frame comes with no word about its columns. If it holds only numbers, it has the
    result of its array.
    """
    of_numbers = as_table_of_numbers(data) if bare else None
    table = of_numbers or as_table(data)
    empty_values = [str(value) for value in fields.get("empty_values", ())]
    tables.apply_empty_values(table, empty_values)
    if weights is not None:
        check_weights(
            weights, engine.CellNames()
        )  # In a column, a NaN would pass for an empty cell.
    width = len(table.columns)
    added = _add_column(table, "weights", weights, "weight_column", fields)
    added |= _add_column(table, "classes", classes, "label_column", fields)
    job = prepare_job(fields | added, table, None, _NO_LIMITS)

    arrays: dict[str, Any] = dict(job.arrays)
    recipe = job.details["recipe"] | {"of_numbers": bool(of_numbers), "empty_values": empty_values}
    recipe["width"] -= len(table.columns) - width
    options = {name: job.options[name] for name in OPTIONS if name in job.options.keys() - added}
    return LocalJob(
        InputRows(arrays["points"], recipe["columns"], arrays.get("kept"), table.rows),
        engine.Options.from_dict(job.engine_options),
        arrays.get("weights"),
        arrays.get("classes"),
        recipe,
        list(job.warnings),
        {
            "columns": job.options["columns"],
            "options": options,
            "ids": orjson.loads(arrays["ids"]) if "ids" in arrays else None,
        },
    )


def _add_column(
    table: tables.Table, name: str, values: np.ndarray | None, role: str, fields: Mapping[str, Any]
) -> dict[str, str]:
    """Returns the field that gives the column its role."""
    if values is None:
        return {}
    if role in fields:
        raise Invalid(f"Give {name} or {role}, not both.", f"/{role}")
    name = distinct_names([*(column.name for column in table.columns), f"({name})"])[-1]
    if table.sparse:
        table.sparse.others.append(table.sparse.matrix.shape[1] + len(table.columns))
    table.columns.append(number_column(name, values.astype(np.float64)))
    return {role: name}


def rows_by_recipe(data: Any, recipe: Mapping[str, Any]) -> InputRows:
    of_numbers = recipe["of_numbers"] and is_frame(data) and as_table_of_numbers(data)
    table = of_numbers or as_table(data)
    tables.apply_empty_values(table, recipe["empty_values"])
    if recipe["of_numbers"]:
        recipe = {**recipe, "converted": recipe["columns"]}  # Some may have been booleans.
    messages, names = [], {column.name for column in table.columns}
    if of_numbers and recipe["named"] and names.isdisjoint(recipe["columns"]):
        table = replace(table, named=False)
        messages = ["No column has a name that the fit knows, so they are matched by position."]
    matrix = tables.select_for_predict(table, recipe)
    messages += [notice["message"] for notice in matrix.warnings]
    return InputRows(matrix.points, matrix.columns, matrix.kept, matrix.input_rows, messages)
