"""Defines what is stored of a job whose texts a worker has yet to embed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from kmeansd.runtime.settings import Settings
from kmeansd.store.records import Arrays, from_json
from kmeansd.tables import Table, table_from_bytes, table_to_bytes

# A text's vector, of up to 1,024 numbers, and its projections. A byte of text is held as terms too.
_BYTES_A_ROW, _COPIES_OF_A_TEXT = 6 << 10, 16


@dataclass(frozen=True)
class TextJob:
    """What a job with `text_columns` stores instead of a matrix."""

    fields: Mapping[str, Any]  # of the request, as it was sent
    settings: Settings  # with the limits and the default lifetimes of the API that accepted it
    table: Table

    def memory_bytes(self) -> int:
        """Estimates the memory that embedding takes, beside that of the model."""
        texts = (column.text for column in self.table.columns if column.text is not None)
        size = sum(int(text.estimated_size()) for text in texts)
        return _BYTES_A_ROW * self.table.rows + _COPIES_OF_A_TEXT * size

    def to_arrays(self) -> Arrays:
        fields = {name: value for name, value in self.fields.items() if name != "data"}
        request = {"fields": fields, "settings": self.settings.for_worker()}
        return {"text_job": orjson.dumps(request), "table": table_to_bytes(self.table)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "TextJob":
        request, table = from_json(arrays["text_job"]), table_from_bytes(arrays["table"].data)
        return cls(request["fields"], Settings(**request["settings"]), table)
