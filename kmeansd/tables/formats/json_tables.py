"""Reads JSON as a table: rows as arrays, rows as objects, a flat list, or one row a line."""

import io
import re
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from kmeansd.base.errors import Invalid, Unreadable
from kmeansd.base.notices import warning
from kmeansd.base.origins import Origins
from kmeansd.base.wording import counted
from kmeansd.tables.formats import geojson
from kmeansd.tables.formats.json_columns import (
    INTEGER_TYPES,
    NUMBER_TYPES,
    SHAPES,
    has_inexact,
    table_from_columns,
)
from kmeansd.tables.formats.json_syntax import check_depth, has_long_integer, parse_json_file
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import Table, distinct_names, quote, quote_all, table_from_block

_NEXT_DOCUMENT = re.compile(rb"[\]}][ \t\r]*\n\s*[\[{]")


def read_json(path: Path, limits: TableLimits) -> Table:
    text = path.read_bytes()
    check_depth(text)
    # One document never has two values without a comma between them.
    if _NEXT_DOCUMENT.search(text):
        table = table_from_json(_parse_lines(text, limits), limits)
        table.reading["format"], table.origins = "jsonl", Origins.on_lines(_filled_lines(text))
        return table
    document = parse_json_file(text, has_long_integer(text))
    if isinstance(document, dict):
        return _table_from_object(document, limits)
    return table_from_json(document, limits)


def _filled_lines(text: bytes) -> list[int]:
    """Returns the numbers of the lines that are not blank."""
    return [number for number, line in enumerate(io.BytesIO(text), 1) if not line.isspace()]


def _parse_lines(text: bytes, limits: TableLimits) -> list[Any]:
    """Parses JSON Lines, and returns the value on each line that is not blank."""
    rows, long_integers = [], has_long_integer(text)
    for line in re.finditer(rb"\S[^\n]*", text):
        try:
            rows.append(parse_json_file(line[0], long_integers))
        except Unreadable as error:
            number = text.count(b"\n", 0, line.start()) + 1
            raise Unreadable(error.detail.replace("line 1,", f"line {number},")) from None
        limits.check_shape(len(rows), 1)
    return rows


def _table_from_object(document: dict[str, Any], limits: TableLimits) -> Table:
    """Reads a document that is an object. It may be GeoJSON, rows under a key, pandas' object of
    objects, an array for each column, or a single record.
    """
    if geojson.is_collection(document):
        return table_from_json(document["features"], limits)
    arrays = {key: value for key, value in document.items() if isinstance(value, list)}
    if "data" in arrays:
        return _table_under("data", document, limits)
    if document and all(isinstance(value, dict) for value in document.values()):
        return _table_from_pandas(document, limits)
    nested = [key for key, value in arrays.items() if _is_nested(value)]
    if len(arrays) == 1 and nested:
        return _table_under(nested[0], document, limits)
    if arrays and len(arrays) == len(document):
        if len(set(map(len, arrays.values()))) > 1:
            raise Invalid("The JSON object's arrays differ in length.", "/data")
        return table_from_columns(list(arrays), list(arrays.values()), "columns", limits)
    if any(isinstance(value, list | dict) for value in document.values()):
        raise Invalid("The JSON must be an array of rows, or have one under 'data'.", "/data")
    return table_from_json([document], limits)


def _table_under(key: str, document: dict[str, Any], limits: TableLimits) -> Table:
    """Reads the rows under `key`, with the `columns` or `schema` that pandas may write beside them.
    It warns of keys that it does not know.
    """
    table = table_from_json(document[key], limits)
    used = {key, "index", "schema"}
    names = document.get("columns")
    if isinstance(names, list) and not table.named and len(names) == len(table.columns):
        for column, name in zip(table.columns, distinct_names(map(str, names)), strict=True):
            column.name = name
        table.named = True
        used.add("columns")
    schema = document.get("schema")
    if isinstance(schema, dict) and isinstance(index := schema.get("primaryKey"), list):
        for column in table.columns:
            column.names_rows = column.name in index
    if ignored := [other for other in document if other not in used]:
        message = (
            f"Only {quote(key)} was read from the file, not {quote_all(ignored)}. Fields that go "
            "with a file belong in the query or the form."
        )
        table.warnings.append(warning("keys_ignored", message))
    return table


def _table_from_pandas(document: dict[str, dict[str, Any]], limits: TableLimits) -> Table:
    """Reads {column: {row: value}} or {row: {column: value}}. The rows are the level whose keys are
    all digits.
    """
    inner = list(dict.fromkeys(chain.from_iterable(document.values())))
    outer_numbered, inner_numbered = (all(map(str.isdigit, keys)) for keys in (document, inner))
    if outer_numbered == inner_numbered:
        raise Invalid(
            "The JSON is an object of objects, which does not show which keys are the rows. Send "
            "an array of rows, as pandas writes with orient='records'.",
            "/data",
        )
    if outer_numbered:
        return table_from_json(list(document.values()), limits)
    limits.check_expansion(len(inner), len(document))
    cells = [[column.get(row) for row in inner] for column in document.values()]
    return table_from_columns(list(document), cells, "columns", limits)


def _is_nested(values: list[Any]) -> bool:
    """Returns whether the first of the values is a list or an object."""
    return bool(values) and isinstance(values[0], list | dict)


def table_from_json(data: Any, limits: TableLimits) -> Table:
    """Builds a table from parsed rows: a list of arrays, of objects or of single values, or a
    matrix that was parsed in bulk.
    """
    if isinstance(data, np.ndarray):
        limits.check_shape(*data.shape)
        return table_from_block(data, {"format": "json", "layout": "rows"})
    if not isinstance(data, list):
        raise Invalid("The data must be an array of rows.", "/data")
    if not data:
        raise Invalid("The data has no rows.", "/data")
    limits.check_shape(len(data), 1)
    shapes = set(map(type, data))
    if shapes == {list}:
        return _from_arrays(data, limits)
    if shapes == {dict}:
        return (_from_features if geojson.are_features(data) else _from_records)(data, limits)
    if shapes.isdisjoint(SHAPES):
        return table_from_columns(None, [data], "flat", limits)
    kinds = [SHAPES.get(type(row), "a single value") for row in data]
    odd = next(row for row, kind in enumerate(kinds) if kind != kinds[0])
    raise Invalid(f"Row {odd + 1} is {kinds[odd]}, but row 1 is {kinds[0]}.", f"/data/{odd}")


def _from_records(rows: list[dict[str, Any]], limits: TableLimits) -> Table:
    keys = list(dict.fromkeys(chain.from_iterable(rows)))
    limits.check_expansion(len(rows), len(keys))
    return table_from_columns(
        keys, [[row.get(key) for row in rows] for key in keys], "records", limits
    )


def _from_features(features: list[dict[str, Any]], limits: TableLimits) -> Table:
    table = _from_records([geojson.as_record(feature) for feature in features], limits)
    table.reading["layout"] = "features"
    for column in table.columns:
        column.names_rows = column.name == "id"
    return table


def _from_arrays(rows: list[list[Any]], limits: TableLimits) -> Table:
    width = len(rows[0])
    limits.check_shape(len(rows), width)
    if set(map(len, rows)) != {width}:
        odd = next(number for number, row in enumerate(rows) if len(row) != width)
        raise Invalid(
            f"Row {odd + 1} has {counted(len(rows[odd]), 'value')}, but row 1 has {width:,}.",
            f"/data/{odd}",
        )
    # NumPy would quietly take true for 1 and "2" for 2, so the types are checked first.
    types = set(map(type, chain.from_iterable(rows)))
    if width and types <= NUMBER_TYPES:
        block = np.fromiter(chain.from_iterable(rows), np.float64, len(rows) * width)
        if types.isdisjoint(INTEGER_TYPES) or not has_inexact(block):
            return table_from_json(block.reshape(-1, width), limits)
    if types > {str} and all(isinstance(cell, str) for cell in rows[0]):
        raise Invalid(
            f"Row 1 holds only strings, such as {quote(rows[0][0])}. To name the columns, send "
            "rows as objects; otherwise send numbers.",
            "/data/0/0",
        )
    return table_from_columns(
        None, [[row[j] for row in rows] for j in range(width)], "rows", limits
    )
