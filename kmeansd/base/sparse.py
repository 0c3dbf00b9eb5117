"""Defines the one form in which sparse rows are passed on, and checks and converts others to it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.libraries import is_instance

MAX_INDEX = 2**31 - 1
# Sparse rows are made dense, for a method that needs it, up to this many rows times columns.
MAX_DENSE_CELLS = 1 << 25


class NeedsDenseRows(Invalid):
    """A method needs dense rows, and the sparse ones would take over `MAX_DENSE_CELLS` cells."""


def is_sparse(matrix: Any) -> bool:
    return is_instance(matrix, "scipy.sparse", "sparray", "spmatrix")


def stored_cells(rows: Any) -> int | None:
    """Returns the number of cells that sparse rows store, or None for dense rows."""
    return rows.nnz if is_sparse(rows) else None


def checked_rows(matrix: Any) -> Any:
    """Returns any SciPy sparse matrix as a CSR array of floats, with repeated entries added up,
    columns in order and no stored zeros. Raises Invalid if the matrix is unfit or damaged.

    The caller's matrix is not changed. If it is in that form already, the result shares its arrays.
    """
    from scipy.sparse import csr_array

    if matrix.dtype.kind not in "biuf":
        raise Invalid(f"The data must be real numbers, not {matrix.dtype.name}.", "/data")
    if matrix.ndim != 2:
        raise Invalid(f"Sparse data must have 2 dimensions, not {matrix.ndim}.", "/data")
    if max(*matrix.shape, matrix.nnz) > MAX_INDEX:
        raise Invalid(f"Sparse data has at most {MAX_INDEX:,} rows, columns and cells.", "/data")
    try:
        rows = _with_checked_indices(matrix)
    except ValueError as error:
        raise Invalid(f"The sparse matrix is damaged: {error}.", "/data") from None
    single = matrix.dtype.kind == "f" and matrix.dtype.itemsize <= 4
    # The bare array is converted, since SciPy's own way would add repeats in the narrower type.
    rows.data = rows.data.astype(np.float32 if single else np.float64, copy=False)
    rows = rows if isinstance(rows, csr_array) else csr_array(rows)
    if not (rows.has_canonical_format and rows.data.all()):
        rows = rows.copy()
        rows.sum_duplicates()
        rows.eliminate_zeros()
    rows.indices, rows.indptr = (
        each.astype(np.int32, copy=False) for each in (rows.indices, rows.indptr)
    )
    return rows


def arrays_of(rows: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the arrays that hold checked rows: the values, their columns, and where each row
    starts.
    """
    return rows.data, rows.indices, rows.indptr


def from_arrays(arrays: Iterable[np.ndarray | None], shape: Sequence[int]) -> Any:
    """Rebuilds sparse rows from what `arrays_of` returned, without the checks of `checked_rows`."""
    from scipy.sparse import csr_array

    return csr_array(tuple(arrays), tuple(shape))


def without_empty_columns(rows: Any) -> tuple[Any, np.ndarray]:
    """Returns CSR rows with only the columns that store a cell, and those columns' positions."""
    used, indices = np.unique(rows.indices, return_inverse=True)
    return from_arrays((rows.data, indices, rows.indptr), (rows.shape[0], len(used))), used


def _with_checked_indices(matrix: Any) -> Any:
    """Returns a new matrix with the same cells, or raises ValueError if its indices are unsound.

    SciPy's compiled loops trust the indices, and its constructors check only some of them.
    """
    from scipy.sparse import coo_array

    if matrix.format == "dia":
        return coo_array(_on_diagonals(matrix), matrix.shape)
    if matrix.format not in ("csr", "csc", "bsr"):
        entries = matrix.tocoo()
        return coo_array((entries.data, entries.coords), matrix.shape)
    checked = type(matrix)((matrix.data, matrix.indices, matrix.indptr), matrix.shape)
    if (checked.indptr[1:] < checked.indptr[:-1]).any():
        raise ValueError("indptr must not decrease")
    if matrix.format == "bsr" and np.remainder(matrix.shape, checked.blocksize).any():
        raise ValueError("its blocks do not divide its shape")
    checked.check_format(full_check=True)
    return checked


def _on_diagonals(matrix: Any) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Returns the nonzero cells of a matrix in DIA format, as (values, (rows, columns)).

    SciPy's own conversion takes time in proportion to rows times diagonals, however few cells are
    stored.
    """
    values = matrix.data[:, : matrix.shape[1]]
    diagonals, columns = np.nonzero(values)
    rows = columns - matrix.offsets[diagonals]
    inside = (rows >= 0) & (rows < matrix.shape[0])
    return values[diagonals, columns][inside], (rows[inside], columns[inside])
