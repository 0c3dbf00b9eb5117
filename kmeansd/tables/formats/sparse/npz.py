"""Reads SciPy's sparse .npz. Sizes are checked before SciPy reads it, and nothing is unpickled."""

import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from kmeansd.base.errors import InputError, Unreadable, Unsupported
from kmeansd.base.sparse import checked_rows
from kmeansd.tables.formats.archives import BOUNDED_COMPRESSIONS
from kmeansd.tables.formats.npy import read_header
from kmeansd.tables.formats.sparse.detection import is_npz
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import SparseColumns, Table, quote, sparse_table

_INDICES = {f"{name}.npy" for name in ("indices", "indptr", "row", "col", "coords", "offsets")}


def holds_sparse_matrix(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return is_npz(archive.namelist())
    except (zipfile.BadZipFile, UnicodeError, NotImplementedError):
        return False


def read_npz(path: Path, limits: TableLimits) -> Table:
    from scipy.sparse import load_npz

    try:
        with zipfile.ZipFile(path) as archive:
            _check_sizes(archive, limits)
        matrix = load_npz(path)
        _check_nothing_lost(path, matrix)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, NumPy and SciPy each fail in several ways
        raise Unreadable(f"The .npz file is damaged: {quote(str(error), 200)}.") from None
    return sparse_table(SparseColumns(checked_rows(matrix), []), [], {"format": "npz"})


def _check_nothing_lost(path: Path, matrix: Any) -> None:
    """Raises Unreadable if SciPy silently changed the matrix as it loaded it.

    It drops the cells past the last `indptr`, and wraps a diagonal's offset that is too large.
    """
    with np.load(path) as arrays:
        if matrix.format == "dia" and (arrays["offsets"] != matrix.offsets).any():
            raise Unreadable("In the .npz file, a diagonal lies far outside the matrix.")
        if hasattr(matrix, "indptr") and len(arrays["indices"]) != matrix.indptr[-1]:
            raise Unreadable("In the .npz file, 'indptr.npy' does not count all of the cells.")


def _check_sizes(archive: zipfile.ZipFile, limits: TableLimits) -> None:
    """Checks each array's type and size against its bytes, and the matrix against the limits."""
    limits.check_bytes(sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        if member.compress_type not in BOUNDED_COMPRESSIONS:
            raise Unsupported("The .npz file is compressed otherwise than save_npz does it.")
        with archive.open(member) as file:
            shape, dtype, _ = read_header(file)
            held = member.file_size - file.tell()
        if dtype.hasobject:
            raise Unsupported("The .npz file holds pickled Python objects, which are never loaded.")
        count, name = math.prod(shape), quote(member.filename)
        if not dtype.itemsize or count * dtype.itemsize != held:
            raise Unreadable(
                f"In the .npz file, {name} does not hold the {count:,} values it claims."
            )
        if member.filename in _INDICES:
            if dtype.kind not in "iu":
                raise Unreadable(f"In the .npz file, {name} must hold whole numbers.")
        elif count > 2 and member.filename != "data.npy":
            raise Unreadable(f"The .npz file must hold a matrix of rows and columns: see {name}.")
        limits.check_sparse(cells=count if member.filename == "data.npy" else 0)
    with archive.open("shape.npy") as file:
        limits.check_sparse(*np.lib.format.read_array(file).tolist())
