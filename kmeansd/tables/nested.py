"""Flattens the JSON objects or Parquet structs inside a column into columns with dotted names."""

from collections.abc import Collection, Iterator
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from kmeansd.tables.options import TableLimits

_SPARK_VECTOR = pl.Struct(
    {"type": pl.Int8, "size": pl.Int64, "indices": pl.List(pl.Int64), "values": pl.List(pl.Float64)}
)
# Objects with more keys than this, few of which recur, are maps rather than records.
_MOST_RARE_KEYS = 100


def object_fields(name: str, values: list[Any], limits: TableLimits) -> Iterator[tuple[str, list]]:
    """Yields the dotted name and the values of each innermost field of a column of objects.

    Spark ML's vectors give one column of lists instead. A column of anything but objects gives
    nothing, and nor does one whose objects seem to be maps.
    """
    if not _are_objects(values):
        return
    objects = [value or {} for value in values]
    keys = list(dict.fromkeys(chain.from_iterable(objects)))
    if len(keys) > _MOST_RARE_KEYS and len(keys) * len(objects) > 10 * sum(map(len, objects)):
        return
    limits.check_expansion(len(objects), len(keys))
    if _is_spark_vector(keys) and (vectors := _json_vectors(values, limits)) is not None:
        yield name, vectors.to_list()
        return
    for key in keys:
        cells = [record.get(key) for record in objects]
        if _are_objects(cells):
            yield from object_fields(f"{name}.{key}", cells, limits)
        else:
            yield f"{name}.{key}", cells


def struct_fields(values: pl.Series, limits: TableLimits) -> Iterator[pl.Series]:
    """Yields the innermost fields of a column of structs, with dotted names.

    Spark ML's vectors give one column of vectors instead. Any other column gives nothing.
    """
    if values.dtype != pl.Struct:
        return
    if _is_spark_vector(values.struct.fields) and (vectors := _vectors(values, limits)) is not None:
        yield vectors
        return
    for field in values.struct.unnest():
        named = field.alias(f"{values.name}.{field.name}")
        yield from struct_fields(named, limits) if field.dtype == pl.Struct else [named]


def _are_objects(values: list[Any]) -> bool:
    first = next((value for value in values if value is not None), None)
    return isinstance(first, dict) and all(v is None or isinstance(v, dict) for v in values)


def _is_spark_vector(keys: Collection[str]) -> bool:
    return {"type", "values"} <= {*keys} <= {field.name for field in _SPARK_VECTOR.fields}


def _json_vectors(values: list[Any], limits: TableLimits) -> pl.Series | None:
    """Does what `_vectors` does, for JSON objects."""
    try:
        return _vectors(pl.Series(values, dtype=_SPARK_VECTOR), limits)
    except (pl.exceptions.PolarsError, TypeError, OverflowError):
        return None


def _vectors(structs: pl.Series, limits: TableLimits) -> pl.Series | None:
    """Returns Spark ML's vectors as a column of dense ones, or None if the structs are not valid as
    such. Spark's field `type` marks each row's vector as sparse, 0, or dense, 1.
    """
    fields = structs.struct.unnest()
    kind, values = fields["type"], fields["values"]
    if not kind.dtype.is_integer() or not kind.is_in([0, 1]).all() or values.dtype != pl.List:
        return None
    if kind.null_count() > structs.null_count():
        return None
    if not (kind == 0).any():
        return values.alias(structs.name)
    if fields.width < len(_SPARK_VECTOR.fields):
        return None
    sparse, length = pl.col("type") == 0, pl.col("values").list.len()
    rows = fields.with_row_index().with_columns(
        size=pl.when(sparse).then("size").otherwise(length),
        indices=pl.when(sparse).then("indices").otherwise(pl.int_ranges(length)),
    )
    sizes = rows["size"].drop_nulls().unique()
    if len(sizes) != 1 or sizes[0] < 1:
        return None
    limits.check_expansion(len(structs), sizes[0])
    cells = rows.filter(length > 0).explode("indices", "values")
    if cells["indices"].has_nulls() or not cells["indices"].is_between(0, sizes[0] - 1).all():
        return None
    dense = np.zeros((len(structs), sizes[0]))
    dense[cells["index"].to_numpy(), cells["indices"].to_numpy()] = cells["values"].to_numpy()
    dense[structs.is_null().to_numpy()] = np.nan
    return pl.Series(structs.name, dense)
