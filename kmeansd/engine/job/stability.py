"""Measures whether other rows like these would give the same clusters (Hennig 2007)."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from kmeansd.engine.algorithms import Algorithm
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.job.arrangement import arranged
from kmeansd.engine.job.choosing_k.sample import thinned
from kmeansd.engine.job.options import Candidate, Options
from kmeansd.engine.points.duplicates import distinct_rows
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.refinements.rough import rough_centers
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.blas import single_threaded_blas

RESAMPLES = 20
# From this mean overlap up, Hennig reads a cluster as stable.
STABLE = 0.75
RESAMPLED_ROWS, RESAMPLED_ROWS_A_CLUSTER = 4096, 32
_NEARLY = Stopping(100, 1e-5)

# Puts a resample's centers in their places, for fixed centers or a list of limits.
Arrange = Callable[[PointSet, Floats], Floats]


def stability_of(
    points: PointSet, clustering: Clustering, options: Options, candidate: Candidate
) -> Floats:
    """Returns each cluster's mean overlap with its best match over the resamples.

    It is NaN for a cluster that has no row in any. Outliers are left out, and the time budget does
    not apply: a search that was cut short would make the clusters look unstable.
    """
    control = points.control.quiet()
    control.deadline = None
    points, labels, k = points.under(control), clustering.labels, len(clustering.centers)
    if len(clustering.outliers):
        points, labels = points.subset(clustering.inliers), labels[clustering.inliers]
    if not options.size_limits:  # Limits are set for this many rows, and would not suit fewer.
        rows, points = rows_to_resample(points, k, options.seed)
        labels = labels[rows]
    algorithm = options.algorithm_of(candidate, trimmed=False)
    arrange = None
    if options.fixed_count or options.listed_limits:
        fixed = clustering.centers[: options.fixed_count] if options.fixed_count else None
        arrange = partial(arranged, options=options, fixed=fixed, search=None)
    with single_threaded_blas():
        found = overlaps(points, labels, clustering.centers, algorithm, options.seed, arrange)
        return mean_overlaps(list(itertools.islice(found, RESAMPLES)))


def rows_to_resample(points: PointSet, k: int, seed: int) -> tuple[Ints, PointSet]:
    """Returns the numbers of the rows that resamples are drawn from, and those rows."""
    size = max(RESAMPLED_ROWS, RESAMPLED_ROWS_A_CLUSTER * k)
    return thinned(points, size, np.random.default_rng(seed))


def overlaps(
    points: PointSet,
    labels: Ints,
    centers: Floats,
    algorithm: Algorithm,
    seed: int,
    arrange: Arrange | None = None,
) -> Iterator[Floats]:
    """Yields, for one bootstrap resample after another, each cluster's overlap with its best match.

    A row that is drawn twice is clustered twice, and counts once in the overlap.
    """
    k = len(centers)
    for number in itertools.count():
        rng = np.random.default_rng([seed, number])
        drawn = np.sort(rng.integers(points.rows, size=points.rows))
        resample = points.subset(drawn)
        resample.weightless_rows = points.weightless_rows
        rows, firsts = np.unique(drawn, return_index=True)
        again = cluster_afresh(resample, k, algorithm, rng, arrange)
        if len(again.centers) == k:
            # Where the known centers lead lower, it was the search that failed, and not the rows.
            known = algorithm.run(resample, centers.copy(), _NEARLY, rng)
            again = min(again, known, key=lambda each: each.objective)
        yield best_overlaps(labels[rows], again.labels[firsts], points.weights[rows], k)


def cluster_afresh(
    points: PointSet,
    k: int,
    algorithm: Algorithm,
    rng: np.random.Generator,
    arrange: Arrange | None = None,
) -> Clustering:
    """Returns the clustering from a quick search and then the algorithm.

    A start from the job's own centers alone would make any division look stable.
    """
    if (distinct := distinct_rows(points, k)) is None:
        centers = rough_centers(points, k, rng)
    elif arrange:
        centers = np.resize(distinct, (k, points.columns))
    else:
        return algorithm.run_on_few_rows(points, distinct, k, None, _NEARLY)
    centers = arrange(points, centers) if arrange else centers
    return algorithm.run(points, centers, _NEARLY, rng)


def best_overlaps(labels: Ints, others: Ints, weights: Floats, k: int) -> Floats:
    """Returns each cluster's greatest Jaccard index with one of `others`, or NaN if it is empty."""
    pairs, pair_of_row = np.unique(labels.astype(np.int64) * k + others, return_inverse=True)
    own, other = np.divmod(pairs, k)
    shared = np.bincount(pair_of_row, weights)
    either = np.bincount(own, shared)[own] + np.bincount(other, shared)[other] - shared
    best = np.full(k, np.nan)
    np.fmax.at(best, own, np.minimum(shared / either, 1))
    return best


def mean_overlaps(found: list[Floats]) -> Floats:
    """Returns each cluster's mean over the resamples that had a row of it, or NaN if none had."""
    with np.errstate(invalid="ignore"):
        return np.nansum(found, axis=0) / np.isfinite(found).sum(axis=0)
