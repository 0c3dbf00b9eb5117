"""Tries several k on a sample of a job's rows, and keeps what was found at each."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.algorithms.trimmed import outlier_count
from kmeansd.engine.job.choosing_k.sample import Sample, thinned
from kmeansd.engine.job.choosing_k.structure import Verdict
from kmeansd.engine.job.choosing_k.topics import try_topic_ks
from kmeansd.engine.job.choosing_k.trials import Trial, try_k, try_ks
from kmeansd.engine.job.far_rows import far_rows
from kmeansd.engine.job.options import Candidate, Options
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.run import measure
from kmeansd.engine.job.stats import RunStats
from kmeansd.engine.measures import Partition
from kmeansd.engine.measures.silhouette import pair_distances
from kmeansd.engine.points.categorical import CategoricalPoints
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.refinements.inliers import likely_inliers
from kmeansd.engine.runtime.arrays import Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.scaling import project_centers

# The rows that each tried k is measured on. The silhouette's time is quadratic in their number.
MEASURED_ROWS = 2048
# Up to this, Kaufman and Rousseeuw (1990) read a silhouette as no substantial structure.
LOW_SILHOUETTE = 0.25
# More clusters that raise the evidence by no more than this share have not raised it.
SAME_EVIDENCE = 0.1
MOST_CLUSTERS_TO_TRIM_BY = 64


class Tried(NamedTuple):
    """What was found at one k: the verdict on its clusters, and its figures."""

    candidate: Candidate
    verdict: Verdict
    stats: RunStats  # estimated from the sample

    @property
    def silhouette(self) -> float:
        return self.stats.metrics["silhouette"] or 0


class Survey:
    """A sample of a job's rows, and in `tried` what was found at each k, from the least up."""

    def __init__(self, prepared: PreparedData, control: Control) -> None:
        """Tries as many k as it takes to find the separated one that has the most evidence."""
        self._options = options = prepared.options
        rng = np.random.default_rng(options.seed)
        objective = ALGORITHMS[options.algorithm[0]].objective
        points, classes = prepared.points(objective, control), prepared.classes
        if options.outlier_fraction:  # Every k must be judged on the same rows.
            inliers = _inliers(points.under(control.quiet()), options, rng)
            points, classes = points.subset(inliers), None if classes is None else classes[inliers]
        self.sample = sample = Sample(points, rng, judged=not options.of_texts)
        search = try_topic_ks if options.of_texts else try_ks
        trials = search(sample, range(options.k_min, options.k_max + 1), options.seed)

        self._few, self._measured = thinned(sample.points, MEASURED_ROWS, rng)
        self._classes = None if classes is None else classes[sample.rows[self._few]]
        self._true_centers = prepared.given_centers("true_centers", objective)
        self._pairs = pair_distances(self._measured) if options.measures else None
        self.tried: dict[int, Tried] = {}
        self._add(trials)

    @property
    def verdicts(self) -> dict[int, Verdict]:
        return {k: each.verdict for k, each in self.tried.items()}

    def try_also(self, ks: Iterable[int]) -> None:
        """Tries those of `ks` that were passed over, for as long as the time budget lasts."""
        control, seed = self.sample.points.control, self._options.seed
        new = (k for k in ks if k not in self.tried and not control.out_of_time())
        self._add({k: try_k(self.sample, k, seed) for k in new})

    def _add(self, trials: dict[int, Trial]) -> None:
        tried = self.tried | {k: self._describe(k, trial) for k, trial in trials.items()}
        if isinstance(self.sample.points, CategoricalPoints):
            for k, each in tried.items():
                verdict = each.verdict._replace(diffuse=_is_diffuse(k, tried))
                tried[k] = each._replace(verdict=verdict)
        self.tried = dict(sorted(tried.items()))

    def _describe(self, k: int, trial: Trial) -> Tried:
        """Computes a trial's SSE and measures, for the result's table of candidates."""
        rows, labels, few = self.sample.points, trial.labels, self._few
        centers = rows.means(labels, trial.k)[0]
        centers = project_centers(rows, centers)
        squared = rows.squared_distances(centers, labels)
        whole = objective_of_means(rows).clustering(rows, centers, labels, squared)
        partition = Partition(
            self._measured, centers, labels[few], squared[few], self._classes, self._true_centers
        )
        partition.pair_distances = self._pairs
        stats = RunStats(
            run=0,
            sse=whole.sse,
            initial_sse=whole.sse,
            objective=whole.objective,
            iterations=0,
            converged=True,
            init_seconds=0,
            seconds=trial.seconds,
            metrics=measure(partition, self._options),
            warnings=[],
        )
        candidate = Candidate(k, "auto", "spherical" if rows.unit_sphere else "lloyd")
        return Tried(candidate, trial.verdict, stats)


def _inliers(points: PointSet, options: Options, rng: np.random.Generator) -> Ints:
    """Returns the numbers of the rows that `outlier_fraction` is likely to keep at any k.

    A handful of far rows goes first. If they lie close together, many centers would spare them one.
    """
    rows, fraction = np.arange(points.rows), options.outlier_fraction
    if isinstance(points, DensePoints):
        far, _ = far_rows(points, options)
        left = outlier_count(points.rows, fraction) - np.count_nonzero(far)
        if far.any() and left >= 0:
            rows = rows[~far]
            points, fraction = points.subset(rows), left / len(rows)
    k = min(math.isqrt(points.rows), MOST_CLUSTERS_TO_TRIM_BY)
    return rows[likely_inliers(points, k, fraction, rng)] if fraction else rows


def _is_diffuse(k: int, tried: dict[int, Tried]) -> bool:
    """Returns whether, on rows with categories, a smaller k with a higher silhouette does as well.

    Categories leave gaps wherever they are cut, and related ones give evidence for each common
    combination. So gaps and evidence alone would choose too large a k.
    """
    own = tried[k]
    tighter = [j for j in tried if j < k and tried[j].silhouette > own.silhouette]
    if own.silhouette <= LOW_SILHOUETTE:
        return bool(tighter)
    enough = (1 - SAME_EVIDENCE) * own.verdict.evidence
    return any(2 * j <= k and tried[j].verdict.evidence >= enough for j in tighter)
