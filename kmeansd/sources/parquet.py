"""Reads a source's Parquet files. A piece is whole row groups, or a slice of a huge one."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import accumulate
from typing import BinaryIO

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from kmeansd.base.errors import Unreadable
from kmeansd.sources.formats import SHARD_CELLS, Format, Piece, Read, evenly, rows_in
from kmeansd.tables import Table, apply_empty_values
from kmeansd.tables.formats.arrow_types import as_series
from kmeansd.tables.frames import POLARS_ERRORS, table_from_frame
from kmeansd.tables.table import distinct_names, number_column, quote

# To read a slice of a row group, all of the group before it must be read too. So slices are large:
# up to this many times a shard's usual size.
SHARDS_IN_A_SLICE = 4
_BATCH_CELLS = 1 << 18
_BUFFER_BYTES = 1 << 16
_OTHER_ROWS = "The rows are not as many as the footer states"


class Parquet(Format):
    def pieces(self, file: BinaryIO, size: int) -> list[Piece]:
        """Joins small row groups into pieces of up to a shard's size, and slices huge ones."""
        with _opened(file) as parquet:
            most, groups = rows_in(SHARD_CELLS, _cells_in_a_row(parquet)), _groups(parquet)
        pieces: list[Piece] = []
        for group in groups:
            if pieces and group.stop - pieces[-1].start <= most:
                pieces[-1] = Piece(pieces[-1].start, group.stop)
            else:
                pieces += evenly(*group, SHARDS_IN_A_SLICE * most)
        return pieces

    def head(self, file: BinaryIO, cells: int) -> Piece:
        """Returns the piece at the start of the file that holds about `cells` cells at most."""
        with _opened(file) as parquet:
            rows = sum(stop - start for start, stop in _groups(parquet))
            return Piece(0, min(rows, rows_in(cells, _cells_in_a_row(parquet))))

    def read(self, file: BinaryIO, piece: Piece, wanted: Collection[str] | None) -> Read:
        with _opened(file) as parquet:
            fields = parquet.schema_arrow.names
            self.limits.check_expansion(piece.stop - piece.start, _cells_in_a_row(parquet))
            arrow = _rows(parquet, piece, _fields_for(wanted, fields))
            arrow.validate(full=True)  # Polars trusts the offsets and the text that it is given.
            if len(arrow) != piece.stop - piece.start and arrow.num_columns:
                raise pa.ArrowInvalid(_OTHER_ROWS)
            table = _one_vector(arrow) or table_from_frame(
                as_series(arrow), {"format": "parquet"}, self.limits
            )
        self.limits.check_shape(table.rows, len(table.columns))
        apply_empty_values(table, self.options.empty_values)
        return Read(table, fields)


@contextmanager
def _opened(file: BinaryIO) -> Iterator[pq.ParquetFile]:
    """Opens the file as Parquet, and turns errors of reading inside the block into Unreadable."""
    try:
        yield pq.ParquetFile(file, pre_buffer=False, buffer_size=_BUFFER_BYTES)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError, *POLARS_ERRORS) as error:
        raise Unreadable(
            f"It is not Parquet, or it is damaged or encrypted: {quote(str(error), 200)}. If it "
            "is no part of the data, leave it out with a glob such as *.parquet."
        ) from None


def _groups(parquet: pq.ParquetFile) -> list[Piece]:
    """Returns the range of rows of each row group, after checking their sum against the footer."""
    sizes = [parquet.metadata.row_group(n).num_rows for n in range(parquet.num_row_groups)]
    if min(sizes, default=0) < 0 or sum(sizes) != parquet.metadata.num_rows:
        raise pa.ArrowInvalid(_OTHER_ROWS)
    return [Piece(stop - size, stop) for size, stop in zip(sizes, accumulate(sizes), strict=True)]


def _cells_in_a_row(parquet: pq.ParquetFile) -> int:
    """Estimates the cells in a row. A list counts as its mean length in the first row group."""
    leaves = list(parquet.schema)
    lists = {j: leaf.path for j, leaf in enumerate(leaves) if leaf.max_repetition_level}
    for number, (start, stop) in enumerate(_groups(parquet) if lists else []):
        if stop > start:
            # Read one row first. Damaged metadata makes the reader raise an error, whereas
            # `group.column` would abort the process.
            next(parquet.iter_batches(1, [number], list(lists.values()), use_threads=False), None)
            group = parquet.metadata.row_group(number)
            cells = sum(group.column(j).num_values for j in lists)
            return len(leaves) - len(lists) + math.ceil(cells / (stop - start))
    return len(leaves)


def _fields_for(wanted: Collection[str] | None, fields: list[str]) -> list[str] | None:
    """Returns the file's fields that the `wanted` columns may come from, or None to read all.

    One field can give many columns: a vector's are named like `field_0`, and a struct's like
    `field.inner`.
    """
    if wanted is None or distinct_names(fields) != fields:
        return None
    stems = {name[:end] for name in wanted for end, mark in enumerate(f"{name}.") if mark in "_."}
    return [field for field in fields if field in stems]


def _rows(parquet: pq.ParquetFile, piece: Piece, fields: list[str] | None) -> pa.Table:
    """Reads the given fields of a piece's rows. Part of a row group is read in batches."""
    groups = _groups(parquet)
    numbers = [
        n for n, (start, stop) in enumerate(groups) if start < piece.stop and piece.start < stop
    ]
    position = groups[numbers[0]].start
    if (position, groups[numbers[-1]].stop) == piece:
        return parquet.read_row_groups(numbers, fields, use_threads=False)
    batches, size = [], rows_in(_BATCH_CELLS, _cells_in_a_row(parquet))
    for batch in parquet.iter_batches(size, numbers, fields, use_threads=False):
        if position + len(batch) > piece.start:
            batches.append(batch[max(piece.start - position, 0) : piece.stop - position])
        if (position := position + len(batch)) >= piece.stop:
            break
    if not batches:
        raise pa.ArrowInvalid(_OTHER_ROWS)
    return pa.Table.from_batches(batches)


def _one_vector(arrow: pa.Table) -> Table | None:
    """Returns the table if its only column is float vectors of one length, and otherwise None.

    This is a fast path for embeddings. They are stored row by row already, so they need not be
    split into columns and joined again.
    """
    if arrow.num_columns != 1:
        return None
    (vectors,) = as_series(arrow)
    name, kind = vectors.name, vectors.dtype
    if not isinstance(kind, pl.List | pl.Array) or kind.inner not in (pl.Float32, pl.Float64):
        return None
    if isinstance(kind, pl.List):
        lengths = vectors.list.len()
        if lengths.n_unique() != 1 or not lengths[0]:
            return None
        vectors = vectors.list.to_array(lengths[0])
    if vectors.null_count():
        return None
    block = np.ascontiguousarray(vectors.to_numpy())
    names = distinct_names(f"{name}_{j}" for j in range(block.shape[1]))
    columns = list(map(number_column, names, block.T))
    return Table(columns, len(block), True, {"format": "parquet"}, block=block)
