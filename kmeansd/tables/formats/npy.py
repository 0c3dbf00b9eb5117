"""Reads NumPy's .npy files. The header is checked against the file's size, and nothing is
unpickled.
"""

import io
import math
from pathlib import Path
from typing import IO, BinaryIO, NamedTuple

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid, Unreadable, Unsupported
from kmeansd.tables.frames import table_from_frame
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import LARGEST_EXACT_INTEGER, Table, quote, table_from_block


class Header(NamedTuple):
    """What a .npy file says of its array. `by_column` is NumPy's `fortran_order`."""

    shape: tuple[int, ...]
    dtype: np.dtype
    by_column: bool

    @property
    def columns(self) -> int:
        return len(self.dtype.names) if self.dtype.names else math.prod(self.shape[1:])


def read_npy(path: Path, limits: TableLimits) -> Table:
    return table_from_array(_mapped(path, limits), limits)


def table_from_array(array: np.ndarray, limits: TableLimits) -> Table:
    """Builds a table from a plain or a structured array. Integers too long for a float to hold
    exactly keep their text too.
    """
    if array.dtype.names:
        if any(array.dtype[name].shape for name in array.dtype.names):
            raise Invalid("Each field of a structured array must hold one value a row.", "/data")
        fields = [_series(name, array[name].reshape(-1)) for name in array.dtype.names]
        return table_from_frame(fields, {"format": "npy"}, limits)
    array = array.reshape(len(array), -1)
    block = _as_floats(array)
    table = table_from_block(block, {"format": "npy"})
    if array.dtype.kind in "iu" and array.itemsize == 8:
        inexact = np.maximum(block.max(axis=0), -block.min(axis=0)) >= LARGEST_EXACT_INTEGER
        for position in np.flatnonzero(inexact):
            table.columns[position].text = _series("", array[:, position]).cast(pl.String)
    return table


def read_header(file: IO[bytes]) -> Header:
    """Reads a .npy header, or raises Unreadable. It does not compare it with the file's size."""
    npy = np.lib.format
    try:
        major, minor = npy.read_magic(file)
        read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        shape, by_column, dtype = read(file)
    except Exception:  # the header is Python source, and fails in as many ways
        raise Unreadable("The .npy header is damaged.") from None
    valid_shape = all(type(length) is int and length >= 0 for length in shape)
    if major not in (1, 2, 3) or minor or not valid_shape or not dtype.itemsize:
        raise Unreadable("The .npy header is damaged.")
    return Header(shape, dtype, by_column)


def checked_header(file: BinaryIO, limits: TableLimits | None = None) -> Header:
    """Reads the header, and checks that it describes a table that fills the rest of the file. It
    leaves the file at the start of the data.
    """
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    shape, dtype, _ = header = read_header(file)
    held = size - file.tell()

    if dtype.hasobject:
        raise Unsupported(
            "The .npy file holds pickled Python objects, which are never loaded. "
            "Save an array of numbers, for example with array.astype(float)."
        )
    if len(shape) not in (1, 2) or (dtype.names and math.prod(shape[1:]) != 1):
        raise Invalid(f"The array has shape {shape}, but must be rows by columns.", "/data")
    if not dtype.names and dtype.kind not in "fiu":
        raise Invalid(f"The array holds {dtype.name} values, not real numbers.", "/data")
    if 0 in shape:
        raise Invalid(f"The array is empty: its shape is {shape}.", "/data")
    claimed = math.prod(shape) * dtype.itemsize
    if limits:
        limits.check_bytes(claimed)
    if claimed != held:
        raise Unreadable(f"The .npy header describes {claimed:,} bytes, but {held:,} follow it.")
    return header


def _mapped(path: Path, limits: TableLimits) -> np.ndarray:
    """Checks the file, and returns its array mapped into memory, read-only."""
    with path.open("rb") as file:
        header = checked_header(file, limits)
    limits.check_shape(header.shape[0], header.columns)
    try:
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))
    except ValueError:
        raise Unreadable("The .npy header is damaged.") from None


def _as_floats(array: np.ndarray) -> np.ndarray:
    """Returns the array as float32 if it is floats no wider than that, and otherwise as float64. It
    copies only if it must.
    """
    single = array.dtype.kind == "f" and array.itemsize <= 4
    with np.errstate(over="ignore", invalid="ignore"):
        return np.require(array, np.float32 if single else np.float64, ["ALIGNED"])


def _series(name: str, values: np.ndarray) -> pl.Series:
    """Converts one field of a structured array, or one column, to a polars series."""
    name, kind = name.encode(errors="replace").decode(), values.dtype.kind
    if kind == "f":
        return pl.Series(name, _as_floats(values))
    if kind not in "iubSUM" or not values.itemsize:
        raise Invalid(f"The field {quote(name)} holds {values.dtype.name} values.", "/data")
    values = values.astype(values.dtype.newbyteorder("<"))
    if kind in "iub":
        return pl.Series(name, values)
    if kind == "M":
        return pl.Series(name, np.datetime_as_string(values.astype("M8[us]")).tolist())
    # Decoded here, because NumPy hands Python whatever code points the file has.
    encoding = "utf-32-le" if kind == "U" else "utf-8"
    cells = values.view(f"V{values.itemsize}").tolist()
    return pl.Series(name, [cell.decode(encoding, "replace").rstrip("\0") for cell in cells])
