"""Looks for the finest division that another sample would give again (Dolnicar and Leisch 2010)."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.job.choosing_k.sample import MOST_JUDGED_ROWS
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.run import execute_run
from kmeansd.engine.job.stability import (
    RESAMPLES,
    STABLE,
    cluster_afresh,
    mean_overlaps,
    overlaps,
    rows_to_resample,
    stability_of,
)
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

# More clusters than this are more than people can name and act on.
FINEST_K = 12
# A smaller cluster is not worth a center, and a few rows stay together in any resample.
LEAST_SHARE, LEAST_ROWS = 0.02, 8
# Resamples share the accidents of their rows, so that round noise often reaches STABLE. A division
# that has no evidence must reach this.
HIGHLY_STABLE = 0.9
FIRST_RESAMPLES = 4
# A k is settled once its mean is this far from the bar, over the root of the resamples so far.
# That is two standard errors for a cluster that is only just stable.
CLEAR_MARGIN = 0.4


class Division:
    """The sample's k-means clusters at one k, resampled only as often as a question takes."""

    def __init__(self, points: PointSet, k: int, seed: int) -> None:
        lloyd = ALGORITHMS["lloyd"]
        whole = cluster_afresh(points, k, lloyd, np.random.default_rng(seed))
        self._more = overlaps(points, whole.labels, whole.centers, lloyd, seed)
        self._found: list[Floats] = []
        if _all_large(points, whole.labels, k):
            self._found += itertools.islice(self._more, FIRST_RESAMPLES)

    @property
    def stability(self) -> float | None:
        """That of its least stable cluster so far, or None if a cluster is too small."""
        return _least(mean_overlaps(self._found) if self._found else None)

    def reaches(self, enough: float) -> bool:
        """Returns whether each cluster has that stability. It resamples until that is clear."""
        while (stability := self.stability) is not None:
            count = len(self._found)
            if count == RESAMPLES or abs(stability - enough) > CLEAR_MARGIN / math.sqrt(count):
                return stability >= enough
            self._found.append(next(self._more))
        return False


class MeasuredRun(NamedTuple):
    """The centers of a job's first run at some k, and its clusters' stability."""

    centers: Floats
    stability: Floats


class StableSearch:
    """Finds which k are stable, of those whose `evidence` is given. `points` is their sample."""

    def __init__(
        self, prepared: PreparedData, points: PointSet, evidence: dict[int, float], control: Control
    ) -> None:
        self._prepared, self._control, seed = prepared, control.quiet(), prepared.options.seed
        _, points = rows_to_resample(points, FINEST_K, seed)
        self._enough = {k: STABLE if own > 0 else HIGHLY_STABLE for k, own in evidence.items()}
        self._divisions = {
            k: Division(points, k, seed) for k in evidence if not control.out_of_time()
        }
        self._runs: dict[int, MeasuredRun | None] = {}  # None where a cluster was too small

    @property
    def stabilities(self) -> dict[int, float | None]:
        """Each k's least stability of a cluster, or None where a cluster is too small."""
        of_runs = {k: _least(run and run.stability) for k, run in self._runs.items()}
        return {k: each.stability for k, each in self._divisions.items()} | of_runs

    def run_at(self, k: int) -> MeasuredRun | None:
        return self._runs.get(k)

    def stable_ks(self, most: int = FINEST_K) -> Iterator[int]:
        """Yields each k up to `most` that divides the sample stably, the largest first."""
        ks = sorted((k for k in self._divisions if k <= most), reverse=True)
        return (k for k in ks if self._divisions[k].reaches(self._enough[k]))

    def holds(self, k: int) -> bool:
        """Returns whether the job's own run at this k is stable too. It may find other clusters.

        A run that is dear is not made twice, and the sample is then taken at its word.
        """
        prepared = self._prepared.at_k(k)
        options, run = prepared.options, prepared.options.runs[0]
        points = prepared.points(options.algorithm_of(run.candidate).objective, self._control)
        dear = options.search_of(run.candidate.init).follows or options.time_budget_seconds
        if dear or points.rows > MOST_JUDGED_ROWS:
            return True
        clustering, _ = execute_run(prepared, run, self._control)
        self._runs[k] = None
        if _all_large(points, clustering.labels, k):
            stability = stability_of(points, clustering, options, run.candidate)
            self._runs[k] = MeasuredRun(clustering.centers, stability)
        return (self.stabilities[k] or 0) >= self._enough[k]


def _least(stability: Floats | None) -> float | None:
    return None if stability is None else float(np.nanmin(stability))


def _all_large(points: PointSet, labels: Ints, k: int) -> bool:
    """Returns whether each of k clusters has enough of the rows and of their weight."""
    weights = np.bincount(labels, points.weights, k)
    enough_rows = np.bincount(labels, minlength=k).min() >= LEAST_ROWS
    return bool(enough_rows and weights.min() >= LEAST_SHARE * weights.sum())
