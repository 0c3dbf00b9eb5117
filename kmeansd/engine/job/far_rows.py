"""Finds a handful of far rows that would take a center from the rest."""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.job.choosing_k.stable import FINEST_K, LEAST_ROWS, LEAST_SHARE
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.refinements.inliers import CLEARLY_FAR
from kmeansd.engine.refinements.rough import rough_centers
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.blas import single_threaded_blas
from kmeansd.engine.runtime.control import Control

# This runs before a job is accepted, so it must be quick whatever the job's k and rows.
PROBED_ROWS, MOST_PROBED_K, PROBES = 4096, 32, 3
# More than this are no handful.
MOST_FAR_ROWS, MOST_FAR_SHARE = 1000, 0.05
# A cluster with more than this share of the mean size, or of the mean weight, has earned a center.
EARNED = 0.2
# A far row's neighbors lie within this share of its way to a center.
NEARBY = 1 / 3


class Bulk(NamedTuple):
    """Where most rows are."""

    centers: Floats
    usual: float  # the squared distance to a center that few of their rows exceed
    spread: float  # the centers' variance

    def far(self, squared: Floats) -> np.ndarray:
        """Returns a mask of the squared distances that are large for a cluster and for all rows."""
        return squared > max(CLEARLY_FAR**2 * self.usual, self.spread)


def count_far_rows(prepared: PreparedData, control: Control) -> int:
    """Returns how many rows to set aside so that no center goes to a few far ones, or 0."""
    objective = ALGORITHMS[prepared.options.algorithm[0]].objective
    with single_threaded_blas():
        far, bulk = far_rows(prepared.points(objective, control), prepared.options)
    count = np.count_nonzero(far)
    if bulk and len(prepared.weightless):  # Far ones among them use up `outlier_fraction` too.
        weightless = prepared.weightless_points(objective, control)
        count += np.count_nonzero(bulk.far(nearest(weightless, bulk.centers)[1]))
    return int(count)


def far_rows(points: PointSet, options: Options) -> tuple[np.ndarray, Bulk | None]:
    """Returns a mask of the dense rows to set aside and, if there are any, what they are far from.

    It clusters a sample and looks for a center that went to such rows. It then looks again without
    those that it found, since they may have hidden others.
    """
    k = min(options.k_max, FINEST_K) if options.k == "auto" else min(max(options.ks), MOST_PROBED_K)
    most = min(MOST_FAR_ROWS, np.ceil(MOST_FAR_SHARE * points.rows))
    aside, found, rng = np.zeros(points.rows, bool), None, np.random.default_rng(options.seed)
    for _ in range(PROBES):
        centers = _probe(points, ~aside, k, rng)
        labels, squared = nearest(points, centers)
        small = _small(labels[~aside], points.weights[~aside], len(centers))
        if small.all() or not small.any():
            break
        usual = np.quantile(squared[~aside & ~small[labels]], 1 - LEAST_SHARE)
        bulk = Bulk(centers[~small], float(usual), float(centers[~small].var(axis=0).sum()))
        strays = _strays(points, bulk) & ~aside
        mostly_strays = np.bincount(labels, 2.0 * strays - ~aside, len(centers)) > 0
        if not (small & mostly_strays).any() or np.count_nonzero(aside | strays) > most:
            break
        aside, found = aside | strays, bulk
    return aside, found


def _probe(points: PointSet, kept: np.ndarray, k: int, rng: np.random.Generator) -> Floats:
    """Returns rough centers for the `kept` rows, or for a sample that has the far ones too."""
    if points.rows <= PROBED_ROWS:
        return rough_centers(points.subset(np.flatnonzero(kept)), k, rng)
    squared = points.squared_distances(points.mean) * kept
    mass = kept + squared / (squared.mean() or 1)
    return rough_centers(points.sample(rng, PROBED_ROWS, mass), k, rng)


def _small(labels: Ints, weights: Floats, k: int) -> np.ndarray:
    """Returns a mask of the clusters that have little of the rows, and little of the weight."""
    rows = min(EARNED * len(labels) / k, max(LEAST_SHARE * len(labels), LEAST_ROWS))
    few = np.bincount(labels, minlength=k) <= max(rows, 1)
    light = np.bincount(labels, weights, k) <= max(EARNED / k * weights.sum(), np.median(weights))
    return few & light


def _strays(points: PointSet, bulk: Bulk) -> np.ndarray:
    """Returns a mask of the rows that are far from the bulk, with too few neighbors for a group."""
    squared = nearest(points, bulk.centers)[1]
    far = np.flatnonzero(bulk.far(squared))
    far = far[np.argsort(-squared[far], kind="stable")[:MOST_FAR_ROWS]]
    rows = points.take(far) - points.mean
    lengths = (rows**2).sum(axis=1)
    between = lengths + lengths[:, None] - 2 * rows @ rows.T
    reach = np.maximum(NEARBY**2 * squared[far], 2 * bulk.usual)
    strays = np.zeros(points.rows, bool)
    strays[far] = (between <= reach[:, None]).sum(axis=1) < LEAST_ROWS
    return strays
