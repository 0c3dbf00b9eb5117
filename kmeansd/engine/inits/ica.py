"""Onoda's method: the rows that point most nearly along the independent components."""

import numpy as np

from kmeansd.engine.inits.support.clusters import Cluster
from kmeansd.engine.inits.support.registry import register
from kmeansd.engine.inits.support.sorts import MERGES_ROWS
from kmeansd.engine.inits.support.ties import ROUNDING, first_greatest
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats

MAX_ITERATIONS = 100
ICA_TOLERANCE = 1e-6  # FastICA ends once each component's cosine with its last is this near 1.
# More components would make one decomposition, which a cancel cannot interrupt, take too long.
MAX_COMPONENTS = 256
_SPARE_AXES = 32  # Subspace iteration converges sooner with more axes than are wanted.
_SUBSPACE_ITERATIONS = 10


@register(
    "onoda-ica",
    family="sorting",
    source="Onoda et al. 2012",
    summary="For each independent component, the row at the least angle to it.",
    deterministic=True,
    complexity="O(N D (log N + k × iterations))",
    alternative="pca-part",
    **MERGES_ROWS,
)
def onoda_ica(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    points = merge_duplicates(points)
    whole = Cluster.of(points)
    if whole.sse == 0:
        return whole.mean[None]
    components = _independent_components(whole, min(k, MAX_COMPONENTS))
    lengths = np.sqrt(points.squared_distances(whole.mean))
    lengths[lengths == 0] = np.inf
    chosen: list[int] = []
    for direction in np.concatenate([components, -components])[:k]:
        cosines = whole.project(direction) / lengths
        cosines[chosen] = -np.inf
        chosen.append(first_greatest(cosines))
    return points.take(chosen)


def _independent_components(whole: Cluster, count: int) -> Floats:
    """Returns up to `count` independent components, as (components, columns), the longest first.

    Each is a direction in the data's space, and points to its longer tail. The method is FastICA
    (Hyvärinen 1999), symmetric, with the log cosh contrast.
    """
    axes, deviations = _principal_axes(whole, count)
    points, shares = whole.points, whole.weights / whole.weight
    whitening = axes / deviations
    # Start from an arbitrary but fixed rotation, because FastICA stalls if it starts on the
    # principal axes of symmetric data.
    rotation = _nearest_rotation(np.random.default_rng(0).standard_normal((len(deviations),) * 2))
    for _ in range(MAX_ITERATIONS):
        moved = np.zeros_like(rotation)
        for span, block in points.blocks():
            white = (block - whole.mean) @ whitening
            pulls = np.tanh(white @ rotation)
            moved += white.T @ (pulls * shares[span, None])
            moved -= rotation * (shares[span] @ (1 - pulls**2))
        before, rotation = rotation, _nearest_rotation(moved)
        if np.abs((before * rotation).sum(axis=0)).min() > 1 - ICA_TOLERANCE:
            break

    skews = np.array([shares @ whole.project(source) ** 3 for source in (whitening @ rotation).T])
    directions = ((axes * deviations) @ rotation * np.where(skews < -ROUNDING, -1, 1)).T
    return directions[np.argsort(-np.linalg.norm(directions, axis=1), kind="stable")]


def _principal_axes(whole: Cluster, count: int) -> tuple[Floats, Floats]:
    """Returns up to `count` principal axes, as columns, and the standard deviation along each.

    Axes with next to no variance are left out. On wide rows they are found by subspace iteration.
    """

    def scatter_times(basis: Floats) -> Floats:
        return whole.sum(lambda block: block.T @ (block @ basis)) / whole.sse

    columns, width = whole.points.columns, min(count, len(whole.rows)) + _SPARE_AXES
    if columns <= width:
        basis = np.eye(columns)
    else:
        basis = np.random.default_rng(0).standard_normal((columns, width))
        for _ in range(_SUBSPACE_ITERATIONS):
            basis = np.linalg.qr(scatter_times(basis)).Q
    shares, vectors = np.linalg.eigh(basis.T @ scatter_times(basis))
    leading = np.flatnonzero(shares > 1e-12)[::-1][:count]
    return basis @ vectors[:, leading], np.sqrt(shares[leading] * whole.sse / whole.weight)


def _nearest_rotation(matrix: Floats) -> Floats:
    """Returns the orthogonal matrix that is nearest to `matrix`."""
    left, _, right = np.linalg.svd(matrix)
    return left @ right
