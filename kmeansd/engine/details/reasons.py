"""Finds the columns that account for most of a row's distance from a center."""

from collections.abc import Iterator

import numpy as np

from kmeansd.base import globe
from kmeansd.base.attributes import UNSEEN
from kmeansd.engine.codebook import Codebook
from kmeansd.engine.details.batches import encoded_batches
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

MOST_REASONS = 3
# A column is a reason if it adds more to the distance than this share of what the strongest does.
LEAST_SHARE = 0.1


def reasons_for(
    codebook: Codebook, rows: Floats, clusters: Ints, control: Control
) -> Iterator[list[int]]:
    """Yields, for each row, the positions of the columns that most set it apart from the center of
    its entry in `clusters`. The strongest comes first.
    """
    for batch, points in encoded_batches(codebook, rows, control):
        if isinstance(points, SparsePoints):
            yield from _sparse_reasons(codebook, points, clusters[batch])
            continue
        for span, block in points.blocks():
            centers = codebook.centers[clusters[batch][span]]
            parts = _parts(codebook, block - centers)
            if codebook.attributes:
                parts = _by_attribute(codebook, parts, rows[batch][span], centers)
            yield from _strongest(parts)


def _parts(codebook: Codebook, gaps: Floats) -> Floats:
    """Returns what each gap between a cell and a center adds to the row's cost."""
    return np.abs(gaps) if codebook.metric == "manhattan" else gaps**2


def _strongest(parts: Floats) -> list[list[int]]:
    """Returns the positions of the greatest parts in each row."""
    order = np.argsort(-parts, axis=1, kind="stable")[:, :MOST_REASONS]
    greatest = np.take_along_axis(parts, order, axis=1)
    counts = (greatest > LEAST_SHARE * greatest[:, :1]).sum(axis=1)
    return [own[:count] for own, count in zip(order.tolist(), counts.tolist(), strict=True)]


def _by_attribute(codebook: Codebook, parts: Floats, rows: Floats, centers: Floats) -> Floats:
    """Turns the parts of the encoded columns into those of the rows' own columns."""
    attributes = codebook.attributes
    assert attributes
    count = len(attributes.numbers)
    columns = [parts[:, :count]]
    if attributes.geo:
        # The location's part is shared by how far the row lies to the north, and to the east.
        own = rows[:, count : count + 2]
        gaps = own - codebook.encoder.decode_centers(centers)[:, count : count + 2]
        gaps[:, 1] = globe.wrapped(gaps[:, 1]) * np.cos(np.radians(own[:, 0]))
        bearings = np.arctan2(gaps[:, 1], gaps[:, 0])
        shares = np.column_stack([np.cos(bearings), np.sin(bearings)]) ** 2
        columns.append(shares * parts[:, count : count + 3].sum(axis=1, keepdims=True))
    if spans := attributes.spans(count + 3 * bool(attributes.geo)):
        # An unseen value has no column, where any other would have had this gap.
        lacking = _parts(codebook, np.sqrt(attributes.category_weight / 2))
        sums = np.add.reduceat(parts, [span.start for span in spans], axis=1)
        columns.append(sums + lacking * (attributes.codes(rows) == UNSEEN))
    return np.hstack(columns)


def _sparse_reasons(codebook: Codebook, points: SparsePoints, clusters: Ints) -> list[list[int]]:
    """Does the work of `reasons_for` in a time that follows the cells which the rows store.

    Of the columns that a row lacks, only those in which its center is greatest can be reasons.
    """
    matrix, reasons = points.matrix, [list[int]()] * points.rows
    for cluster in np.unique(clusters):
        points.control.check()
        center = codebook.centers[cluster]
        falling = np.argsort(-np.abs(center), kind="stable")
        for row in np.flatnonzero(clusters == cluster):
            cells = slice(matrix.indptr[row], matrix.indptr[row + 1])
            stored = matrix.indices[cells]
            columns = np.union1d(stored, falling[: len(stored) + MOST_REASONS])
            gaps = center[columns]
            gaps[np.searchsorted(columns, stored)] -= matrix.data[cells]
            reasons[row] = columns[_strongest(_parts(codebook, gaps)[None])[0]].tolist()
    return reasons
