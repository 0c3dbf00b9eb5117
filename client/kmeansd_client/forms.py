"""Encodes a table and a request's fields as a multipart form.

Any field may be sent, since it is the service that checks them.
"""

import io
from contextlib import ExitStack
from typing import IO, Any

from kmeansd_client.documents import Json, OnProgress, Progress
from kmeansd_client.tables import open_table, plain, to_json

# One part of a form, as httpx takes it: (field, (file name, content)).
Part = tuple[str, tuple[str | None, Any]]
_MAY_BE_EMPTY = (
    *("category_columns", "geo_columns", "log_columns"),
    *("date_columns", "text_columns", "empty_as_value"),
)


def form(
    data: object, fields: Json, on_progress: OnProgress | None, cleanup: ExitStack
) -> list[Part]:
    """Returns the form's parts: the fields that are not None, and then the table, if any.

    Files that are opened for it are closed by `cleanup`.
    """
    # An empty list would make no part in the form, and the service takes the absence of these
    # fields to mean "all" or "choose for me". So they are sent as the text "[]".
    fields = fields | {name: "[]" for name in _MAY_BE_EMPTY if _simple(fields.get(name)) == []}
    if _simple(fields.get("columns")) == []:
        raise ValueError("`columns` is empty. Leave it out to cluster every column of numbers.")
    parts: list[Part] = [
        (name, (None, text))
        for name, value in fields.items()
        if value is not None
        for text in _texts(value)
    ]
    if data is not None:
        name, file = open_table(data, cleanup)
        parts.append(("file", (name, _Upload(file, on_progress))))
    return parts


def _texts(value: Any) -> list[str]:
    """Returns the texts to send for one field, each as a part of its own.

    A flat list gives one text for each item. An object or a nested list, such as centers, gives a
    single text of JSON.
    """
    value = _simple(value)
    items = [_simple(item) for item in value] if isinstance(value, list) else [value]
    if any(isinstance(item, list | dict) for item in items):
        return [to_json(value)]
    return [item if isinstance(item, str) else to_json(item) for item in items]


def _simple(value: Any) -> Any:
    """Returns the value as a type that JSON has, without converting what it contains."""
    return value if isinstance(value, str | int | float | list | dict | None) else plain(value)


class _Upload:
    """A file that reports the share of it that has been read. httpx rewinds it for each attempt."""

    def __init__(self, file: IO[bytes], on_progress: OnProgress | None) -> None:
        self._file, self._on_progress = file, on_progress
        self.seek, self.tell = file.seek, file.tell
        self._size = file.seek(0, io.SEEK_END)

    def read(self, size: int = -1) -> bytes:
        chunk = self._file.read(size)
        if chunk and self._on_progress:
            self._on_progress(Progress("uploading", self.tell() / self._size))
        return chunk
