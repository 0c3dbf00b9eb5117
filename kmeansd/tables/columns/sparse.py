"""From a table with sparse columns to the rows of a job, or of `predict`. They stay sparse."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kmeansd.base.collector import collector_paused
from kmeansd.base.sparse import checked_rows
from kmeansd.tables.columns.matrix import column_means, filled, find_gaps, gather, numbers_of
from kmeansd.tables.table import Column, Table


class CellSteps(NamedTuple):
    """The steps of choosing columns that depend on how the cells are stored."""

    gather: Callable[..., Any]
    find_gaps: Callable[..., tuple[np.ndarray, list[int]]]
    column_means: Callable[..., np.ndarray]
    filled: Callable[..., Any]


def steps_for(table: Table) -> CellSteps:
    if table.sparse:
        return CellSteps(_gather, _find_gaps, _column_means, _filled)
    return CellSteps(gather, find_gaps, column_means, filled)


def with_sparse_columns(table: Table) -> Table:
    """The table with a `Column` for each sparse one too, to be found by name or position.

    Their `numbers` are not their cells, until `load_columns` has been asked for them.
    """
    if table.sparse is None:
        return table
    zeros = np.broadcast_to(0.0, table.rows)
    with collector_paused():
        columns = [Column(name, "number", zeros) for name in table.sparse.column_names()]
    for position, column in zip(table.sparse.others, table.columns, strict=True):
        columns.insert(position, column)
    return replace(table, columns=columns)


def load_columns(table: Table, positions: Iterable[int]) -> None:
    for position in positions:
        if table.sparse and position not in table.sparse.others:
            table.columns[position].numbers = _gather(table, [position]).toarray()[:, 0]


def _gather(table: Table, positions: Sequence[int]) -> Any:
    """A position of -1 gives a column of zeros."""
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


def _find_gaps(
    table: Table, positions: Sequence[int], points: Any, missing: str
) -> tuple[np.ndarray, list[int]]:
    """A cell that is not stored is 0, and a stored NaN is empty."""
    gap_rows, values = np.zeros(table.rows, bool), points.data
    cells = np.flatnonzero(~np.isfinite(values))
    rows, columns = np.searchsorted(points.indptr, cells, "right") - 1, points.indices[cells]
    for j in columns[np.isinf(values[cells]) | (missing == "error")][:1].tolist():
        find_gaps(table, [positions[j]], points[:, [j]].toarray(), missing)  # It refuses the cell.
    gap_rows[rows] = True
    return gap_rows, [positions[j] for j in np.unique(columns).tolist()]


def _column_means(points: Any) -> np.ndarray:
    empty, (rows, columns) = np.isnan(points.data), points.shape
    counts = rows - np.bincount(points.indices[empty], minlength=columns)
    totals = np.bincount(points.indices, np.where(empty, 0, points.data), columns)
    return totals / np.maximum(counts, 1)


def _filled(points: Any, values: Sequence[float] | np.ndarray) -> Any:
    points, empty = points.copy(), np.isnan(points.data)
    points.data[empty] = np.asarray(values)[points.indices[empty]]
    return checked_rows(points)


def label_positions(table: Table) -> list[int]:
    """Those of a LIBSVM file's `label` and `qid`, which are not clustered unasked."""
    return table.sparse.others if table.sparse and not table.named else []
