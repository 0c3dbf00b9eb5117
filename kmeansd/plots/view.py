"""Works out what the clusters plot shows: a sample of the rows, in one or two dimensions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kmeansd.base.notations import Notation
from kmeansd.base.sparse import is_sparse

MAX_ROWS = 20_000
_MAX_CELLS = 4_000_000
_FEWEST_ROWS = 500
_ROWS_OF_A_MISSED_CLUSTER = 5
_EXACT_PCA_COLUMNS = 256
# Past this, a basis with a row for each column takes too long to keep orthogonal.
_VERY_WIDE_COLUMNS = 1 << 15
_BASIS_VECTORS, _ITERATIONS = 24, 7


@dataclass(frozen=True)
class View:
    """The rows and centers to draw, in the plot's coordinates, with the names of its axes."""

    points: np.ndarray
    labels: np.ndarray
    centers: np.ndarray
    axis_names: tuple[str, ...]
    sizes: np.ndarray  # of the whole clusters, not of the sample
    column_count: int  # before any projection
    # By an axis's name: the knee of its log scale, or what its numbers stand for.
    knees: Mapping[str, float] = field(default_factory=dict)
    notations: Mapping[str, Notation] = field(default_factory=dict)
    longitude: str | None = None  # the name of the axis that is one


def view_of(
    points: np.ndarray,
    labels: np.ndarray,
    centers: np.ndarray,
    columns: Sequence[str],
    transform: Callable[[np.ndarray], np.ndarray] | None,
    *,
    directions: bool = False,
    transform_rows: Callable[[Any], Any] | None = None,
) -> View:
    """Samples the rows, and returns them with the centers in one or two dimensions.

    One or two columns are shown in the data's units. More are taken by `transform` to the space in
    which they were clustered, and projected on their first two principal components.

    `directions` says that the centers are only directions, with no length. The data's units cannot
    show those, so even one or two columns are transformed. `transform_rows`, if given, replaces
    `transform` for the rows, which may be sparse, or in other units than the centers.
    """
    column_count = points.shape[1]
    sizes = np.bincount(labels, minlength=len(centers))
    cells = points.size // len(labels) + 1 if is_sparse(points) else column_count
    rows = _sample_rows(labels, sizes, min(MAX_ROWS, max(_FEWEST_ROWS, _MAX_CELLS // cells)))
    sample: Any = points[rows].astype(np.float64)
    names = tuple(str(name) for name in columns[:2])
    if transform is not None and (directions or column_count > 2):
        sample, centers = (transform_rows or transform)(sample), transform(centers)
        names = tuple(f"{name} (rows at unit length)" for name in names)
    if is_sparse(sample) and column_count <= _EXACT_PCA_COLUMNS:
        sample = sample.toarray()
    if column_count > 2:
        project = _sparse_on_principal_components if is_sparse(sample) else _on_principal_components
        sample, centers, shares = project(sample, centers)
        names = tuple(f"PC {i} ({share:.1%} of variance)" for i, share in enumerate(shares, 1))
    return View(sample, np.asarray(labels[rows]), centers, names, sizes, column_count)


def _sample_rows(labels: np.ndarray, sizes: np.ndarray, limit: int) -> np.ndarray:
    """Returns the ascending positions of the rows to draw.

    They are up to `limit` rows at random, and a few more from each cluster that those miss.
    """
    if len(labels) <= limit:
        return np.arange(len(labels))
    rows = np.random.default_rng(0).choice(len(labels), limit, replace=False)
    # A tiny cluster of outliers is often what the reader is looking for.
    missed = np.setdiff1d(np.flatnonzero(sizes), labels[rows])
    members = np.flatnonzero(np.isin(labels, missed))
    extra = [members[labels[members] == cluster][:_ROWS_OF_A_MISSED_CLUSTER] for cluster in missed]
    return np.sort(np.concatenate([rows, *extra]))


def _on_principal_components(
    points: np.ndarray, centers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Projects the points and the centers on the points' first two principal components.

    Returns both, and each component's share of the variance.
    """
    mean = points.mean(axis=0, dtype=np.float64)
    centered = points - mean
    bounded = centered / (np.abs(centered).max() or 1.0)  # Its squares cannot overflow or vanish.
    axes = _leading_axes(bounded)
    shares = np.square(bounded @ axes).sum(axis=0) / (np.square(bounded).sum() or 1.0)
    # An axis with no real variance is zeroed, or its rounding noise would fill the plot's height.
    axes[:, shares < 1e-24] = 0
    return centered @ axes, (centers - mean) @ axes, shares


def _sparse_on_principal_components(
    points: Any, centers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Does what `_on_principal_components` does, for sparse points.

    The mean is subtracted from each matrix product, since subtracting it from the rows would make
    them dense.
    """
    from scipy.sparse.linalg import aslinearoperator as operator

    if points.shape[1] > _VERY_WIDE_COLUMNS:
        # An empty column is 0 in every axis. The first few are kept so that the rows stay wide.
        used = np.union1d(points.indices, np.arange(_EXACT_PCA_COLUMNS + 1))
        points, centers = points[:, used], centers[:, used]
    unit = np.abs(points.data).max(initial=0) or 1.0
    bounded, rows = points.astype(np.float64) / unit, points.shape[0]
    mean = bounded.mean(axis=0)
    centered = operator(bounded) - operator(np.ones((rows, 1))) @ operator(mean[None])
    axes = _leading_axes(centered)
    projected, scatter = centered @ axes, np.square(bounded.data).sum() - rows * mean @ mean
    shares = np.square(projected).sum(axis=0) / (scatter if scatter > 0 else np.inf)
    return projected * unit, centers @ axes - unit * mean @ axes, np.minimum(shares, 1)


def _leading_axes(centered: Any) -> np.ndarray:
    """Returns the first two principal axes of centered rows, as the columns of a matrix.

    An axis's sign is arbitrary, so it is chosen to make the entry of largest magnitude positive.
    """
    column_count = centered.shape[1]
    if column_count <= _EXACT_PCA_COLUMNS:
        basis = np.eye(column_count)
    else:
        basis = _leading_subspace(centered)
        centered = centered @ basis
    axes = basis @ np.linalg.eigh(centered.T @ centered).eigenvectors[:, :-3:-1]
    return axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1]])


def _leading_subspace(centered: Any) -> np.ndarray:
    """Returns orthonormal columns whose span about holds the first two principal axes.

    Subspace iteration (Halko et al. 2011) spares wide data a columns × columns matrix.
    """
    rng, (row_count, column_count) = np.random.default_rng(0), centered.shape
    if column_count <= _VERY_WIDE_COLUMNS:
        basis = rng.standard_normal((column_count, _BASIS_VECTORS))
        for _ in range(_ITERATIONS):
            basis = np.linalg.qr(centered.T @ (centered @ basis)).Q
        return basis
    # The same iteration on the rows' scores, with only one vector as wide as the rows at a time.
    products = rng.standard_normal((row_count, _BASIS_VECTORS))
    for _ in range(_ITERATIONS):
        scores = np.linalg.qr(products).Q
        products = np.column_stack([centered @ (centered.T @ score) for score in scores.T])
    leading = scores @ np.linalg.eigh(scores.T @ products).eigenvectors[:, [-1, -min(2, row_count)]]
    return np.linalg.qr(centered.T @ leading).Q
