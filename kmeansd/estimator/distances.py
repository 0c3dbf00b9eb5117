"""Computes the distance from every row to every center, for `KMeans.transform`.

The engine itself needs only the distance to the nearest.
"""

import numpy as np
from scipy.spatial.distance import cdist

from kmeansd import engine
from kmeansd.engine.points.point_set import BLOCK_CELLS, PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats

# A squared distance under this share of the row's squared length has lost too many digits to
# cancellation, and is computed again directly.
_INEXACT = 1e-6


def distances_to_all(points: PointSet, codebook: engine.Codebook) -> Floats:
    """Returns the (rows, k) distances from encoded rows to the centers, in the rows' precision.

    They are in the codebook's metric, so a row's smallest is its entry in a result's `distances`.
    """
    distances = np.empty((points.rows, len(codebook.centers)), points.dtype)
    if codebook.metric == "manhattan":
        for span, block in points.blocks():
            distances[span] = cdist(block, codebook.centers, "cityblock")
        return distances
    sparse = points.matrix if isinstance(points, SparsePoints) else None
    origin = codebook.centers.mean(axis=0) if sparse is None else np.zeros(points.columns)
    centers = np.ascontiguousarray((codebook.centers - origin).T)
    center_squares = np.square(centers).sum(axis=0)
    step = max(64, BLOCK_CELLS // max(len(codebook.centers), points.columns * (sparse is None)))
    for start in range(0, points.rows, step):
        span = slice(start, start + step)
        block = points.take(span) - origin if sparse is None else sparse[span].astype(np.float64)
        row_squares = (block * block).sum(axis=1)[:, None]
        squared = row_squares + center_squares - 2 * (block @ centers)
        inexact = squared < _INEXACT * row_squares
        for center in np.flatnonzero(inexact.any(axis=0)):
            rows = np.flatnonzero(inexact[:, center])
            near = points.with_rows(start + rows, None)
            squared[rows, center] = near.squared_distances(codebook.centers[center])
        distances[span] = squared / 2 if codebook.metric == "cosine" else np.sqrt(squared)
    return distances
