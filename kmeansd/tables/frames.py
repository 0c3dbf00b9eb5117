"""Builds tables from columns whose types the file declares, as in Parquet, Arrow and NumPy's
structured arrays.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import polars as pl

from kmeansd.tables.nested import struct_fields
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import (
    LARGEST_EXACT_INTEGER,
    MOST_CELLS_LOOPED,
    Column,
    Fault,
    Table,
    distinct_names,
    number_column,
    quote,
)

POLARS_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)
PANDAS_INDEX = ("__index_level_", "__null_dask_index__")  # how its columns' names begin
_VECTOR_TYPES = (pl.List, pl.Array)


def table_from_frame(
    frame: Sequence[pl.Series], reading: dict[str, Any], limits: TableLimits
) -> Table:
    """Builds a table from polars columns. Vectors are spread into a column for each element, and
    the fields of structs and the elements of tensors are added at the end.
    """
    series = [part for whole in frame for part in spread(whole, limits)]
    rows = len(series[0]) if series else 0
    limits.check_shape(rows, len(series))
    names = distinct_names(values.name for values in series)
    columns = [_column(name, values) for name, values in zip(names, series, strict=True)]
    for column in columns:
        column.names_rows = column.name.startswith(PANDAS_INDEX)
    table = Table(columns, rows, named=True, reading=reading)
    for name, values in zip(names, series, strict=True):
        if values.dtype == pl.Struct:
            fields = struct_fields(values.alias(name), limits)
            inner = (_column(part.name, part) for field in fields for part in spread(field, limits))
            table.add_fields(name, inner, limits)
        elif isinstance(values.dtype, pl.List) or _is_tensor(values.dtype):
            table.add_fields(name, _elements(values.alias(name), limits), limits)
    return table


def _elements(values: pl.Series, limits: TableLimits) -> Iterator[Column]:
    """Yields a column for each element of tensors, or of vectors that are of one length apart from
    empty ones, which some programs write for a null. Other lists give nothing.
    """
    if _is_tensor(values.dtype):
        vectors = values.ext.storage()
    else:
        vectors = values.to_frame("v").select(pl.when(pl.col("v").list.len() > 0).then("v"))["v"]
    for part in spread(vectors.alias(values.name), limits):
        if part.dtype.is_numeric():
            yield _column(part.name, part)


def _is_tensor(dtype: pl.DataType) -> bool:
    """Returns whether the type is Arrow's tensor of one shape, which is stored as a flat vector."""
    return isinstance(dtype, pl.BaseExtension) and dtype.ext_name() == "arrow.fixed_shape_tensor"


def spread(values: pl.Series, limits: TableLimits) -> list[pl.Series]:
    """Splits a column of numeric vectors of one length, such as embeddings, into a column for each
    element: `v_0`, `v_1` and so on. Any other column is returned alone.
    """
    if not isinstance(values.dtype, _VECTOR_TYPES) or not values.dtype.inner.is_numeric():
        return [values]
    vectors = values.arr.to_list() if isinstance(values.dtype, pl.Array) else values
    lengths = vectors.list.len().drop_nulls().unique()
    if lengths.is_empty() and isinstance(values.dtype, pl.Array):  # All are null.
        lengths = pl.Series([values.dtype.size])
    if len(lengths) != 1 or lengths[0] == 0:
        return [values]
    limits.check_shape(len(values), lengths[0])
    limits.check_bytes(len(values) * lengths[0] * 4)
    return [
        vectors.list.get(j, null_on_oob=True).alias(f"{values.name}_{j}") for j in range(lengths[0])
    ]


def _column(name: str, values: pl.Series) -> Column:
    """Converts a polars column. Integers that a float would round keep their text too."""
    dtype = values.dtype
    if dtype.is_numeric() or dtype == pl.Null:
        single = dtype in (pl.Float32, pl.Float16)
        numbers = values.cast(pl.Float32 if single else pl.Float64).to_numpy()
        inexact = not dtype.is_float() and (abs(numbers) >= LARGEST_EXACT_INTEGER).any()
        return number_column(name, numbers, values.cast(pl.String) if inexact else None)
    if dtype == pl.Boolean:
        return Column(name, "boolean", text=values.cast(pl.String))
    if dtype.is_temporal():
        with suppress(*POLARS_ERRORS):  # a year may be too far off to print
            return Column(name, "date", text=values.dt.to_string())
    if dtype in (pl.String, pl.Categorical, pl.Enum):
        return replace(declared_text(name, values.cast(pl.String)), categorical=dtype != pl.String)
    shown = {True: None, False: f"<{dtype.base_type()}>"}
    return Column(name, "other", text=values.is_null().replace_strict(shown))


def declared_text(name: str, text: pl.Series) -> Column:
    """Returns a column for cells that the file declares to be strings.

    Strings are never taken for numbers unasked. But where they plainly hold measurements, as "1.5"
    does, silently leaving them out would be as wrong, so the column is mixed and clustering it is
    an error. Digits alone may be codes, and stay text.
    """
    if text.null_count() == len(text):
        return number_column(name, text.cast(pl.Float64).to_numpy())
    if len(text) <= MOST_CELLS_LOOPED and not re.search(
        "[.,][0-9]", " ".join(filter(None, text.to_list()))
    ):
        return Column(name, "text", text=text)
    fractions = text.str.contains(r"^\s*[-+]?[0-9]*[.,][0-9]+([eE][-+]?[0-9]+)?\s*$")
    if fractions.any():
        integers = text.str.contains(r"^\s*[-+]?[0-9]+\s*$")
        if 2 * (fractions | integers).sum() > text.count():
            row = fractions.arg_true()[0]
            fault = Fault(row, quote(text[row]), "is a string, not a number")
            return Column(name, "mixed", text=text, fault=fault)
    return Column(name, "text", text=text)
