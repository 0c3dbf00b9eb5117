"""The directions along which a cluster spreads most."""

import math

import numpy as np

from kmeansd.engine.inits.support.clusters import Cluster
from kmeansd.engine.inits.support.ties import ROUNDING, first_greatest
from kmeansd.engine.runtime.arrays import Floats

# The scatter matrix is formed if there are few columns, or a modest number and at least four times
# as many rows. Otherwise the axis is found by Lanczos's method.
FEW_COLUMNS = 64
MAX_MATRIX_COLUMNS = 512
MAX_LANCZOS_STEPS = 64
LANCZOS_RESIDUAL = 1e-10
# With more columns than this, a rough axis takes only ROUGH_STEPS of Lanczos's method.
ROUGH_COLUMNS = 64
ROUGH_STEPS = 5


def widest_column(cluster: Cluster) -> Floats:
    """Returns a float64 copy of the cluster's values in its column of greatest variance."""
    values = cluster.points.array[:, first_greatest(cluster.scatter)][cluster.rows]
    return np.asarray(values, dtype=np.float64)


def principal_axis(cluster: Cluster) -> Floats:
    """Returns the unit vector along which the cluster varies most. Its largest entry is positive.

    Where several directions are as good, as in a square grid, the choice depends on the set of rows
    alone and not on their order.
    """
    rows, columns = len(cluster.rows), cluster.points.columns
    if cluster.sse == 0:
        return np.eye(1, columns)[0]
    if columns <= FEW_COLUMNS or columns <= min(MAX_MATRIX_COLUMNS, rows // 4):
        values, vectors = np.linalg.eigh(cluster.sum(lambda block: block.T @ block) / cluster.sse)
        best = vectors[:, values.searchsorted(values[-1] * (1 - ROUNDING)) :]
    else:
        best = _lanczos(cluster)[:, None]
    # The columns of `best` span the directions that are equally good. Of those, take the one that
    # is nearest to the axis of some column of the data.
    squared_cosines = np.vecdot(best, best)
    nearest_column = first_greatest(squared_cosines)
    return best.dot(best[nearest_column]) / math.sqrt(squared_cosines[nearest_column])


def rough_axis(cluster: Cluster) -> Floats:
    """Returns a direction that is near enough to the principal axis to cut along.

    It costs only a few passes over the rows.
    """
    if cluster.points.columns <= ROUGH_COLUMNS:
        return principal_axis(cluster)
    return _lanczos(cluster, ROUGH_STEPS)


def _lanczos(cluster: Cluster, max_steps: int = MAX_LANCZOS_STEPS) -> Floats:
    """Returns the principal axis, or the best estimate after `max_steps`, by Lanczos's method.

    It needs only products with the rows, and no matrix of columns by columns. ARPACK is not used
    because it would restart at random on a cluster of low rank, and so break ties by rounding
    error.
    """

    def scatter_times(vector: Floats) -> Floats:
        return cluster.scatter_times(vector) / cluster.sse

    # Any fixed vector will do that is not orthogonal to the answer.
    first = np.empty(cluster.points.columns)
    np.random.default_rng(0).standard_normal(out=first)
    residual = scatter_times(first)
    steps = min(max_steps, len(cluster.rows))
    basis = np.empty((steps, len(residual)))
    reduced = np.zeros((steps, steps))
    for step in range(steps):
        basis[step] = residual / np.linalg.norm(residual)
        known = basis[: step + 1]
        residual = scatter_times(basis[step])
        reduced[step, : step + 1] = known @ residual
        for _ in range(2):  # the second pass removes what rounding left of the first
            residual -= (known @ residual) @ known
        values, vectors = np.linalg.eigh(reduced[: step + 1, : step + 1])
        if np.linalg.norm(residual) * abs(vectors[-1, -1]) <= LANCZOS_RESIDUAL * values[-1]:
            break
    return vectors[:, -1] @ known
