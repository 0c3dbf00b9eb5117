"""Reads Matrix Market files (Boisvert, Pozo and Remington 1996), which list either the coordinates
of cells or a whole array.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid, Unreadable
from kmeansd.base.notices import warning
from kmeansd.tables.formats.sparse.entries import Entries
from kmeansd.tables.formats.sparse.words import as_indices, as_numbers, read_words, refuse_first
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import SparseColumns, Table, quote, sparse_table, table_from_block

_BANNER = re.compile(
    r"%+ *matrixmarket\s+matrix\s+(coordinate|array)"
    r"\s+(real|double|integer|unsigned-integer|pattern|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)
# What a cell is multiplied by on the other side of the diagonal.
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}
_LONGEST_LINE = 1 << 20
# Comments that single-cell pipelines write. Their matrices have a row for each gene.
_SINGLE_CELL = re.compile(
    r"(?i)metadata_json|cell ?ranger|barcodes|\b(genes|features) (x|by) cells"
)
_FEWEST_GENES = 10_000
_TRANSPOSE = (
    "This looks like a single-cell matrix, with a column for each cell. Its rows, the genes, are "
    "clustered. To cluster the cells, set transpose to true."
)


class _Header(NamedTuple):
    line: int  # the number of the line that gives the sizes
    rows: int
    columns: int
    entries: int
    width: int  # the words in an entry: 3, or 2 in a pattern, or 1 in an array
    mirror: int  # from `_MIRRORS`
    of_counts: bool = False  # whether the values are declared to be integers
    single_cell: bool = False  # whether a comment says so


def read_matrix_market(path: Path, limits: TableLimits) -> Table:
    reading = {"format": "matrix-market"}
    with path.open("rb") as file:
        header = _read_header(file)
        if header.width == 1:
            limits.check_expansion(header.rows, header.columns)
            return table_from_block(_array(_entries(file, header, limits), header), reading)
        limits.check_sparse(header.rows, header.columns, header.entries)
        entries, side, by_column = Entries(limits), 0, True
        for words in _entries(file, header, limits):
            rows, columns, values = _coordinates(words, header)
            entries.add(rows, columns, values)
            by_column = by_column and bool((np.diff(columns) >= 0).all())
            if header.mirror:
                side = _one_side(words, np.sign(rows - columns), side, values, header)
                off = rows != columns
                entries.add(columns[off], rows[off], header.mirror * values[off])
    matrix = entries.matrix((header.rows, header.columns))
    table = sparse_table(SparseColumns(matrix, []), [], reading)
    # Without a comment, the signs are counts of very many genes, listed one cell after another.
    like_cells = header.of_counts and by_column and header.rows >= _FEWEST_GENES
    if (header.single_cell or like_cells) and not header.mirror:
        table.warnings.append(warning("may_need_transpose", _TRANSPOSE))
    return table


def _read_header(file: BinaryIO) -> _Header:
    read = (
        line.decode(errors="replace") for line in iter(lambda: file.readline(_LONGEST_LINE), b"")
    )
    lines = ((number, line.strip()) for number, line in enumerate(read, 1) if line.strip())
    number, line = next(lines, (1, ""))
    banner = _BANNER.fullmatch(line.lower())
    if not banner or banner.group(1, 2) == ("array", "pattern"):
        raise Unreadable(
            f"Line {number} is not the banner of a Matrix Market matrix: {quote(line)}."
        )
    layout, field, symmetry = banner.groups()
    if field == "complex":
        raise Invalid("The matrix holds complex numbers. Send real ones.", "/data")
    single_cell = False
    while line.startswith("%"):
        single_cell = single_cell or bool(_SINGLE_CELL.search(line))
        number, line = next(lines, (number + 1, ""))
    names = ["rows", "columns"] + ["entries"] * (layout == "coordinate")
    if not re.fullmatch(r"\s+".join(["[0-9]{1,30}"] * len(names)), line):
        raise Unreadable(f"Line {number} must give the {', '.join(names)}, not {quote(line)}.")
    rows, columns, *count = map(int, line.split())
    mirror = _MIRRORS[symmetry]
    if mirror and rows != columns:
        raise Unreadable(f"Line {number}: a {symmetry} matrix is square, not {rows} × {columns}.")
    if not rows * columns:
        raise Invalid(f"The matrix is empty: its shape is {rows} × {columns}.", "/data")
    if count:
        width, of_counts = 2 if field == "pattern" else 3, field.endswith("integer")
        return _Header(number, rows, columns, count[0], width, mirror, of_counts, single_cell)
    cells = rows * (rows + mirror) // 2 if mirror else rows * columns
    return _Header(number, rows, columns, cells, 1, mirror)


def _entries(file: BinaryIO, header: _Header, limits: TableLimits) -> Iterator[pl.DataFrame]:
    """Yields the file's words in batches. It checks that each line is one complete entry, and that
    there are just as many as the header says.
    """
    promise, found = f"Line {header.line} promises {header.entries:,} entries", 0
    for words in read_words(file, "%", limits, header.line + 1):
        runs = words["line"].rle().struct.unnest()
        for count, line in runs.filter(pl.col("len") != header.width).head(1).rows():
            raise Unreadable(f"Line {line} has {count} numbers, and an entry has {header.width}.")
        if found + len(runs) > header.entries:
            raise Unreadable(
                f"{promise}, but line {runs['value'][header.entries - found]} has more."
            )
        found += len(runs)
        yield words
    if found < header.entries:
        raise Unreadable(f"{promise}, but the file ends after {found:,}.")


def _coordinates(words: pl.DataFrame, header: _Header) -> tuple[np.ndarray, ...]:
    """Returns the entries' rows and columns, from 0, and their values, which are 1 in a pattern."""

    def indices(position: int, name: str, most: int) -> np.ndarray:
        own = words.gather_every(header.width, position)
        reason = f"is not a {name} from 1 to {most:,}"
        found = as_indices(own, own["word"], reason)
        refuse_first(own, (found < 1) | (found > most), reason)
        return found - 1

    rows, columns = indices(0, "row", header.rows), indices(1, "column", header.columns)
    values = _values(words.gather_every(3, 2)) if header.width == 3 else np.ones(len(rows))
    return rows, columns, values


def _one_side(
    words: pl.DataFrame, sides: np.ndarray, side: int, values: np.ndarray, header: _Header
) -> int:
    """Checks that a mirrored file's entries keep to one side of the diagonal, and returns that
    side: 1 for below, -1 for above, or 0 if none has shown it yet.

    `sides` has each entry's side, and `side` is the result for the batches before. A cell given on
    both sides would be doubled. A skew-symmetric matrix must also have 0 on its diagonal.
    """
    side = side or int(next(iter(sides[sides != 0]), 0))
    faults = {
        "is across the diagonal from those before, but a symmetric file gives one side": (
            sides * side < 0
        ),
        "is on the diagonal, which is 0 in a skew-symmetric matrix": (
            (sides == 0) & (values != 0) & (header.mirror < 0)
        ),
    }
    for reason, faulty in faults.items():
        if faulty.any():
            line = words["line"][int(faulty.argmax()) * header.width]
            raise Unreadable(f"Line {line}: the entry {reason}. Fix it, or say general on line 1.")
    return side


def _array(chunks: Iterator[pl.DataFrame], header: _Header) -> np.ndarray:
    """Returns the dense matrix of a file in the array layout.

    The values run down each column in turn. In a mirrored matrix they start at the diagonal, or
    just below it if it is skew-symmetric.
    """
    values = np.concatenate([np.empty(0), *map(_values, chunks)])
    if not header.mirror:
        return np.ascontiguousarray(values.reshape(header.columns, header.rows).T)
    block = np.zeros((header.rows, header.columns))
    upper = np.triu(np.ones(block.shape, bool), int(header.mirror < 0))
    block[upper] = header.mirror * values
    block.T[upper] = values
    return block


def _values(words: pl.DataFrame) -> np.ndarray:
    return as_numbers(words, words["word"], "is not a number")
