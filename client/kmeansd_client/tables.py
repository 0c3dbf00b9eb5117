"""Turns a caller's table into a file that the service can read.

NumPy, pandas, polars, pyarrow and SciPy are not dependencies: a caller who passes one of their
objects has imported the library already.
"""

import io
import json
import os
import shutil
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from datetime import date, time, timedelta
from decimal import Decimal
from importlib import import_module
from itertools import islice
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from uuid import UUID

IN_MEMORY_BYTES = 32 << 20
ROWS_PER_WRITE = 10_000
WRITTEN_AS_TEXT = (date, time, timedelta, UUID, os.PathLike)


def open_table(data: Any, cleanup: ExitStack) -> tuple[str | None, IO[bytes]]:
    """Returns a file name, or None, and a seekable binary file that holds the table.

    Anything but a path, bytes or a seekable file is first written to a temporary file, so that a
    retry can read it again. Files that are opened here are closed by `cleanup`.
    """
    if isinstance(data, str) and "://" in data:
        raise ValueError("`data` is a table or a local path. Give a URL as `source`.")
    if isinstance(data, str | os.PathLike):
        data = cleanup.enter_context(Path(data).open("rb"))  # noqa: SIM115
    elif isinstance(data, bytes | bytearray | memoryview):
        data = io.BytesIO(data)
    if isinstance(data, io.TextIOBase):
        raise TypeError("Open the file in binary mode, or give its path.")
    name = _file_name(data)
    if _is_file(data) and data.seekable():
        return name, data
    copy = cleanup.enter_context(SpooledTemporaryFile(IN_MEMORY_BYTES))  # noqa: SIM115
    _write(data, copy)
    return name, copy


def to_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=plain)


def plain(value: Any) -> Any:
    """Converts a value that `json` cannot write to one that it can, or raises TypeError."""
    if hasattr(value, "to_numpy") and hasattr(value, "shape"):
        value = value.to_numpy()
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Decimal):
        return float(value)
    if _is_a(value, "pandas.api.typing", "NAType", "NaTType"):
        return None
    if isinstance(value, WRITTEN_AS_TEXT) or _is_a(value, "pandas", "Period", "Interval"):
        return str(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"A value of type {type(value).__name__} cannot be sent.")


def _is_file(data: object) -> bool:
    # A DataFrame's columns are attributes too, so merely having `read` does not make a file.
    return callable(getattr(data, "read", None))


def _file_name(data: Any) -> str | None:
    path = getattr(data, "name", None) if _is_file(data) else None
    if not isinstance(path, str):
        return None
    return "stdin" if path == "<stdin>" else Path(path).name.encode(errors="replace").decode()


def _is_a(data: object, module: str, *classes: str) -> bool:
    """Returns whether `data` is an instance of one of a module's classes, without importing it."""
    library = sys.modules.get(module)
    return any(isinstance(data, getattr(library, name, ())) for name in classes)


def _write(data: Any, file: IO[bytes]) -> None:
    """Writes the table in the format that suits its type: Parquet, .npz, .npy or JSON.

    A file is copied as it is.
    """
    if _is_a(data, "pandas", "Series") or _is_a(data, "polars", "Series"):
        data = data.to_frame()
    if _is_a(data, "pandas", "DataFrame"):
        _write_pandas(data, file)
    elif _is_a(data, "polars", "DataFrame", "LazyFrame"):
        data.lazy().collect().write_parquet(file, compression="lz4")
    elif _is_a(data, "pyarrow", "Table"):
        import_module("pyarrow.parquet").write_table(data, file)
    elif _is_a(data, "scipy.sparse", "sparray", "spmatrix"):
        import_module("scipy.sparse").save_npz(file, data.tocsr(), compressed=False)
    elif hasattr(data, "__array__"):
        _write_array(data, file)
    elif _is_file(data):
        shutil.copyfileobj(data, file)
    elif isinstance(data, Mapping):
        file.write(to_json(data).encode())
    elif isinstance(data, Iterable):
        _write_rows(data, file)
    else:
        kind = type(data).__name__
        raise TypeError(
            f"`data` must be rows, an array, a DataFrame, a path or a file, not {kind}."
        )


def _write_array(data: Any, file: IO[bytes]) -> None:
    """Writes an array as .npy, or as JSON if it is masked or holds objects."""
    np = import_module("numpy")
    array = np.asanyarray(data)
    # The .npy format cannot hold a mask, and would pickle objects.
    if array.dtype.hasobject or np.ma.isMaskedArray(array):
        _write_rows(array.tolist(), file)
    else:
        np.save(file, array.view(np.uint8) if array.dtype == bool else array)


def _write_pandas(frame: Any, file: IO[bytes]) -> None:
    """Writes a DataFrame, without its index, as Parquet or, if that fails, as JSON records.

    Raises ValueError if two columns have the same name.
    """
    frame = frame.set_axis([str(name) for name in frame.columns], axis="columns")
    if repeated := list(frame.columns[frame.columns.duplicated()]):
        raise ValueError(f"Several columns are called {repeated[0]!r}. Rename them.")
    # Parquet is far quicker, but needs pyarrow, and columns that each hold one type.
    with suppress(ImportError, TypeError, ValueError, OverflowError, NotImplementedError):
        file.write(frame.to_parquet(engine="pyarrow", index=False))
        return
    starts = range(0, len(frame), ROWS_PER_WRITE)
    parts = (frame.iloc[start : start + ROWS_PER_WRITE].astype(object) for start in starts)
    records = (part.where(part.notna(), None).to_dict("records") for part in parts)
    _write_rows((row for rows in records for row in rows), file)


def _write_rows(rows: Iterable[Any], file: IO[bytes]) -> None:
    """Writes the rows as one JSON array, a batch at a time."""
    rows, separator = iter(rows), b""
    file.write(b"[")
    while batch := list(islice(rows, ROWS_PER_WRITE)):
        file.write(separator + to_json(batch)[1:-1].encode())
        separator = b","
    file.write(b"]")
