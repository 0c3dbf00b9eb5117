"""Opens a source, counts its rows, and cuts its files into shards."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from kmeansd.base.errors import InputError, Invalid
from kmeansd.sources.files import File, find_files
from kmeansd.sources.folder import LinkFound
from kmeansd.sources.formats import Piece
from kmeansd.sources.guard import locate, refusal
from kmeansd.sources.schema import Head, Schema, read_head
from kmeansd.tables import ReadOptions, Table, TableLimits

FILES_AT_ONCE = 16
# The API counts the rows of this many files, and takes the others to be like them.
FILES_COUNTED = 32


@dataclass(frozen=True)
class FileShard:
    """A piece of one file, which any process can read as a table."""

    file: File
    piece: Piece
    schema: Schema

    def table(self, wanted: Sequence[str] | None = None) -> Table:
        """Reads at least the `wanted` columns, or else all of them."""
        return self.schema.read(self.file, self.piece, wanted)

    def naming_faults(self) -> AbstractContextManager[None]:
        """Rewords any error from the `with` block, to name the file and the row's number there."""
        return self.file.naming_faults(lambda: self.schema.rows_before(self.file, self.piece))


class RowCount(NamedTuple):
    """The number of rows in a source, counted or estimated."""

    rows: int
    exact: bool  # False for an estimate


@dataclass(frozen=True)
class Source:
    """The files that a URL named when its job was accepted, and the columns that each must have."""

    files: list[File]
    schema: Schema

    def shards(self, check: Callable[[], None]) -> list[FileShard]:
        """Cuts the files into shards.

        `check` is called before each file is opened, and may raise to stop the work.
        """
        pieces = self._for_each_file(self.schema.pieces, check)
        return [
            FileShard(file, piece, self.schema)
            for file, own in zip(self.files, pieces, strict=True)
            for piece in own
        ]

    def check_unchanged(self, check: Callable[[], None]) -> None:
        """Raises SourceChanged if a file is no longer the version that was listed.

        `check` is as for `shards`.
        """
        self._for_each_file(File.check_unchanged, check)

    def count_rows(self, head: Head) -> RowCount:
        """Counts the rows where that is cheap, and otherwise estimates them from the files' sizes.

        Text is estimated from the bytes a row in `head`. Parquet and .npy state their rows, so
        about FILES_COUNTED of the files are counted, and the rest are taken to be like them.
        """
        size = sum(file.size for file in self.files)
        if head.bytes_a_row:
            rows = round(size / head.bytes_a_row)
            return RowCount(rows, len(self.files) == 1 and rows == head.table.rows)

        def count(file: File) -> tuple[int, int]:
            """Returns the file's rows and bytes, or zeros if it cannot be read."""
            with suppress(InputError):  # A bad file is left for the worker to report.
                return sum(stop - start for start, stop in self.schema.pieces(file)), file.size
            return 0, 0

        chosen = {head.file, *self.files[:: math.ceil(len(self.files) / FILES_COUNTED)]}
        with ThreadPoolExecutor(FILES_AT_ONCE) as pool:
            rows, counted = map(sum, zip(*pool.map(count, chosen), strict=True))
        return RowCount(max(rows * size // max(counted, 1), head.table.rows), counted == size)

    def _for_each_file(
        self, function: Callable[[File], Any], check: Callable[[], None]
    ) -> list[Any]:
        """Calls `check` and then `function` for each file, on threads, and returns the results."""

        def call(file: File) -> Any:
            check()
            return function(file)

        with ThreadPoolExecutor(FILES_AT_ONCE) as pool:
            return list(pool.map(call, self.files))


def open_source(
    url: str, allowed: Sequence[str], caller: str, options: ReadOptions, limits: TableLimits
) -> tuple[Source, Head]:
    """Lists the files that a URL names, reads their first rows, and returns the source and head.

    The URL must lie under one of the `allowed` prefixes, in which `{caller}` stands for `caller`.
    """
    try:
        files = find_files(locate(url, allowed, caller))
    except LinkFound:
        raise refusal(allowed, caller) from None
    # A shard is not held to the limit on an upload's rows.
    limits = replace(limits, max_rows=max(limits.max_rows, TableLimits().max_rows))
    head = read_head(files, options, limits)
    if head.table.sparse is not None and len(files) > 1:
        raise Invalid("A sparse `source` must be one file. Join the files, or name one.", "/source")
    return Source(files, head.schema), head
