"""Converts the array-like arguments of `fit` and `predict` to the arrays that the engine takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kmeansd.base.errors import Invalid
from kmeansd.base.libraries import is_instance
from kmeansd.base.sparse import checked_rows, is_sparse
from kmeansd.engine.runtime.arrays import Floats, Ints


def is_frame(data: object) -> bool:
    """Says whether this is a pandas or polars DataFrame, without importing either library."""
    return any(is_instance(data, library, "DataFrame") for library in ("pandas", "polars"))


def is_texts(data: Any, may_be_empty: bool = False) -> bool:
    """Says whether this is a list, a 1-D array or a Series of strings, with None or NaN for gaps.

    Unless it `may_be_empty`, it must have a string.
    """
    is_series = any(is_instance(data, library, "Series") for library in ("pandas", "polars"))
    is_vector = isinstance(data, np.ndarray) and data.ndim == 1
    if not (is_series or is_vector or isinstance(data, list | tuple)):
        return False
    for cell in data:
        if isinstance(cell, str):
            may_be_empty = True
        elif not _is_gap(cell):
            return False
    return may_be_empty


def _is_gap(cell: object) -> bool:
    is_nan = isinstance(cell, float) and np.isnan(cell)
    return cell is None or is_nan or type(cell).__name__ == "NAType"  # The last is pandas'.


def is_dask_matrix(data: Any) -> bool:
    """Says whether this is a 1-D or 2-D Dask array of real numbers, without importing Dask."""
    is_array = is_instance(data, "dask.array", "Array")
    return is_array and data.ndim in (1, 2) and data.dtype.kind in "biuf"


def as_matrix(points: ArrayLike) -> Floats:
    """Returns dense or sparse rows of float32 or float64. A 1-D array becomes one column."""
    if is_sparse(points):
        return checked_rows(points)
    matrix = _numbers(points, "data")
    if matrix.ndim not in (1, 2):
        raise Invalid(
            f"The data must be rows of numbers, but has {matrix.ndim} dimensions.", "/data"
        )
    dtype = np.float32 if matrix.dtype.kind == "f" and matrix.itemsize <= 4 else np.float64
    return np.ascontiguousarray(matrix[:, None] if matrix.ndim == 1 else matrix, dtype)


def as_weights(weights: ArrayLike | None, rows: int, name: str = "weights") -> Floats | None:
    """Returns weights or loads as float64. Raises Invalid unless there is a number for each row."""
    if weights is None:
        return None
    return _numbers(_per_row(name, weights, rows), name).astype(np.float64)


def as_classes(classes: ArrayLike | None, rows: int) -> Ints | None:
    """Returns each row's known class as a number from 0, whatever the type of the classes given."""
    if classes is None:
        return None
    return np.unique_inverse(_per_row("classes", classes, rows))[1].astype(np.int32)


def _numbers(given: ArrayLike, name: str) -> np.ndarray:
    """Returns `given` as an array of real numbers, or raises Invalid for the argument `name`."""
    if np.ma.is_masked(given):
        raise Invalid(
            f"The {name} has masked cells: fill them or leave their rows out.", f"/{name}"
        )
    try:
        array = np.asarray(given)
    except ValueError:
        raise Invalid(f"The rows of the {name} differ in length.", f"/{name}") from None
    if array.dtype.kind not in "biuf":
        fault = f"The {name} must be real numbers, not {array.dtype.name}."
        if name == "data" and array.dtype.kind in "OSU":
            fault += " For text or None, give a pandas or polars DataFrame."
        raise Invalid(fault, f"/{name}")
    return array


def _per_row(name: str, given: ArrayLike, rows: int) -> np.ndarray:
    """Returns `given` as an array, or raises Invalid unless it has one value for each row."""
    array = np.asarray(given)
    if array.shape != (rows,):
        raise Invalid(f"{name} must hold one value for each of the {rows} rows.", f"/{name}")
    return array
