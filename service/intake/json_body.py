"""Tells a JSON request, which holds fields, from a JSON file, which is only a table."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from kmeansd import tables
from kmeansd.base.errors import Invalid, Unreadable
from kmeansd.options.kinds import Kind
from kmeansd.tables.formats import geojson
from service.intake.bodies import HEAD_BYTES, Body
from service.intake.uploads import SMALL_BYTES

OBJECT = re.compile(rb'\{\s*"')
REQUEST_KEYS = ("data", "dataset_id", "k")
REQUEST_KEY = re.compile(
    rb'"(%b)"\s*:|"source"\s*:\s*"(file|s3):' % "|".join(REQUEST_KEYS).encode()
)
JSON_LINES = re.compile(rb"(\xef\xbb\xbf)?\s*\{[^\n]*\}[ \t\r]*\n\s*\{")
DEFAULT_COLUMN = re.compile(r"x?[0-9]+", re.IGNORECASE)
PANDAS_KEYS = ({"columns", "index", "data"}, {"schema", "data"})


def json_fields(body: Body, known: Mapping[str, Any], *, declared: bool) -> dict[str, Any] | None:
    """Returns the request's fields from a JSON body, or None if the body is only a table.

    `known` holds the fields that the request may have, by name. `declared` is whether the
    Content-Type says JSON.
    """
    # Windows shells write JSON in UTF-16.
    head = body.head.decode(json.detect_encoding(body.head), "ignore").encode().lstrip()
    if declared and body.size < HEAD_BYTES and _is_scalar(head):
        raise Invalid("A JSON body must be an object, or a list of rows.", "")
    if head[:1] != b"{" or JSON_LINES.match(head) or not (declared or _may_have_fields(head, body)):
        return None
    try:
        values = tables.parse_json_request(bytes(body.view()))
    except Unreadable:
        if JSON_LINES.match(body.view()[:SMALL_BYTES]) or _is_legacy_file(body):
            return None
        raise
    # A data file may have a `source` key too, to say where its rows came from. So that key marks a
    # request only if every other key is a known field.
    names_a_source = "source" in values and values.keys() <= known.keys()
    is_request = declared or names_a_source or not values.keys().isdisjoint(REQUEST_KEYS)
    return values if is_request and not _is_table(values, known) else None


def _is_legacy_file(body: Body) -> bool:
    """Returns whether the body is not UTF-8 and has none of the keys that mark a request.

    A request must be Unicode, but a file may be in any encoding.
    """
    is_unicode = "\ufffd" not in body.head.decode(errors="replace")[:-1]
    return not is_unicode and not REQUEST_KEY.search(body.view())


def _is_scalar(text: bytes) -> bool:
    """Returns whether the text is valid JSON that is neither a list nor an object."""
    try:
        return text[:1] not in b"[{" and not isinstance(orjson.loads(text), list | dict)
    except orjson.JSONDecodeError:
        return False


def _may_have_fields(head: bytes, body: Body) -> bool:
    """Returns whether the body starts as an object and holds a key that marks a request."""
    # Centers or a list of columns can put `data` far from the start.
    return bool(
        OBJECT.match(head) and (REQUEST_KEY.search(head) or REQUEST_KEY.search(body.view()))
    )


def _is_table(values: dict[str, Any], known: Mapping[str, Any]) -> bool:
    """Returns whether a JSON object is a table: pandas's, GeoJSON, or an object of columns.

    Only shapes that could not be a request count, so that a misspelt field stays an error.
    """
    if set(values) in PANDAS_KEYS or _is_geojson(values, known):
        return True
    if set(values) == {"columns", "data"}:
        return _names_the_cells(values["columns"], values["data"])
    return (
        len(values) > 1
        and not any(key in known and _takes_several(key, known[key].kind) for key in values)
        and all(value and isinstance(value, list | dict) for value in values.values())
    )


def _takes_several(name: str, kind: Kind) -> bool:
    """Returns whether a request's field can hold a list or an object.

    Under the name of a field that cannot, such as `engine`, a list can only be a column.
    """
    return name == "data" or bool(kind.many or kind.json_text)


def _is_geojson(values: dict[str, Any], known: Mapping[str, Any]) -> bool:
    # GIS programs give a collection a `name`, which is also a field of a dataset.
    return geojson.is_collection(values) and not any(
        key in known for key in values.keys() - {"name"}
    )


def _names_the_cells(names: Any, rows: Any) -> bool:
    """Returns whether `names` is a header for `rows`, with one name for each cell of a row.

    Otherwise it is a request's `columns`, which chooses among the default names (x1, x2 and so on)
    or among the keys of rows that are objects.
    """
    return (
        isinstance(names, list)
        and isinstance(rows, list | np.ndarray)
        and isinstance(next(iter(rows), None), list | np.ndarray)
        and len(rows[0]) == len(names)
        and any(isinstance(name, str) and not DEFAULT_COLUMN.fullmatch(name) for name in names)
    )
