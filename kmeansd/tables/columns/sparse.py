"""Does for a table with sparse columns what `matrix.py` does for a dense one.

The rows stay sparse, both for a job and for `predict`.
"""

from bisect import bisect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from kmeansd.base.collector import collector_paused
from kmeansd.base.sparse import checked_rows
from kmeansd.tables.columns.matrix import column_means, filled, find_empty_cells, gather, numbers_of
from kmeansd.tables.table import Column, SparseColumns, Table


class CellSteps(NamedTuple):
    """The functions that turn columns into rows, in their dense or their sparse versions."""

    gather: Callable[..., Any]
    find_empty_cells: Callable[..., tuple[np.ndarray, list[int]]]
    column_means: Callable[..., np.ndarray]
    filled: Callable[..., Any]


def steps_for(table: Table) -> CellSteps:
    """Returns the versions of the functions that suit the table."""
    if table.sparse:
        return CellSteps(_gather, _find_empty_cells, _column_means, _filled)
    return CellSteps(gather, find_empty_cells, column_means, filled)


def with_sparse_columns(table: Table) -> Table:
    """Returns the table with a `Column` for each sparse column too, to be found by name or
    position.

    The new columns are placeholders: their `numbers` are zeros until `load_columns` fills them in.
    """
    if table.sparse is None:
        return table
    zeros = np.broadcast_to(0.0, table.rows)
    with collector_paused():
        columns = [Column(name, "number", zeros) for name in table.sparse.column_names()]
    for position, column in zip(table.sparse.others, table.columns, strict=True):
        columns.insert(position, column)
    return replace(table, columns=columns)


class _UnnamedColumns(Sequence[Column]):
    """The columns of a sparse table that has no names, each placeholder made when it is asked for.

    A file of a few bytes may have a million of them.
    """

    def __init__(self, table: Table, sparse: SparseColumns) -> None:
        self._sparse, self._zeros = sparse, np.broadcast_to(0.0, table.rows)
        self._others = dict(zip(sparse.others, table.columns, strict=True))
        self._positions = range(sparse.matrix.shape[1] + len(sparse.others))

    def __len__(self) -> int:
        return len(self._positions)

    def __getitem__(self, position: Any) -> Any:
        position = self._positions[position]
        if position in self._others:
            return self._others[position]
        index = self._sparse.first_index + position - bisect(self._sparse.others, position)
        return Column(f"x{index}", "number", self._zeros)


def with_sparse_columns_on_demand(table: Table) -> Table:
    """Does what `with_sparse_columns` does, for a caller that only reads some of the columns."""
    if table.sparse is None or table.sparse.names or table.named:
        return with_sparse_columns(table)
    return replace(table, columns=cast(list[Column], _UnnamedColumns(table, table.sparse)))


def load_columns(table: Table, positions: Iterable[int]) -> None:
    """Gives any placeholders among the columns at `positions` their real cells, in place."""
    for position in positions:
        if table.sparse and position not in table.sparse.others:
            table.columns[position].numbers = _gather(table, [position]).toarray()[:, 0]


def _gather(table: Table, positions: Sequence[int]) -> Any:
    """Returns the columns at `positions` as a CSR matrix. Position -1 is a column of zeros."""
    from scipy.sparse import csr_array, hstack

    assert table.sparse is not None
    matrix, others, wanted = table.sparse.matrix, table.sparse.others, np.asarray(positions)
    in_matrix = wanted - np.searchsorted(others, wanted)
    outside = np.array([-1, *others])
    added = outside[np.isin(outside, wanted)].tolist()
    if not added and np.array_equal(in_matrix, np.arange(matrix.shape[1])):
        return matrix
    blocks = [matrix]
    for position in added:
        in_matrix[wanted == position] = matrix.shape[1] + len(blocks) - 1
        cells = np.zeros(table.rows) if position < 0 else numbers_of(table, position)
        blocks.append(csr_array(cells[:, None]))
    return checked_rows(hstack(blocks, "csr")[:, in_matrix])


def _find_empty_cells(
    table: Table, positions: Sequence[int], points: Any, missing: str
) -> tuple[np.ndarray, list[int]]:
    """Does what `find_empty_cells` does, for sparse rows.

    Only a stored NaN is an empty cell. A cell that is not stored is 0.
    """
    rows_with_empty, values = np.zeros(table.rows, bool), points.data
    cells = np.flatnonzero(~np.isfinite(values))
    rows, columns = np.searchsorted(points.indptr, cells, "right") - 1, points.indices[cells]
    for j in columns[np.isinf(values[cells]) | (missing == "error")][:1].tolist():
        find_empty_cells(
            table, [positions[j]], points[:, [j]].toarray(), missing
        )  # It refuses the cell.
    rows_with_empty[rows] = True
    return rows_with_empty, [positions[j] for j in np.unique(columns).tolist()]


def _column_means(points: Any) -> np.ndarray:
    """Returns the mean of each column's non-empty cells, unstored zeros included, or 0 if none."""
    empty, (rows, columns) = np.isnan(points.data), points.shape
    counts = rows - np.bincount(points.indices[empty], minlength=columns)
    totals = np.bincount(points.indices, np.where(empty, 0, points.data), columns)
    return totals / np.maximum(counts, 1)


def _filled(points: Any, values: Sequence[float] | np.ndarray) -> Any:
    """Returns a copy of the points in which each stored NaN has its column's entry in `values`."""
    points, empty = points.copy(), np.isnan(points.data)
    points.data[empty] = np.asarray(values)[points.indices[empty]]
    return checked_rows(points)


def label_positions(table: Table) -> list[int]:
    """Returns the positions of a LIBSVM file's `label` and `qid`, which by default are left out."""
    return table.sparse.others if table.sparse and not table.named else []
