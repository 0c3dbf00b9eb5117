"""Learns a source's format and columns from its first rows, and holds every file to them."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, BinaryIO

from kmeansd.base.errors import InputError, Invalid, NoRows
from kmeansd.base.origins import NO_LINE, Origins
from kmeansd.sources.files import File
from kmeansd.sources.formats import HEAD_CELLS, Format, Piece, Read
from kmeansd.sources.npy import Npy
from kmeansd.sources.parquet import Parquet
from kmeansd.sources.text import Text, check_small
from kmeansd.tables import ReadOptions, Table, TableLimits
from kmeansd.tables.frames import PANDAS_INDEX
from kmeansd.tables.table import quote_all

HEAD_BYTES = 1 << 20
_BINARY: dict[str, type[Parquet | Npy]] = {"parquet": Parquet, "npy": Npy}
_SIGNATURES = {b"PAR1\x15": "parquet", b"\x93NUMP": "npy"}


@dataclass(frozen=True)
class Schema:
    """A source's format and columns, as found at the start of its first file that has rows."""

    options: ReadOptions
    limits: TableLimits
    reading: dict[str, Any]  # the format, and what the reader detected
    fields: list[str]  # the file's own columns, in which a vector counts as one
    columns: list[str]  # the table's columns, in which a vector has one for each element

    @property
    def format(self) -> Format:
        """The reader for the files. `Text` takes all but Parquet and .npy that can be cut."""
        is_whole = "compression" in self.reading or self.options.transpose
        if not is_whole and (kind := _BINARY.get(self.reading["format"])):
            return kind(self.options, self.limits)
        return Text(self.options, self.limits, self.reading, self.fields)

    def pieces(self, file: File) -> list[Piece]:
        """Cuts a file into the pieces that become its shards."""
        with file.naming_faults(), file.open() as opened:
            return self.format.pieces(opened, file.size)

    def read(self, file: File, piece: Piece, wanted: Collection[str] | None = None) -> Table:
        """Reads at least the `wanted` columns of a piece, or all of them if that is None.

        Raises Invalid if the file's columns are not those of the first file, or if it is sparse and
        the first file is not.
        """
        with file.open() as opened:
            table, fields = self.format.read(opened, piece, wanted)
        if table.sparse is not None and "sparse_columns" not in self.reading:
            raise Invalid("It is sparse, and the first file is not.")
        _check_same(_without_index(self.fields), _without_index(fields))
        # The same fields can still give other columns, if their vectors have another length.
        names, known = {column.name for column in table.columns}, set(self.columns)
        if wanted is None:
            _check_same(_without_index(known), _without_index(names))
        else:
            _check_same({*wanted, *(names & known)}, _without_index(names) | names & known)
        origins = table.origins or Origins.starting_at(NO_LINE, table.rows)
        table.origins = replace(origins, files=[file.url])
        return table

    def rows_before(self, file: File, piece: Piece) -> int:
        """Returns how many of the file's rows come before the piece."""
        with file.open() as opened:
            return self.format.rows_before(opened, piece)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Schema":
        nested = {
            "options": ReadOptions(**record["options"]),
            "limits": TableLimits(**record["limits"]),
        }
        return cls(**{**record, **nested})


@dataclass(frozen=True)
class Head:
    """The first rows of a source, with the file that they are from and the schema they show."""

    file: File
    table: Table
    schema: Schema
    bytes_a_row: float  # for estimating the rows of text; 0 for Parquet and .npy


def read_head(files: Sequence[File], options: ReadOptions, limits: TableLimits) -> Head:
    """Reads the start of the first file that has rows. Raises Invalid if none has any."""
    for file in files:
        with file.naming_faults(), file.open() as opened:
            if not options.transpose and (kind := _SIGNATURES.get(opened.read(5))):
                reader = _BINARY[kind](options, limits)
                piece, size = reader.head(opened, HEAD_CELLS), 0
                if not piece.stop:
                    continue
                table, fields = reader.read(opened, piece, None)
            else:
                try:
                    (table, fields), size = _read_text_head(opened, file.size, options, limits)
                except NoRows:
                    continue
        names = [column.name for column in table.columns]
        schema = Schema(options, limits, table.reading, fields, names)
        return Head(file, table, schema, size / table.rows)
    raise Invalid("The files of `source` have no rows.", "/source")


def _read_text_head(
    file: BinaryIO, size: int, options: ReadOptions, limits: TableLimits
) -> tuple[Read, int]:
    """Reads the start of a file that is not Parquet or .npy, and returns it with its size in bytes.

    Plain CSV is read up to about HEAD_BYTES. Anything else is read whole, or raises TooLarge.
    """
    text = Text(options, limits, {})
    if size > HEAD_BYTES and not options.transpose:
        with suppress(InputError):  # Only plain CSV can be cut short.
            start = text.read(file, Piece(0, HEAD_BYTES), None)
            if replace(text, reading=start.table.reading).plain:
                return start, HEAD_BYTES
    check_small(size)
    return text.read(file, Piece(0, size), None), size


def _without_index(names: Collection[str]) -> set[str]:
    """Returns the names, leaving out those of a pandas index.

    pandas stores an index only where it is not a plain range, so some of a source's files may have
    one and others not.
    """
    return {name for name in names if not name.startswith(PANDAS_INDEX)}


def _check_same(expected: set[str], found: set[str]) -> None:
    """Raises Invalid if the two sets of column names differ, and says how."""
    if expected != found:
        differences = {"lacks": expected - found, "has": found - expected}
        told = [
            f"{verb} {quote_all(sorted(names))}" for verb, names in differences.items() if names
        ]
        raise Invalid(f"Its columns are not those of the first file: it {' and '.join(told)}.")
