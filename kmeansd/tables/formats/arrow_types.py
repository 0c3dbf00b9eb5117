"""Hands polars the Arrow columns that it would refuse: times at an offset such as +05:30."""

import re

import polars as pl
import pyarrow as pa

# polars knows named zones, and offsets of whole hours.
_ODD_OFFSET = re.compile(r"[-+][0-9]{2}:?(?!00)[0-9]{2}")


def has_odd_offsets(schema: pa.Schema) -> bool:
    return any(_in_utc(kind) != kind for kind in schema.types)


def as_series(arrow: pa.Table) -> list[pl.Series]:
    """Returns the table's columns for polars, with any times at an odd offset moved to UTC."""
    columns = (
        column if (kind := _in_utc(column.type)) == column.type else column.cast(kind)
        for column in arrow.columns
    )
    return list(map(pl.Series, arrow.column_names, columns))


def _in_utc(kind: pa.DataType) -> pa.DataType:
    """Returns the type with UTC in place of each odd offset, however deep it lies."""
    if pa.types.is_timestamp(kind) and _ODD_OFFSET.fullmatch(kind.tz or ""):
        return pa.timestamp(kind.unit, "UTC")
    fields = [kind.field(j) for j in range(kind.num_fields)]
    changed = [field.with_type(_in_utc(field.type)) for field in fields]
    if changed == fields:
        return kind
    if pa.types.is_map(kind):
        return pa.map_(*changed[0].type)
    return pa.struct(changed) if pa.types.is_struct(kind) else pa.large_list(changed[0])
