"""A job's labels in each form that is served, a slice of rows at a time."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import orjson
import polars as pl

from kmeansd.base.notices import Notice

DROPPED = -1
_ROWS_PER_CHUNK = 65_536
_FORMULA = r"^([\t\r\n]|\s*[=+\-@\x{ff1d}\x{ff0b}\x{ff0d}\x{ff20}])"
_NEGATIVE_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"
# A spreadsheet that splits on another delimiter sees a new cell after it, quotes or not.
_INNER_FORMULA = r"([;\t\r\n][ \x22]*)([=+\-@])"


class LabelStream(ABC):
    """Labels that need not be in memory together."""

    def __init__(self, rows: int, has_ids: bool) -> None:
        self.rows, self._has_ids = rows, has_ids

    @abstractmethod
    def batches(self) -> Iterable["Labels"]:
        """Those of all rows, in order, each time that it is called."""

    def whole(self) -> "Labels":
        batches = list(self.batches())
        clusters = np.concatenate([batch.clusters for batch in batches])
        distances = np.concatenate([batch.distances for batch in batches])
        ids = [each for batch in batches for each in batch.ids or ()] if self._has_ids else None
        return Labels(clusters, distances, ids=ids)

    def json(self, warnings: list[Notice] | None = None) -> Iterator[bytes]:
        yield b'{"labels":['
        for start, chunk in self._chunks():
            yield b"," * (start > 0) + _json_items(chunk.clusters).replace(b"-1", b"null")
        for name in ["distances", "ids"][: 1 + self._has_ids]:
            yield f'],"{name}":['.encode()
            for start, chunk in self._chunks():
                yield b"," * (start > 0) + _json_items(getattr(chunk, name))
        yield b"]}" if warnings is None else b'],"warnings":%b}' % orjson.dumps(warnings)

    def csv(self) -> Iterator[bytes]:
        yield (b"id" if self._has_ids else b"row") + b",cluster,distance\n"
        for frame in self._frames():
            defused = frame.with_columns(id=_defused(frame["id"])) if self._has_ids else frame
            yield defused.write_csv(include_header=False).encode()

    def parquet(self) -> Iterator[bytes]:
        import pyarrow.parquet as pq

        written, writer = _Drain(), None
        for frame in self._frames():
            table = frame.to_arrow()
            writer = writer or pq.ParquetWriter(written, table.schema, use_dictionary=["cluster"])
            writer.write_table(table)
            yield written.take()
        if writer:
            writer.close()
        yield written.take()

    def npy(self) -> Iterator[bytes]:
        head = io.BytesIO()
        header = {"descr": "<i4", "fortran_order": False, "shape": (self.rows,)}
        np.lib.format.write_array_header_1_0(head, header)
        yield head.getvalue()
        for _, chunk in self._chunks():
            yield chunk.clusters.tobytes()

    def _chunks(self) -> Iterator[tuple[int, "Labels"]]:
        """Each with the number of its first row."""
        before = 0
        for batch in self.batches():
            for start in range(0, batch.rows, _ROWS_PER_CHUNK):
                rows = slice(start, start + _ROWS_PER_CHUNK)
                ids = None if batch.ids is None else batch.ids[rows]
                yield before + start, Labels(batch.clusters[rows], batch.distances[rows], ids=ids)
            before += batch.rows

    def _frames(self) -> Iterator[pl.DataFrame]:
        for start, chunk in self._chunks():
            if chunk.ids is None:
                names = pl.Series("row", np.arange(start, start + chunk.rows))
            else:
                names = pl.Series("id", list(chunk.ids), dtype=pl.String)
            clusters = pl.Series("cluster", chunk.clusters).replace(DROPPED, None)
            distances = pl.Series("distance", chunk.distances).fill_nan(None)
            yield pl.DataFrame([names, clusters, distances])


class Labels(LabelStream):
    """One label and distance for each input row, in memory.

    With `kept`, the arrays hold only the rows at those input positions, out of `input_rows`.
    `ids` always has one entry for each input row.
    """

    def __init__(
        self,
        clusters: np.ndarray,
        distances: np.ndarray,
        kept: np.ndarray | None = None,
        ids: Sequence[str] | None = None,
        input_rows: int | None = None,
    ) -> None:
        self.ids = ids
        self.clusters = np.asarray(clusters, "<i4")
        self.distances = np.asarray(distances, np.float64)
        if kept is not None:
            if input_rows is None:
                raise TypeError("kept needs input_rows")
            self.clusters = np.full(input_rows, DROPPED, "<i4")
            self.distances = np.full(input_rows, np.nan)
            self.clusters[kept] = clusters
            self.distances[kept] = distances
        super().__init__(len(self.clusters), ids is not None)

    def batches(self) -> Iterable["Labels"]:
        return [self]

    def whole(self) -> "Labels":
        return self

    def as_list(self) -> list[int | None]:
        listed = self.clusters.tolist()
        for row in np.flatnonzero(self.clusters == DROPPED).tolist():
            listed[row] = None
        return listed


class _Drain(io.RawIOBase):
    """A file whose bytes are taken away as they are written."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def _json_items(values: np.ndarray | Sequence[str]) -> bytes:
    plain = np.array(values) if isinstance(values, np.ndarray) else list(values)
    return orjson.dumps(plain, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]


def _defused(text: pl.Series) -> pl.Series:
    """Puts an apostrophe before whatever a spreadsheet would take for a formula."""
    risky = text.str.contains(_FORMULA) & ~text.str.contains(_NEGATIVE_NUMBER)
    return ("'" + text).zip_with(risky, text).str.replace_all(_INNER_FORMULA, "${1}'${2}")
