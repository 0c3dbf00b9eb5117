"""Runs a schema over a request's fields, and turns its complaints into one problem."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from marshmallow import Schema, ValidationError
from werkzeug.datastructures import MultiDict

from kmeansd.base.errors import Invalid
from kmeansd.base.wording import closest, quote_value
from service.problems import FieldError, Problem
from service.schemas.fields import Strict

MOST_ERRORS = 20

# Other libraries' names for our fields. They are too unlike ours for a match by spelling.
SYNONYMS = {
    "weights": "weight_column",
    "n_clusters": "k",
    "clusters": "k",
    "num_clusters": "k",
    "n_init": "repeats",
    "nstart": "repeats",
    "random_state": "seed",
    "tol": "tolerance",
    "points": "data",
    "rows": "data",
    "sep": "delimiter",
    "sample_weight": "weight_column",
}


def load(
    schema: Schema, texts: MultiDict[str, str], values: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Validates and returns a request's fields: `texts` from a query or form, `values` from JSON.

    Raises one 422 Problem that lists up to MOST_ERRORS faults. A field may not be in both.
    """
    given = dict(values or {})
    faults: dict[str, Any] = {}
    for name in [*given, *texts]:
        if name not in schema.fields:
            faults[name] = [_unknown(name, schema)]
            given.pop(name, None)
    for name, repeated in texts.lists():
        if name in given:
            faults[name] = ["Given both in the query and in the body."]
        elif name not in faults:
            try:
                given[name] = cast(Strict, schema.fields[name]).kind.from_texts(repeated)
            except Invalid as error:
                faults[name] = [error.detail]
    try:
        loaded = schema.load(given)
    except ValidationError as error:
        faults = {**error.messages_dict, **faults}
    if faults:
        errors = list(_flatten(faults, ""))[:MOST_ERRORS]
        detail = " ".join(f"{error['pointer'][1:]}: {error['detail']}" for error in errors)
        raise Problem(422, "invalid", detail, errors=errors)
    return loaded


def _unknown(name: str, schema: Schema) -> str:
    """Returns the message for an unknown field, with a guess at the one that was meant."""
    meant = SYNONYMS.get(name)
    close = meant if meant in schema.fields else closest(name, schema.fields)
    hint = f' Did you mean "{close}"?' if close else ""
    return f"There is no field {quote_value(name)}.{hint}"


def _flatten(messages: Any, pointer: str) -> Iterator[FieldError]:
    """Yields each of marshmallow's nested messages with the JSON Pointer of its field."""
    if isinstance(messages, dict):
        for key, inner in messages.items():
            token = str(key)[:100].replace("~", "~0").replace("/", "~1")
            yield from _flatten(inner, f"{pointer}/{token}")
    else:
        yield from (FieldError(pointer=pointer, detail=message) for message in messages)
