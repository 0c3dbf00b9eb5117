"""Takes rows a bounded number at a time: as encoded batches, or as one sample."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kmeansd.base.sparse import is_sparse
from kmeansd.engine.codebook import BATCH_CELLS, Codebook
from kmeansd.engine.points.data import CellNames
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sampling import rows_at_fractions, stratified_fractions
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

MOST_SAMPLED_ROWS, FEWEST_SAMPLED_ROWS = 20_000, 4_000


class Sample(NamedTuple):
    """Rows that count alike and stand for all."""

    positions: Ints  # among all rows; one may come more than once
    worth: float  # how many independent rows they are worth (Kish 1965)


def sample_of(points: PointSet) -> Sample:
    """Draws a sample by weight, which is the same each time. Few unweighted rows are all taken."""
    size = int(np.clip(BATCH_CELLS // points.columns, FEWEST_SAMPLED_ROWS, MOST_SAMPLED_ROWS))
    if points.rows <= size and not points.weighted:
        return Sample(np.arange(points.rows), float(points.rows))
    fractions = stratified_fractions(np.random.default_rng(0), size)
    positions = rows_at_fractions(points.rows, points.given_weights, fractions)
    return Sample(positions, size**2 / float(np.square(np.bincount(positions)).sum()))


def encoded_batches(
    codebook: Codebook, rows: Floats, control: Control
) -> Iterator[tuple[slice, PointSet]]:
    """Yields slices that cover the rows, each with its rows encoded."""
    count = rows.shape[0]
    row_cells = rows.size // max(1, count) + 1 if is_sparse(rows) else codebook.centers.shape[1]
    step = max(1, BATCH_CELLS // row_cells)
    for start in range(0, count, step):
        batch = slice(start, start + step)
        yield batch, codebook.encode(rows[batch], CellNames(), control)
