"""Reads Weka's ARFF, dense or sparse. Only attributes that are declared numeric become numbers."""

import math
import re
from array import array
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from kmeansd.base.errors import Unreadable
from kmeansd.base.origins import Origins
from kmeansd.tables.formats.sparse.entries import Entries
from kmeansd.tables.options import BYTES_PER_CELL, TableLimits
from kmeansd.tables.table import (
    Column,
    Fault,
    SparseColumns,
    Table,
    distinct_names,
    number_column,
    quote,
    sparse_table,
)
from kmeansd.tables.text.dialect import NumberedRow
from kmeansd.tables.text.grid import Grid
from kmeansd.tables.text.layout import Layout
from kmeansd.tables.text.lines import read_lines

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]++)\s*(\S.*)", re.IGNORECASE)
_NUMERIC = re.compile(r"(numeric|real|integer)\b", re.IGNORECASE)
_VALUE = re.compile(rf"\s*+({_QUOTED}|[^,%\t]*+) *+([,\t]|%.*|$)")
_SPARSE_VALUE = re.compile(rf"\s*+([0-9]{{1,9}})\s++({_QUOTED}|[^,]++)\s*+(?:,|$)")
_WEIGHT = re.compile(r"\{\s*+([-+.0-9eE]++)\s*+\}\s*+(?:%.*)?")
# Up to this many rows times columns, sparse rows are read as any other table is.
_FEW_CELLS = 1 << 20


class _Attribute(NamedTuple):
    """A column as the file declares it. `declared` is its type, such as `numeric` or `{a, b}`."""

    name: str
    declared: str

    @property
    def nominal(self) -> bool:
        return self.declared.startswith("{")

    @property
    def zero(self) -> str:
        """The value of a cell that a sparse row leaves out: 0, or a nominal attribute's first
        value.
        """
        if self.nominal:
            return next(iter(_dense(self.declared.strip("{} "))), "")
        return "0"


def read_arff(path: Path, limits: TableLimits) -> Table:
    with closing(_lines(path, limits)) as lines:
        attributes = _attributes(lines, limits)
        stays_sparse = _stays_sparse(lines, len(attributes), limits)
    with closing(_lines(path, limits)) as lines:
        _attributes(lines, limits)
        weights: dict[int, float] = {}
        read = _read_sparse if stays_sparse else _read_dense
        table = read(_without_weights(lines, weights), attributes, limits)
    if weights:
        _add_weights(table, weights, attributes)
    return table


def _read_dense(
    lines: Iterable[tuple[int, str]], attributes: list[_Attribute], limits: TableLimits
) -> Table:
    limits.check_shape(0, len(attributes))
    grid = Grid(Layout(first=0, width=len(attributes), needed=len(attributes)), limits)
    cells = grid.collect(_rows(lines, attributes, limits))
    names = distinct_names(attribute.name for attribute in attributes)
    columns = [_column(*each) for each in zip(names, attributes, cells, strict=True)]
    origins = Origins.on_lines(grid.lines)
    return Table(columns, origins.rows, True, {"format": "arff"}, grid.warnings, origins=origins)


def _without_weights(
    lines: Iterable[tuple[int, str]], weights: dict[int, float]
) -> Iterator[tuple[int, str]]:
    """Yields the lines without a `{weight}` at their end, which it notes by line in `weights`."""
    for number, line in lines:
        brace = line.rfind("{")
        if brace > 0 and line[brace - 1] in ", \t}" and (weight := _WEIGHT.fullmatch(line, brace)):
            weights[number] = _number(number, weight[1])
            yield number, line[:brace].rstrip().removesuffix(",").rstrip() or ","
        else:
            yield number, line


def _add_weights(table: Table, weights: dict[int, float], attributes: list[_Attribute]) -> None:
    """Gives the table a last column, `weight`, with 1 for a row that has none.

    Its type is "other", so that it is not clustered, though it can be the `weight_column`.
    """
    assert table.origins is not None
    name = distinct_names([*(attribute.name for attribute in attributes), "weight"])[-1]
    numbers = np.array([weights.get(line, 1.0) for line in table.origins.lines().tolist()])
    table.columns.append(Column(name, "other", numbers))
    if table.sparse:
        table.sparse.others.append(len(attributes))


def _lines(path: Path, limits: TableLimits) -> Generator[tuple[int, str], None, None]:
    """Yields the lines that are neither blank nor comments, stripped, each with its number."""
    with closing(read_lines(path, limits)) as all_lines:
        stripped = ((number, line.strip()) for number, line in enumerate(all_lines, 1))
        yield from ((number, line) for number, line in stripped if line and line[0] != "%")


def _stays_sparse(lines: Iterator[tuple[int, str]], columns: int, limits: TableLimits) -> bool:
    """Returns whether the rows are written sparsely, and are too many or too wide to make dense. It
    consumes lines to find out.
    """
    if not next(lines, (0, ""))[1].startswith("{"):
        return False
    last_dense_row = min(_FEW_CELLS, limits.max_bytes // BYTES_PER_CELL) // columns
    return columns > limits.max_columns or any(islice(lines, max(last_dense_row - 1, 0), None))


def _attributes(lines: Iterator[tuple[int, str]], limits: TableLimits) -> list[_Attribute]:
    """Reads the declarations, and leaves `lines` at the first row of data."""
    attributes: list[_Attribute] = []
    for number, line in lines:
        if line.lower().startswith("@data") and attributes:
            return attributes
        if match := _ATTRIBUTE.fullmatch(line):
            attributes.append(_Attribute(_unquoted(match[1]), match[2]))
            limits.check_sparse(columns=len(attributes))
        elif not line.lower().startswith(("@relation", "@input", "@output")):
            raise Unreadable(f"Line {number} is not an ARFF declaration: {quote(line)}.")
    raise Unreadable("The ARFF file has no @data section.")


def _rows(
    lines: Iterable[tuple[int, str]], attributes: list[_Attribute], limits: TableLimits
) -> Iterator[NumberedRow]:
    """Yields each row with all of its cells, filling in those that a sparse row leaves out."""
    zeros = [attribute.zero for attribute in attributes]
    for count, (number, line) in enumerate(lines, 1):
        if line[0] != "{" and (row := _split(line, len(zeros))):
            yield number, row
            continue
        limits.check_expansion(count, len(zeros))
        row = list(zeros)
        for position, cell in _cells(number, line, len(zeros)):
            row[position] = cell
        yield number, row


def _read_sparse(
    lines: Iterable[tuple[int, str]], attributes: list[_Attribute], limits: TableLimits
) -> Table:
    """Reads the rows into a sparse table. The numeric attributes make up its matrix, and any other
    is a column of its own.
    """
    names = distinct_names(attribute.name for attribute in attributes)
    numeric = [j for j, attribute in enumerate(attributes) if _NUMERIC.match(attribute.declared)]
    in_matrix = {position: column for column, position in enumerate(numeric)}
    zeros = {j: attribute.zero for j, attribute in enumerate(attributes) if j not in in_matrix}
    limits.check_shape(0, len(zeros))
    others: dict[int, list[str]] = {position: [] for position in zeros}
    rows, columns, values, count = array("i"), array("i"), array("d"), 0
    row_lines = array("q")
    for count, (number, line) in enumerate(lines, 1):
        limits.check_sparse(count, cells=len(values) + count * len(others))
        row_lines.append(number)
        for position, cells in others.items():
            cells.append(zeros[position])
        for position, cell in _cells(number, line, len(attributes)):
            if position in others:
                others[position][-1] = cell
            else:
                rows.append(count - 1)
                columns.append(in_matrix[position])
                values.append(_number(number, cell))
    entries = Entries(limits)
    entries.add(rows, columns, values)
    matrix = entries.matrix((count, len(numeric)))
    table = sparse_table(
        SparseColumns(matrix, list(others), [names[position] for position in numeric]),
        [_column(names[j], attributes[j], pl.Series(cells)) for j, cells in others.items()],
        {"format": "arff"},
    )
    table.origins = Origins.on_lines(row_lines)
    return table


def _number(line: int, cell: str) -> float:
    """Parses a cell as a float, with NaN for `?` or a blank, or raises Unreadable."""
    try:
        return math.nan if cell.strip() in ("?", "") else float(cell)
    except ValueError:
        raise Unreadable(f"Line {line}: {quote(cell)} is not a number.") from None


def _cells(number: int, line: str, width: int) -> Iterable[tuple[int, str]]:
    """Returns the position and text of each cell that a dense or a sparse line gives."""
    cells = _sparse(line, width) if line[0] == "{" else dict(enumerate(_split(line, width)))
    if cells is None or (line[0] != "{" and len(cells) != width):
        raise Unreadable(f"Line {number} is not an ARFF row: {quote(line)}.")
    return cells.items()


def _split(line: str, width: int) -> list[str]:
    """Splits a dense line into cells, at spaces if commas and tabs leave it in one piece."""
    row = _dense(line)
    return line.split() if len(row) == 1 < width else row


def _dense(line: str) -> list[str]:
    """Splits a line at commas or tabs, minding quotes and a closing comment. Returns [] if it is
    malformed.
    """
    if not any(sign in line for sign in "'\"%\t"):
        return line.split(",")
    row, position = [], 0
    while match := _VALUE.match(line, position):
        row.append(_unquoted(match[1].strip()))
        if match[2] not in (",", "\t"):
            return row
        position = match.end()
    return []


def _sparse(line: str, width: int) -> dict[int, str] | None:
    """Returns the cells of a line such as `{0 1.5, 3 a}` by position, or None if malformed."""
    if not line.endswith("}") or "},{" in line.replace(" ", ""):
        return None
    cells, entries, position = {}, line[1:-1].strip(), 0
    while position < len(entries):
        match = _SPARSE_VALUE.match(entries, position)
        if not match or int(match[1]) >= width:
            return None
        cells[int(match[1])], position = _unquoted(match[2].strip()), match.end()
    return cells


def _unquoted(value: str) -> str:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return re.sub(r"\\(.)", r"\1", value[1:-1])
    return value


def _column(name: str, attribute: _Attribute, cells: pl.Series) -> Column:
    """Returns the cells as a column of the declared type, or a mixed one if a number is faulty."""
    text = cells.str.strip_chars().replace(["?", ""], None)
    if not _NUMERIC.match(attribute.declared):
        dated = attribute.declared.lower().startswith("date")
        return Column(name, "date" if dated else "text", text=text, categorical=attribute.nominal)
    numbers = text.cast(pl.Float64, strict=False)
    typos = numbers.is_null() & text.is_not_null()
    if typos.any():
        row = typos.arg_true()[0]
        return Column(name, "mixed", text=text, fault=Fault(row, quote(text[row])))
    return number_column(name, numbers.to_numpy())
