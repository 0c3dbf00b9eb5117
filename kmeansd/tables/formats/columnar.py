"""Reads Parquet and Arrow IPC.

A file's metadata gives its shape, which is checked against the limits before anything is unpacked.
An Arrow stream has no such metadata, and is read first.
"""

from contextlib import suppress
from pathlib import Path

import polars as pl

from kmeansd.base.errors import Unreadable
from kmeansd.tables.formats.parquet_footer import without_unknown_types
from kmeansd.tables.frames import POLARS_ERRORS, table_from_frame
from kmeansd.tables.options import ReadOptions, TableLimits
from kmeansd.tables.table import Table, quote


def read_parquet(path: Path, options: ReadOptions, limits: TableLimits) -> Table:
    """Reads a Parquet file. If polars refuses it, tries again without the logical types and the
    columns that polars cannot read.
    """
    with suppress(*POLARS_ERRORS):
        return _read(pl.scan_parquet(path, glob=False, hive_partitioning=False), "parquet", limits)
    if table := _read_by_pyarrow(path, "parquet", limits):
        return table
    try:
        content = without_unknown_types(path.read_bytes())
    except ValueError:
        raise Unreadable("The Parquet file is damaged, cut short or encrypted.") from None
    try:
        return _read(_readable_columns(pl.scan_parquet(content)), "parquet", limits)
    except POLARS_ERRORS as error:
        raise Unreadable(
            f"The Parquet file's footer is whole, but its data could not be read: "
            f"{quote(str(error), 200)}. Write it again, or send the table as Arrow or CSV."
        ) from None


def _readable_columns(source: pl.LazyFrame) -> pl.LazyFrame:
    """Returns the source with a blank stand-in for each column that cannot be read.

    Columns of numbers are never replaced, since they would have been clustered: they fail later.
    """
    columns = []
    for position, (name, dtype) in enumerate(source.collect_schema().items()):
        column = pl.nth(position)
        if not dtype.is_numeric():
            try:
                source.select(column).collect()
            except POLARS_ERRORS:
                column = pl.repeat(b"", pl.len()).alias(name)
        columns.append(column)
    return source.select(columns)


def read_arrow(path: Path, options: ReadOptions, limits: TableLimits) -> Table:
    with path.open("rb") as file:
        is_stream = file.read(6) != b"ARROW1"
    try:
        if is_stream:
            return _read(pl.read_ipc_stream(path).lazy(), "arrow", limits)
        return _read(pl.scan_ipc(path, glob=False, hive_partitioning=False), "arrow", limits)
    except POLARS_ERRORS:
        if table := _read_by_pyarrow(path, "stream" if is_stream else "file", limits):
            return table
        raise


def _read_by_pyarrow(path: Path, form: str, limits: TableLimits) -> Table | None:
    """Reads a file that has times which polars refuses, and returns None for any other.

    `form` is "parquet", or Arrow's "file" or "stream".
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    from kmeansd.tables.formats.arrow_types import as_series, has_odd_offsets

    with suppress(pa.ArrowException, OSError, UnicodeError, *POLARS_ERRORS):
        if form == "parquet":
            parquet = pq.ParquetFile(path)
            limits.check_expansion(parquet.metadata.num_rows, len(parquet.schema_arrow))
            schema, read = parquet.schema_arrow, parquet.read
        else:
            reader = (pa.ipc.open_stream if form == "stream" else pa.ipc.open_file)(path)
            schema, read = reader.schema, reader.read_all
        if has_odd_offsets(schema):
            arrow = read()
            arrow.validate(full=True)  # polars trusts the offsets and the text that it is given.
            format_name = "parquet" if form == "parquet" else "arrow"
            return _read(pl.LazyFrame(as_series(arrow)), format_name, limits)
    return None


def _read(source: pl.LazyFrame, format_name: str, limits: TableLimits) -> Table:
    """Checks the source's size against the limits, and loads it as a table."""
    types = source.collect_schema().dtypes()
    rows = source.select(pl.len()).collect().item()
    limits.check_shape(rows, len(types))
    limits.check_bytes(rows * sum(map(_bytes_per_row, types)))
    frame = source.collect().get_columns()
    # A dictionary stores a long string once, however many rows repeat it.
    strings = (s.cast(pl.String) for s in frame if s.dtype in (pl.String, pl.Categorical, pl.Enum))
    limits.check_bytes(sum(int(s.str.len_bytes().cast(pl.Int64).sum()) for s in strings))
    return table_from_frame(frame, {"format": format_name}, limits)


def _bytes_per_row(dtype: pl.DataType) -> int:
    """Estimates the bytes that one cell of this type takes once it is read."""
    if isinstance(dtype, pl.Array):
        return dtype.size * _bytes_per_row(dtype.inner)  # type: ignore[arg-type]
    return 4 if dtype in (pl.Float32, pl.Float16) else 8
