"""What is stored of a job with a `source`, from which a worker finds its shards."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import orjson

from kmeansd.base.errors import Invalid
from kmeansd.engine import Options, estimate_memory
from kmeansd.engine.sharded import needs_all_rows, refuse_as_too_many
from kmeansd.options import ColumnOptions, given_for
from kmeansd.sources.files import File
from kmeansd.sources.schema import Schema
from kmeansd.sources.shards import FileShard

FILES_AT_ONCE = 16
_COLUMN_OPTIONS_ON_SHARDS = {"columns", "weight_column", "label_column", "id_column", "missing"}


@dataclass(frozen=True)
class SourcePlan:
    fields: dict[str, Any]  # of the request
    settings: dict[str, Any]
    files: list[File]
    schema: Schema
    recipe: dict[str, Any]
    rows: int  # perhaps an estimate
    itemsize: int
    dense: bool

    def to_bytes(self) -> bytes:
        files = [list(file) for file in self.files]
        return orjson.dumps({**vars(self), "files": files, "schema": self.schema.to_dict()})

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "SourcePlan":
        files = [File(*file) for file in record["files"]]
        return cls(**{**record, "files": files, "schema": Schema.from_dict(record["schema"])})

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, len(self.recipe["columns"])

    def shards(self, check: Callable[[], None]) -> list[FileShard]:
        """`check` is called before each file is opened, and may raise to stop."""
        pieces = self.for_each_file(self.schema.pieces, check)
        return [
            FileShard(file, piece, self.schema, self.recipe)
            for file, own in zip(self.files, pieces, strict=True)
            for piece in own
        ]

    def for_each_file(
        self, function: Callable[[File], Any], check: Callable[[], None]
    ) -> list[Any]:
        def call(file: File) -> Any:
            check()
            return function(file)

        with ThreadPoolExecutor(FILES_AT_ONCE) as pool:
            return list(pool.map(call, self.files))

    def needs_all_rows(self, options: Options) -> Invalid | None:
        defaults = ColumnOptions()
        for name, value in given_for(ColumnOptions, self.fields).items():
            if name not in _COLUMN_OPTIONS_ON_SHARDS and value not in ([], getattr(defaults, name)):
                return refuse_as_too_many(name, name, "Leave it out.")
        if not self.dense:
            return refuse_as_too_many("source", "A sparse table", "Reduce it to dense columns.")
        return needs_all_rows(options)

    def bytes_in_memory(self, options: Options) -> int | None:
        """What the job takes if it runs as an upload does. None if no upload may be so large."""
        rows, columns = self.shape
        if not self.dense:  # The worker that loads it knows its size.
            return 0
        table = rows * len(self.schema.columns) * self.itemsize
        if rows > self.settings["max_rows"] or table > self.settings["max_expanded_bytes"]:
            return None
        weighted = self.recipe["weight_column"] is not None
        # The shards' tables, the one that joins them, and the matrix.
        return max(3 * table, estimate_memory(options, rows, columns, self.itemsize, weighted))
