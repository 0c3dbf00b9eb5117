"""Turns lists of JSON values into typed columns."""

from collections.abc import Sequence
from decimal import Decimal
from types import NoneType
from typing import Any

import numpy as np
import orjson
import polars as pl

from kmeansd.base.errors import Invalid
from kmeansd.tables.frames import declared_text
from kmeansd.tables.nested import object_fields
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import (
    LARGEST_EXACT_INTEGER,
    Column,
    ColumnType,
    Fault,
    Table,
    distinct_names,
    number_column,
    quote,
)

NUMBER_TYPES = {int, float, Decimal, NoneType}
INTEGER_TYPES = {int, Decimal}
SHAPES: dict[type, str] = {list: "an array", dict: "an object"}


def has_inexact(numbers: np.ndarray) -> bool:
    """Returns whether any number is so large that, as a float, it may be a rounded integer."""
    return bool(max(np.fmax.reduce(numbers), -np.fmin.reduce(numbers)) >= LARGEST_EXACT_INTEGER)


def table_from_columns(
    keys: list[str] | None, cells: Sequence[list[Any]], layout: str, limits: TableLimits
) -> Table:
    """Builds a table from a list of values for each column. `keys` are the names, if there are any.

    Named columns have their vectors spread, and the fields of their objects added at the end.
    `layout` records how the JSON was arranged, so that errors can point at a cell.
    """
    if not cells or not cells[0]:
        raise Invalid("The data has no values.", "/data")
    if keys is not None:
        parts = [part for pair in zip(keys, cells, strict=True) for part in _spread(*pair, limits)]
        keys, cells = [name for name, _ in parts], [values for _, values in parts]
    limits.check_shape(len(cells[0]), len(cells))
    names = distinct_names(keys or [""] * len(cells))
    columns = [_column(name, values) for name, values in zip(names, cells, strict=True)]
    reading = {"format": "json", "layout": layout}
    table = Table(columns, len(cells[0]), named=keys is not None, reading=reading)
    for column, values in zip(columns, cells, strict=True):
        if table.named and column.type == "other":
            fields = object_fields(column.name, values, limits)
            inner = (_column(*part) for field in fields for part in _spread(*field, limits))
            table.add_fields(column.name, inner, limits)
    return table


def _spread(name: str, values: list[Any], limits: TableLimits) -> list[tuple[str, list[Any]]]:
    """Splits a column of vectors of one length, such as embeddings, into a name and values for each
    element. Any other column is returned alone.
    """
    first = next((value for value in values if value is not None), None)
    if not isinstance(first, list) or {int, float}.isdisjoint(map(type, first)):
        return [(name, values)]
    if any(v is not None and (not isinstance(v, list) or len(v) != len(first)) for v in values):
        return [(name, values)]
    limits.check_expansion(len(values), len(first))
    absent = [None] * len(first)
    elements = zip(*(value or absent for value in values), strict=True)
    return [(f"{name}_{j}", list(column)) for j, column in enumerate(elements)]


def _column(name: str, values: list[Any]) -> Column:
    """Types a column by its JSON values. Numbers among values of other types make it mixed."""
    types = set(map(type, values))
    if types <= NUMBER_TYPES:
        numbers = np.array(values, np.float64)
        inexact = not types.isdisjoint(INTEGER_TYPES) and has_inexact(numbers)
        return number_column(name, numbers, _as_text(values) if inexact else None)
    if types <= {str, NoneType}:
        return declared_text(name, pl.Series(values, dtype=pl.String))
    text = _as_text(values)
    if types.isdisjoint({int, float, Decimal}):
        kind: ColumnType = "boolean" if types <= {bool, NoneType} else "other"
        return Column(name, kind, text=text)
    row = next(row for row, value in enumerate(values) if type(value) not in NUMBER_TYPES)
    if isinstance(values[row], str):
        fault = Fault(row, quote(values[row]), "is a string, not a number")
    else:
        fault = Fault(row, SHAPES.get(type(values[row]), text[row]))
    return Column(name, "mixed", text=text, fault=fault)


def _as_text(values: list[Any]) -> pl.Series:
    """Returns the values as text: strings and nulls as they are, and anything else as JSON."""

    def written(value: Any) -> str:
        return orjson.dumps(value, default=lambda long: orjson.Fragment(str(long))).decode()

    cells = [v if v is None or isinstance(v, str) else written(v) for v in values]
    return pl.Series(cells, dtype=pl.String)
