"""Stores a table as one file: a JSON description, then its arrays, aligned for memory mapping."""

import io
import mmap
import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import orjson
import polars as pl

from kmeansd.base.origins import Origins
from kmeansd.base.sparse import arrays_of, from_arrays
from kmeansd.tables.table import Column, Fault, SparseColumns, Table

FORMAT_VERSION = 2
_MAGIC = b"KMEANSDT"
_PREFIX = struct.Struct("<8sIQ")  # magic, version, length of the description
_ALIGNMENT = 64


def save_table(table: Table, path: Path | str) -> None:
    with Path(path).open("wb") as file:
        _write(table, file)


def table_to_bytes(table: Table) -> bytes:
    file = io.BytesIO()
    _write(table, file)
    return file.getvalue()


def load_table(path: Path | str) -> Table:
    """Loads a stored table. Its numbers are mapped from the file, and are read-only."""
    with Path(path).open("rb") as file:
        return table_from_bytes(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def _aligned(size: int) -> int:
    return size + -size % _ALIGNMENT


def _write(table: Table, file: BinaryIO) -> None:
    arrays: list[np.ndarray] = []
    end = 0

    def queue(array: np.ndarray | None) -> dict[str, Any] | None:
        """Queues an array to be written, and returns its entry for the description."""
        nonlocal end
        if array is None:
            return None
        arrays.append(array)
        start, end = end, end + _aligned(array.nbytes)
        return {"start": start, "dtype": array.dtype.str, "shape": array.shape}

    description = orjson.dumps(
        {
            "rows": table.rows,
            "named": table.named,
            "reading": table.reading,
            "warnings": table.warnings,
            "origins": table.origins and table.origins.to_record(),
            "block": queue(table.block),
            "sparse": table.sparse
            and {
                **table.sparse._asdict(),
                "matrix": list(map(queue, arrays_of(table.sparse.matrix))),
                "shape": table.sparse.matrix.shape,
            },
            "columns": [
                {
                    "name": column.name,
                    "type": column.type,
                    "numbers": queue(column.numbers if table.block is None else None),
                    "text": queue(_text_to_array(column.text)),
                    "fault": column.fault and list(column.fault),
                    "names_rows": column.names_rows,
                    "parent": column.parent,
                    "alias": column.alias,
                    "categorical": column.categorical,
                    "empty_words": column.empty_words,
                }
                for column in table.columns
            ],
        }
    )
    head = _PREFIX.pack(_MAGIC, FORMAT_VERSION, len(description)) + description
    file.write(head.ljust(_aligned(len(head)), b"\0"))
    for array in arrays:
        file.write(np.ascontiguousarray(array).data)
        file.write(bytes(_aligned(array.nbytes) - array.nbytes))


def _text_to_array(text: pl.Series | None) -> np.ndarray | None:
    """Returns a column's text as the bytes of a compressed Arrow stream."""
    if text is None:
        return None
    file = io.BytesIO()
    text.to_frame("text").write_ipc_stream(file, compression="lz4")
    return np.frombuffer(file.getbuffer(), np.uint8)


def table_from_bytes(stored: bytes | memoryview | mmap.mmap) -> Table:
    """Returns a stored table, whose numbers are views of `stored`. Raises ValueError if the bytes
    are not a table, or are in a newer format.
    """
    magic, version, length = _PREFIX.unpack_from(stored)
    if magic != _MAGIC:
        raise ValueError("These bytes are not a stored table.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"The table is stored in format {version}, and this kmeansd reads up to format "
            f"{FORMAT_VERSION}. Upgrade kmeansd."
        )
    description = orjson.loads(stored[_PREFIX.size : _PREFIX.size + length])
    base = _aligned(_PREFIX.size + length)

    def array(entry: dict[str, Any] | None) -> np.ndarray | None:
        if entry is None:
            return None
        count = int(np.prod(entry["shape"]))
        flat = np.frombuffer(stored, entry["dtype"], count, base + entry["start"])
        return flat.reshape(entry["shape"])

    block = array(description["block"])
    columns = []
    for position, column in enumerate(description["columns"]):
        text = array(column["text"])
        columns.append(
            Column(
                column["name"],
                column["type"],
                array(column["numbers"]) if block is None else block[:, position],
                None if text is None else pl.read_ipc_stream(text.tobytes()).to_series(),
                column["fault"] and Fault(*column["fault"]),
                column["names_rows"],
                column.get("parent"),  # format 1 lacks these three
                column.get("alias"),
                column.get("categorical", False),
                tuple(column.get("empty_words", ())),
            )
        )
    facts = {key: description[key] for key in ("rows", "named", "reading", "warnings")}
    if sparse := description.get("sparse"):
        sparse["matrix"] = from_arrays(map(array, sparse["matrix"]), sparse.pop("shape"))
        facts["sparse"] = SparseColumns(**sparse)
    if origins := description.get("origins"):
        facts["origins"] = Origins.from_record(origins)
    return Table(columns, block=block, **facts)
