"""Estimates how far each fitted row would be from the centers, had it been left out of the fit.

A fitted row has pulled its center toward itself, and has widened the spreads by which its own cells
are scaled. No new row has done either, so new rows lie farther out than the fitted ones.
"""

from collections.abc import Iterator

import numpy as np

from kmeansd.base.sparse import is_sparse
from kmeansd.engine.codebook import Codebook
from kmeansd.engine.details.batches import encoded_batches
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

# The most by which leaving a row out is taken to narrow a column. With no bound, one wild cell in a
# small table would set a threshold that no row could reach.
MOST_NARROWING = 10.0


def without_its_spread(
    codebook: Codebook,
    rows: Floats,
    clusters: Ints,
    distances: Floats,
    total: int,
    control: Control,
) -> Floats:
    """Returns the rows' `distances` to their `clusters`, with each scaled by the other rows alone.

    `rows` are a sample of `total` fitted ones. This matters where a few rows make up most of a
    column's spread. It is exact for z-scores, and close for min-max.
    """
    if not codebook.scaling or codebook.encoder.unit_rows or is_sparse(rows) or total < 3:
        return distances
    numbers = slice(len(codebook.attributes.numbers) if codebook.attributes else None)

    def batches() -> Iterator[tuple[slice, Floats]]:
        for batch, points in encoded_batches(codebook, rows, control):
            yield batch, points.take(slice(None))[:, numbers].astype(float)

    moments = sum(np.array([cells.sum(axis=0), (cells**2).sum(axis=0)]) for _, cells in batches())
    means, mean_squares = np.divide(moments, len(rows))
    variances = np.where(mean_squares > means**2, mean_squares - means**2, np.inf)
    power, added = 1 if codebook.metric == "manhattan" else 2, np.empty(len(rows))
    for batch, cells in batches():
        # The share of its column's variance that remains without each cell.
        remains = (1 - (cells - means) ** 2 / variances / (total - 1)) * total / (total - 1)
        stretches = np.maximum(remains, MOST_NARROWING**-2) ** (-power / 2)
        stretches[remains < 1e-6] = 0  # The column would be constant, and count for nothing.
        costs = np.abs(cells - codebook.centers[clusters[batch], numbers]) ** power
        added[batch] = (costs * (stretches - 1)).sum(axis=1)
    return np.maximum(0, distances**power + added) ** (1 / power)


def without_its_pull(
    codebook: Codebook, distances: Floats, sizes: Ints, nearest: Ints, is_member: np.ndarray
) -> Floats:
    """Returns each row's distance to where its nearest center would be without that row.

    `sizes` are those of the rows' clusters. This is exact for a mean, and close for a median or a
    mode. A row that is alone in its cluster gets NaN, and one that is no member keeps its distance.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        moved = distances * sizes / (sizes - 1)
        if codebook.metric == "cosine":
            # A center is the direction of its rows' sum, whose length is the sum of their cosines.
            cosines = 1 - distances
            means = np.bincount(nearest, cosines * is_member) / np.bincount(nearest, is_member)
            length = sizes * means[nearest]
            moved = 1 - (length * cosines - 1) / np.sqrt(length**2 - 2 * length * cosines + 1)
    return np.where(is_member, np.where(sizes > 1, moved, np.nan), distances)
