"""Turns declared options into marshmallow fields, which accept exactly what the spec says."""

from typing import Any

import numpy as np
from marshmallow import ValidationError, fields, missing

from kmeansd.base.errors import Invalid
from kmeansd.engine.job.methods import METHOD_NAMES
from kmeansd.options import declared
from kmeansd.options.kinds import Kind, Methods, json_or_text


class Strict(fields.Field):
    """A field whose option `Kind` both checks its values and describes them in the spec."""

    default_error_messages = {  # noqa: RUF012
        "null": "Must not be null; leave the field out instead.",
    }

    def __init__(self, kind: Kind, description: str, default: Any = missing) -> None:
        self.kind = kind
        metadata = {**kind.schema(METHOD_NAMES), "description": description}
        super().__init__(load_default=default, metadata=metadata)

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        try:
            return self.kind.read(value)
        except Invalid as error:
            item = (error.pointer or "")[1:]
            raise ValidationError({item: [error.detail]} if item else error.detail) from None


def fields_for(group: Any) -> dict[str, Any]:
    """Returns a field for each option that a group of options declares, by name."""
    return {name: Strict(each.kind, each.description) for name, each in declared(group).items()}


class Rows(Kind):
    """The kind of `data`, a table in JSON. Its cells are checked later, in bulk, by its reader."""

    expected = "a list of rows"

    def accepts(self, value: Any) -> bool:
        return isinstance(value, list | np.ndarray)

    def schema(self, methods: Methods) -> dict[str, Any]:
        cell = {"type": ["number", "string", "boolean", "null"]}
        rows = [{"type": "array", "items": cell}, {"type": "object", "additionalProperties": True}]
        return {"type": "array", "items": {"anyOf": [*rows, cell]}}

    def parse(self, text: str) -> Any:
        return json_or_text(text)
