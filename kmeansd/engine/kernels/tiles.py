"""The approximate copy of the rows that scoring reads, and the kernel that writes it."""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel, widen
from kmeansd.engine.kernels.lanes import greatest, pack, transpose
from kmeansd.engine.kernels.rows import Rows, fetch_cell, load_row
from kmeansd.engine.kernels.simd import (
    LANES,
    STRIP,
    greater,
    load,
    load_widened,
    magnitude,
    root,
    splat,
    store,
)
from kmeansd.engine.runtime.arrays import Floats, Ints

# A packed row or center is scaled to this norm, so that no product of two can overflow an int32.
PACKED_NORM = 32_000
# In bytes, the largest cell of a row or center is scaled to BYTE_LIMIT. BYTE_ZERO is added to a
# row's cells to make them unsigned.
BYTE_LIMIT, BYTE_ZERO = 127, 128
LEAST_NORM = 1e-17  # below this, a float32 square says nothing of the norm


class Strips(NamedTuple):
    """An approximate copy of the rows, in strips of STRIP rows that are stored column by column.

    A value is (row - origin) * scale, which lies within ±1: these are the strips' units. A row's
    index here is its position. The last strip is filled up with copies of the last row.
    """

    values: Floats  # (strips, width, STRIP); each float32 holds the bits of `packing` columns
    units: Floats  # (positions,): if packed, the value that the integer 1 stands for; else empty
    squares: Floats  # (positions,): the squared norm
    radii: Floats  # (strips,): the greatest norm
    order: Ints  # (positions,): the row number at each position
    origin: Floats  # (columns,)
    scale: float
    rows: int
    rounding: np.float32  # a bound on the error of x·c, as a fraction of |x| |c|
    packing: int  # 1 for float32, 2 for int16, or 4 for bytes, for which `rounding` does not hold


@inline
def _pack_shorts(strips: Strips, strip: int, staging: Floats, squares: Any) -> None:
    """Writes a staged strip as int16, with each row scaled to a norm of PACKED_NORM."""
    units, width = greater(root(squares), LEAST_NORM) / PACKED_NORM, strips.values.shape[1]
    store(strips.units, strip * STRIP, units)
    factor = splat(np.float32(1)) / units
    for pair in range(width):
        low, high = load(staging, 2 * pair * STRIP), load(staging, (2 * pair + 1) * STRIP)
        store(strips.values, (strip * width + pair) * STRIP, pack((low * factor, high * factor)))


@inline
def _pack_bytes(strips: Strips, strip: int, staging: Floats, largest: Any) -> None:
    """Writes a staged strip as bytes, with each row's largest cell scaled to BYTE_LIMIT."""
    units, width = greater(largest, LEAST_NORM) / BYTE_LIMIT, strips.values.shape[1]
    store(strips.units, strip * STRIP, units)
    factor = splat(np.float32(1)) / units
    for word in range(width):
        cells = (
            load(staging, 4 * word * STRIP) * factor + BYTE_ZERO,
            load(staging, (4 * word + 1) * STRIP) * factor + BYTE_ZERO,
            load(staging, (4 * word + 2) * STRIP) * factor + BYTE_ZERO,
            load(staging, (4 * word + 3) * STRIP) * factor + BYTE_ZERO,
        )
        store(strips.values, (strip * width + word) * STRIP, pack(cells))


@inline
def _stage(rows: Rows, strips: Strips, strip: int, staging: Floats) -> None:
    """Copies a strip's rows into `staging`, column by column, as float32 in the strips' units.

    Meanwhile the next strip's rows are fetched.
    """
    first = strip * STRIP
    ahead = min(first + STRIP, strips.order.size - STRIP)
    for column in range(0, rows.columns, LANES):
        origin = load_widened(strips.origin, column, rows.columns - column)
        for lane in range(STRIP):
            row = widen(strips.order[np.uint64(ahead + lane)])
            fetch_cell(rows, row, min(column + LANES, rows.columns) - 1)
            if not column:
                fetch_cell(rows, row, 0)
            values = load_row(rows, widen(strips.order[np.uint64(first + lane)]), column)
            store(staging, column * STRIP + lane * LANES, (values - origin) * strips.scale)
        transpose(staging, column * STRIP)


@kernel
def lay_out(rows: Rows, strips: Strips, staging: Floats, start: int, stop: int) -> None:
    """Fills strips `start` to `stop` with the rows that `strips.order` names, and their norms.

    `staging` is working memory for one strip, with its columns padded to a multiple of LANES.
    """
    columns, width = rows.columns, strips.values.shape[1]
    for strip in range(start, stop):
        _stage(rows, strips, strip, staging)
        squares = largest = splat(np.float32(0))
        for column in range(columns):
            values = load(staging, column * STRIP)
            squares, largest = squares + values * values, greater(largest, magnitude(values))
        store(strips.squares, strip * STRIP, squares)
        strips.radii[strip] = np.sqrt(greatest(squares))

        if strips.packing == 4:
            _pack_bytes(strips, strip, staging, largest)
        elif strips.packing == 2:
            _pack_shorts(strips, strip, staging, squares)
        else:
            for column in range(columns):
                store(
                    strips.values, (strip * width + column) * STRIP, load(staging, column * STRIP)
                )
