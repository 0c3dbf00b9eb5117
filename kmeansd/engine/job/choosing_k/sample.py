"""The rows on which k is chosen: not many, dense, and not wide, whatever the job's rows are."""

from functools import singledispatch
from typing import Any

import numpy as np

from kmeansd.base.sparse import is_sparse, without_empty_columns
from kmeansd.engine.job.choosing_k.categories import CategoryJudge
from kmeansd.engine.job.choosing_k.structure import NO_CLUSTERS, Judge, Verdict, blurred
from kmeansd.engine.points.categorical import CategoricalPoints
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sampling import rows_at_fractions, stratified_fractions
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

MOST_JUDGED_ROWS = 16_384
MOST_JUDGED_CELLS = 1 << 23
FEWEST_JUDGED_ROWS = 4096  # however wide they are
MOST_JUDGED_COLUMNS = 128
POWER_ITERATIONS = 2
# Principal axes that would take more cells than this are never held all at once.
MOST_AXIS_CELLS = 1 << 22
# Copies of a row say little more than one does, unless there is hardly anything but copies.
FEWEST_OBSERVATIONS = 50


class Sample:
    """The sample on which k is chosen, with the judge of its clusterings.

    `points` holds the sampled rows, and `rows` their row numbers in the job. `narrow` holds them as
    they are clustered and judged: dense, and reduced to principal components if they are wide.
    One that is not to be `judged` has no judge, and reduces only sparse rows.
    """

    def __init__(self, points: PointSet, rng: np.random.Generator, judged: bool = True) -> None:
        self.rows, self.points = thinned(points, _sample_rows(points.columns), rng)
        self.distinct = len(set(self.points.keys(slice(None)).tolist()))
        whole, weights = not judged and isinstance(points, DensePoints), self.points.weights
        array = self.points.take(slice(None)) if whole else _narrowed(self.points, rng)
        uneven = weights if np.ptp(weights) else None
        self.narrow = DensePoints(array, uneven, points.control.quiet())
        self.observations = min(len(array), max(self.distinct, FEWEST_OBSERVATIONS))
        self._judge = self._judge_of(array, rng) if judged and _varies(array) else None

    def verdict(self, labels: Ints) -> Verdict:
        """Judges the clusters that these labels make of the sample."""
        return self._judge.verdict(labels) if self._judge else NO_CLUSTERS

    def _judge_of(self, array: Floats, rng: np.random.Generator) -> Judge:
        """Returns the judge for the sample's dense rows, which counts any categories apart."""
        judged = blurred(array, rng), self.points.weights, self.observations
        if not isinstance(self.points, CategoricalPoints):
            return Judge(*judged)
        numbers, codes = self.points.parts()
        if numbers and _varies(array := _narrowed(numbers, rng)):
            return CategoryJudge(*judged, blurred(array, rng), codes)
        return CategoryJudge(*judged, None, codes)


def thinned(points: PointSet, size: int, rng: np.random.Generator) -> tuple[Ints, PointSet]:
    """Draws at most `size` rows. Returns their numbers, and the rows weighted to stand for them
    all.
    """
    if points.rows <= size:
        return np.arange(points.rows), points
    masses = points.given_weights
    drawn = rows_at_fractions(points.rows, masses, stratified_fractions(rng, size))
    rows, counts = np.unique_counts(drawn)
    return rows, points.with_rows(rows, counts * (points.weights.sum() / size))


def sample_bytes(rows: int, columns: int, row_bytes: int) -> int:
    """Returns the memory of the sample, and of the copies that narrowing, clustering and judging it
    make. `row_bytes` is the size of one row as it is held.
    """
    rows = min(rows, _sample_rows(columns))
    narrow = 8 * rows * 8 * (min(columns, MOST_JUDGED_COLUMNS) + 8)
    if columns <= MOST_JUDGED_COLUMNS:
        return narrow
    axis_cells = min(columns * min(rows, MOST_JUDGED_COLUMNS), max(columns, MOST_AXIS_CELLS))
    return narrow + 3 * rows * row_bytes + 5 * 8 * axis_cells


def _sample_rows(columns: int) -> int:
    """Returns the most rows that the sample may have. Wider rows get fewer."""
    return min(MOST_JUDGED_ROWS, max(FEWEST_JUDGED_ROWS, MOST_JUDGED_CELLS // columns))


def _varies(rows: Floats) -> bool:
    return bool(np.ptp(rows, axis=0).any())


def _narrowed(points: PointSet, rng: np.random.Generator) -> Floats:
    """Returns the rows as a dense matrix, or their principal components if they are too wide."""
    wide = points.columns > MOST_JUDGED_COLUMNS
    return _principal_components(points, rng) if wide else points.take(slice(None))


@singledispatch
def _as_matrix(points: PointSet) -> Any:
    """Returns a copy of the rows, dense or sparse, that NumPy can multiply by."""
    return points.take(slice(None))


@_as_matrix.register
def _as_sparse_matrix(points: SparsePoints) -> Any:
    return points.matrix.astype(np.float64)


def _principal_components(points: PointSet, rng: np.random.Generator) -> Floats:
    """Returns the rows' scores on their leading principal axes.

    It uses subspace iteration (Halko et al. 2011). The rows are centered only within the products,
    so that sparse rows stay sparse.
    """
    matrix, mean = _as_matrix(points), points.mean

    def project(axes: Floats) -> Floats:
        points.control.check()
        return matrix @ axes - mean @ axes

    scores = rng.standard_normal((points.rows, min(MOST_JUDGED_COLUMNS, max(1, points.rows - 1))))
    if points.columns * scores.shape[1] > MOST_AXIS_CELLS:
        return _scores_without_axes(matrix, mean, scores, points.control)
    for _ in range(POWER_ITERATIONS + 1):
        scores = np.linalg.qr(scores).Q
        scores = project(np.linalg.qr(matrix.T @ scores - np.outer(mean, scores.sum(axis=0))).Q)
    return scores


def _scores_without_axes(matrix: Any, mean: Floats, start: Floats, control: Control) -> Floats:
    """Does the iteration of `_principal_components` from the scores `start`, on very wide rows.

    With C the centered rows and Q the orthonormal scores, the axes are CᵀQ made orthonormal. The
    rows' scores on them follow from CCᵀQ alone, which is made a few columns at a time.
    """
    if is_sparse(matrix):
        matrix, used = without_empty_columns(matrix)
        mean = mean[used]
    step = max(1, MOST_AXIS_CELLS // max(1, len(mean)))

    def there_and_back(scores: Floats) -> Floats:
        control.check()
        axes = matrix.T @ scores - np.outer(mean, scores.sum(axis=0))
        return matrix @ axes - mean @ axes

    products = start
    for _ in range(POWER_ITERATIONS + 1):
        basis = np.linalg.qr(products).Q
        blocks = np.hsplit(basis, range(step, basis.shape[1], step))
        products = np.hstack([there_and_back(block) for block in blocks])
    squares, rotation = np.linalg.eigh(basis.T @ products)
    # An axis whose length is only rounding error gets scores of 0.
    lengths = np.sqrt(np.where(squares > 1e-12 * abs(squares[-1]), squares, np.inf))
    return np.ascontiguousarray((products @ rotation / lengths)[:, ::-1])
