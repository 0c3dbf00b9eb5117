"""Type names for the engine's arrays, and helpers that allocate, convert and sort them."""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

# These names only inform the reader. NumPy's type hints lose track of the dtype too often for it to
# be checked.
Floats = NDArray[Any]
Ints = NDArray[Any]

CACHE_LINE = 64
MOST_LISTED = 4096


def aligned(shape: tuple[int, ...], dtype: DTypeLike, fill: float | None = None) -> NDArray[Any]:
    """Returns a new array that starts on a cache line. It is uninitialized unless `fill` is given.

    A vector load that straddles two cache lines costs double.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory: Any = np.empty(size + CACHE_LINE, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))  # quicker than `memory.ctypes`
    array = np.ndarray(shape, dtype, memory, -address % CACHE_LINE)
    if fill is not None:
        array.fill(fill)
    return array


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Returns a view that cannot be written.

    Numba gives writable arrays another type, so a kernel that was compiled for a read-only one
    would be compiled again.
    """
    view = np.asarray(array).view()
    view.flags.writeable = False
    return view


def for_kernel(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Returns the array as kernels are compiled to take it: contiguous, writable and of `dtype`.

    It is copied only if it must be.
    """
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def ceil_div(total: int, size: int) -> int:
    return -(-total // size)


def lexicographic_order(rows: Floats) -> Ints:
    """Returns the row numbers that sort the rows by their first column, then their second, etc."""
    # Sorting by every column is slow on wide rows. So sort by a few, add the first column in which
    # each two neighbors differ, and repeat until that adds none.
    deciding = np.zeros(1, np.int64)
    while True:
        order = np.lexsort(rows[:, deciding].T[::-1])
        parting = np.union1d(deciding, (rows[order[1:]] != rows[order[:-1]]).argmax(axis=1))
        if len(parting) == len(deciding):
            return order
        deciding = parting


def for_json(array: Floats) -> Any:
    """Returns a small array as nested lists, and a large one as a contiguous array.

    orjson writes such an array just as it would write the lists, which need not then be built.
    """
    return array.tolist() if array.size <= MOST_LISTED else np.ascontiguousarray(array)
