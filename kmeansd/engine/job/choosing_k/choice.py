"""`k=auto` under `select_by=auto`: k is chosen on a sample, and the job's runs are at that k."""

import math
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.job.choosing_k.sample import Sample, thinned
from kmeansd.engine.job.choosing_k.structure import Verdict
from kmeansd.engine.job.choosing_k.trials import (
    SMALLEST_KS,
    Trial,
    best_k,
    is_promising,
    is_separated,
    try_ks,
)
from kmeansd.engine.job.options import Candidate
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.run import measure
from kmeansd.engine.job.stats import RunStats
from kmeansd.engine.measures import Partition
from kmeansd.engine.measures.silhouette import pair_distances
from kmeansd.engine.points.categorical import CategoricalPoints
from kmeansd.engine.refinements.inliers import likely_inliers
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.scaling import project_centers

# The rows that each tried k is measured on. The silhouette's time is quadratic in their number.
MEASURED_ROWS = 2048
# Where nothing is separated, more clusters must raise the silhouette by more than this share.
SAME_SILHOUETTE = 0.1
# Up to this, Kaufman and Rousseeuw (1990) read a silhouette as no substantial structure.
LOW_SILHOUETTE = 0.25
# With categories, twice the clusters must raise the silhouette, or the evidence by this share.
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


@dataclass(frozen=True)
class KChoice:
    """The k that was chosen, a `second` that has nearly as good a claim, and every k that was
    tried.
    """

    k: int
    second: int | None
    rows: int  # in the sample
    tried: dict[int, Tried]
    seconds: float

    @property
    def separated(self) -> bool:
        return self.tried[self.k].verdict.separated

    def to_dict(self) -> dict[str, Any]:
        by = "evidence" if self.separated else "silhouette"
        return {"by": by, "second": self.second, "rows": self.rows}


def choose_k(prepared: PreparedData, control: Control) -> KChoice:
    """Clusters a sample at several k, and chooses the separated one that has the most evidence.

    If no k gives separated clusters, it chooses a small one by the silhouette.
    """
    options, rng = prepared.options, np.random.default_rng(prepared.options.seed)
    started, objective = time.perf_counter(), ALGORITHMS[options.algorithm[0]].objective
    points, classes = prepared.points(objective, control), prepared.classes
    if options.outlier_fraction:
        # Every k must be judged on the same rows.
        k = min(math.isqrt(points.rows), MOST_CLUSTERS_TO_TRIM_BY)
        inliers = likely_inliers(points.under(control.quiet()), k, options.outlier_fraction, rng)
        points, classes = points.subset(inliers), None if classes is None else classes[inliers]
    sample = Sample(points, rng)
    trials = try_ks(sample, range(options.k_min, options.k_max + 1), options.seed)

    few, measured = thinned(sample.points, MEASURED_ROWS, rng)
    classes = None if classes is None else classes[sample.rows[few]]
    true_centers = prepared.given_centers("true_centers", objective)
    pairs = pair_distances(measured)

    def describe(k: int, trial: Trial) -> Tried:
        """Computes a trial's SSE and measures, for the result's table of candidates."""
        rows, labels = sample.points, trial.labels
        centers = rows.means(labels, trial.k)[0]
        centers = project_centers(rows, centers)
        squared = rows.squared_distances(centers, labels)
        whole = objective_of_means(rows).clustering(rows, centers, labels, squared)
        partition = Partition(measured, centers, labels[few], squared[few], classes, true_centers)
        partition.pair_distances = pairs
        stats = RunStats(
            run=0,
            sse=whole.sse,
            initial_sse=whole.sse,
            objective=whole.objective,
            iterations=0,
            converged=True,
            init_seconds=0,
            seconds=trial.seconds,
            metrics=measure(partition, options),
            warnings=[],
        )
        candidate = Candidate(k, "auto", "spherical" if rows.unit_sphere else "lloyd")
        return Tried(candidate, trial.verdict, stats)

    tried = {k: describe(k, trial) for k, trial in trials.items()}
    if isinstance(points, CategoricalPoints):
        for k, each in tried.items():
            tried[k] = each._replace(verdict=each.verdict._replace(diffuse=_is_diffuse(k, tried)))
    verdicts = {k: each.verdict for k, each in tried.items()}
    if best := best_k(verdicts, is_separated):
        second = _second(verdicts, best, sample.observations)
    else:
        best, second = _smallest_that_serves(tried), None
    return KChoice(best, second, len(sample.rows), tried, time.perf_counter() - started)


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


def _second(verdicts: dict[int, Verdict], best: int, rows: int) -> int | None:
    """Returns the runner-up to the best k, or None.

    That is the nearest k that either has more evidence but shallow valleys, or is smaller, is
    separated and has about as much evidence.
    """
    evidence = verdicts[best].evidence
    # One more cluster moves the rows of about two, and the log odds of each by about 1.
    standard_error = math.sqrt(2 * rows / best) / rows
    close = [
        k
        for k, verdict in verdicts.items()
        if k != best and k <= 2 * best and is_promising(verdict) and not verdict.diffuse
        if verdict.evidence > evidence - 2 * standard_error * (verdict.separated and k < best)
    ]
    return min(close, key=lambda k: abs(k - best), default=None)


def _smallest_that_serves(tried: dict[int, Tried]) -> int:
    """Returns the smallest k whose silhouette is close to the best among the first few k."""
    first = min(tried)
    scores = {k: tried[k].silhouette for k in tried if k < first + SMALLEST_KS}
    enough = (best := max(scores.values())) - SAME_SILHOUETTE * abs(best)
    return min(k for k, score in scores.items() if score >= enough or k == 1)
