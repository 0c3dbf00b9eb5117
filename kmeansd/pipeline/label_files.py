"""Writes labels as JSON, CSV, Parquet or .npy, a chunk of rows at a time."""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import orjson
import polars as pl

from kmeansd.pipeline.labels import FLAG, TEXT, TEXTS, LabelColumn, Labels, LabelStream

_ROWS_PER_CHUNK = 65_536
_OBJECT_TYPES: dict[str, Any] = {FLAG: pl.Boolean, TEXT: pl.String, TEXTS: pl.List(pl.String)}
# The start of a cell that a spreadsheet may run as a formula, full-width signs included.
_FORMULA = r"^([\t\r\n]|\s*[=+\-@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}])"
_NEGATIVE_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"
# A formula inside a cell. A spreadsheet that splits on some other delimiter than the comma starts a
# new cell after that delimiter, even within quotes.
_INNER_FORMULA = r"([;\t\r\n][ \x22]*)([=+\-@])"


def as_json(labels: LabelStream, beside: Mapping[str, Any] | None = None) -> Iterator[bytes]:
    """Yields the bytes of a JSON object with a list for each column, and the fields of `beside`."""
    first = next(_chunks(labels))
    columns = first.columns()
    yield from _json_columns(labels, [each for each in columns if not each.is_detail], b"{")
    if first.ids is not None:
        yield b',"ids":'
        yield from _json_list(orjson.dumps(chunk.ids) for chunk in _chunks(labels))
    if details := [each for each in columns if each.is_detail]:
        yield from _json_columns(labels, details, b',"details":{')
        yield b"}"
    yield b"," + orjson.dumps(beside)[1:] if beside else b"}"


def as_csv(labels: LabelStream) -> Iterator[bytes]:
    """Yields the bytes of a CSV file with a header and a line for each row.

    A list is joined with semicolons. Text is escaped, so that a spreadsheet cannot run it as a
    formula.
    """
    for number, frame in enumerate(_frames(labels)):
        cells = pl.DataFrame([_for_csv(series) for series in frame])
        yield cells.write_csv(include_header=not number).encode()


def as_parquet(labels: LabelStream) -> Iterator[bytes]:
    """Yields the bytes of a Parquet file that has a row group for each chunk."""
    import pyarrow.parquet as pq

    written, writer = _Drain(), None
    for frame in _frames(labels):
        table = frame.to_arrow()
        writer = writer or pq.ParquetWriter(written, table.schema, use_dictionary=["cluster"])
        writer.write_table(table)
        yield written.take()
    if writer:
        writer.close()
    yield written.take()


def as_npy(labels: LabelStream) -> Iterator[bytes]:
    """Yields the bytes of a .npy file with only each row's cluster, or -1 for a dropped row."""
    head = io.BytesIO()
    header = {"descr": "<i4", "fortran_order": False, "shape": (labels.rows,)}
    np.lib.format.write_array_header_1_0(head, header)
    yield head.getvalue()
    for chunk in _chunks(labels):
        yield chunk.clusters.astype("<i4").tobytes()


FILE_WRITERS: dict[str, Callable[[LabelStream], Iterator[bytes]]] = {
    "csv": as_csv,
    "parquet": as_parquet,
    "npy": as_npy,
}


def _chunks(labels: LabelStream) -> Iterator[Labels]:
    """Yields the labels in chunks of at most `_ROWS_PER_CHUNK` rows.

    If there are no rows it yields one empty chunk, from which a writer can still name the columns.
    """
    for batch in labels.batches():
        for start in range(0, len(batch) if labels.rows else 1, _ROWS_PER_CHUNK):
            yield batch if len(batch) <= _ROWS_PER_CHUNK else batch[start : start + _ROWS_PER_CHUNK]


def _frames(labels: LabelStream) -> Iterator[pl.DataFrame]:
    """Yields each chunk as a DataFrame, in which a dropped row has nulls.

    The row numbers come first, and then any ids. Without details, ids replace the row numbers.
    """
    start = 0
    for chunk in _chunks(labels):
        numbered = chunk.numbered(start) if chunk.ids is chunk.row_numbers is None else chunk
        columns = {each.heading: _series(each, own) for each, own in numbered.columns().items()}
        keys = [columns.pop("row")] if "row" in columns else []
        if chunk.ids is not None:
            keys.append(pl.Series("id", list(chunk.ids), dtype=pl.String))
        yield pl.DataFrame([*keys, *columns.values()])
        start += len(chunk)


def _series(column: LabelColumn, values: np.ndarray) -> pl.Series:
    """Returns the values under the column's heading, with null for a dropped row."""
    if column.dtype in _OBJECT_TYPES:
        return pl.Series(column.heading, values.tolist(), _OBJECT_TYPES[column.dtype])
    series = pl.Series(column.heading, values, nan_to_null=True)
    return series.replace(column.if_dropped, None) if values.dtype.kind == "i" else series


def _for_csv(series: pl.Series) -> pl.Series:
    """Returns a column with any lists joined, and with its text made safe for a spreadsheet."""
    if series.dtype == _OBJECT_TYPES[TEXTS]:
        series = series.list.join("; ").replace("", None)
    return _defused(series).alias(series.name) if series.dtype == pl.String else series


def _json_columns(
    labels: LabelStream, columns: Iterable[LabelColumn], opening: bytes
) -> Iterator[bytes]:
    """Yields `opening`, and then the key and the list of each column, with commas between."""
    for number, column in enumerate(columns):
        yield b'%b"%b":' % (b"," if number else opening, column.key.encode())
        yield from _json_list(_json(column, chunk.columns()[column]) for chunk in _chunks(labels))


def _json(column: LabelColumn, values: np.ndarray) -> bytes:
    """Returns the values as a JSON list, with null for a dropped row."""
    if column.dtype in _OBJECT_TYPES:
        return orjson.dumps(values.tolist())
    text = orjson.dumps(np.array(values), option=orjson.OPT_SERIALIZE_NUMPY)
    # orjson writes NaN as null already. Among integers only the dropped rows' value is negative, so
    # replacing its text cannot touch any other.
    return text.replace(b"%d" % column.if_dropped, b"null") if values.dtype.kind == "i" else text


def _json_list(lists: Iterable[bytes]) -> Iterator[bytes]:
    """Yields the bytes of one JSON list that holds the items of all the given JSON lists."""
    for number, each in enumerate(lists):
        yield (b"," if number else b"[") + each[1:-1]
    yield b"]"


def _defused(text: pl.Series) -> pl.Series:
    """Puts an apostrophe before whatever a spreadsheet would take for a formula."""
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_NEGATIVE_NUMBER)
    return ("'" + text).zip_with(risky, text).str.replace_all(_INNER_FORMULA, "${1}'${2}")


class _Drain(io.RawIOBase):
    """A file in memory whose bytes can be taken out while it is still being written."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        """Returns what has been written since the last call."""
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)
