"""`k=auto` under `select_by=auto`: k is chosen on a sample, and the job's runs are at that k."""

import math
import time
from dataclasses import dataclass
from typing import Any, Literal

from kmeansd.engine.job.choosing_k.stable import FINEST_K, MeasuredRun, StableSearch
from kmeansd.engine.job.choosing_k.structure import Verdict
from kmeansd.engine.job.choosing_k.survey import SAME_EVIDENCE, Survey, Tried
from kmeansd.engine.job.choosing_k.topics import best_topic_count
from kmeansd.engine.job.choosing_k.trials import SMALLEST_KS, best_k, is_promising, is_separated
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.runtime.control import Control

# Where nothing is separated, more clusters must raise the silhouette by more than this share.
SAME_SILHOUETTE = 0.1
# Over this, Kaufman and Rousseeuw (1990) read a silhouette as a reasonable structure. Gaps that
# give less may be only a coarse split.
FAIR_SILHOUETTE = 0.5

_COARSER_WITH_GAPS = "It is coarser, and has gaps between all its clusters."


@dataclass(frozen=True)
class KChoice:
    """The k that was chosen, what chose it, the others worth a look, and every k that was tried."""

    k: int
    by: Literal["evidence", "stability", "silhouette"]
    second: int | None  # under `evidence`, a k that has nearly as good a claim
    alternatives: dict[int, str]  # each with its reason
    rows: int  # in the sample
    tried: dict[int, Tried]
    stabilities: dict[int, float | None]  # of each resampled k's least stable cluster
    run: MeasuredRun | None  # the one that showed k to be stable
    seconds: float

    @property
    def separated(self) -> bool:
        return self.tried[self.k].verdict.separated

    def to_dict(self) -> dict[str, Any]:
        others = [{"k": k, "reason": reason} for k, reason in sorted(self.alternatives.items())]
        return {"by": self.by, "second": self.second, "alternatives": others, "rows": self.rows}


def choose_k(prepared: PreparedData, control: Control) -> KChoice:
    """Clusters a sample at several k, and chooses the separated one that has the most evidence.

    If there is none, or it is only a coarse split, it chooses the finest division that is stable.
    Failing both, it chooses a small k by the silhouette. For texts the silhouette always chooses.
    """
    options, started = prepared.options, time.perf_counter()
    survey = Survey(prepared, control)
    if options.of_texts:
        return _choose_topics(survey, started)
    gapped = best_k(survey.verdicts, is_separated)
    ks = _ks_to_resample(options, survey.tried, gapped)
    survey.try_also(ks)
    tried, verdicts = survey.tried, survey.verdicts
    # Cutting a round cluster loses evidence, so clusters that have no more in them stay whole.
    least = (1 + SAME_EVIDENCE) * verdicts[gapped].evidence if gapped else -math.inf
    finer = {k: own.evidence for k, own in verdicts.items() if k in ks and own.evidence > least}
    search = StableSearch(prepared, survey.sample.narrow, finer, control)

    by: Literal["evidence", "stability", "silhouette"]
    stable, second = next(filter(search.holds, search.stable_ks()), None), None
    # Where one cluster is allowed, rows without gaps are one, however stably they divide.
    if stable and (gapped or options.k_min > 1):
        best, by = stable, "stability"
        others = {
            _smallest_that_serves(tried): "It is the least k with about the best silhouette.",
            next(search.stable_ks(most=(best + 1) // 2), None): "It is coarser, and stable too.",
            gapped: _COARSER_WITH_GAPS,
        }
    elif gapped:
        best, by = gapped, "evidence"
        second = _second(verdicts, best, survey.sample.observations)
        halves = {k: verdict for k, verdict in verdicts.items() if 2 * k <= best}
        others = {best_k(halves, is_separated): _COARSER_WITH_GAPS, second: "It is a close second."}
    else:
        best, by = _smallest_that_serves(tried), "silhouette"
        others = {stable: "It is the finest division that is stable."}
    return KChoice(
        k=best,
        by=by,
        second=second,
        alternatives={k: reason for k, reason in others.items() if k and k not in (1, best)},
        rows=len(survey.sample.rows),
        tried=tried,
        stabilities=search.stabilities,
        run=search.run_at(best),
        seconds=time.perf_counter() - started,
    )


def _choose_topics(survey: Survey, started: float) -> KChoice:
    """Chooses the number of topics, with the best coarser and finer ones as alternatives."""
    best = best_topic_count(verdicts := survey.verdicts)
    others = {
        "It is the best with at most half as many topics.": range(2, best // 2 + 1),
        "It is the best with two to four times as many topics.": range(2 * best, 4 * best + 1),
    }
    alternatives = {
        max(tried, key=lambda k: verdicts[k].evidence): reason
        for reason, ks in others.items()
        if (tried := [k for k in verdicts if k in ks])
    }
    return KChoice(
        k=best,
        by="silhouette",
        second=None,
        alternatives=alternatives,
        rows=len(survey.sample.rows),
        tried=survey.tried,
        stabilities={},
        run=None,
        seconds=time.perf_counter() - started,
    )


def _ks_to_resample(options: Options, tried: dict[int, Tried], gapped: int | None) -> range:
    """Returns the k that stability may choose among, given the best separated k, if there is one.

    There are none under limits, which the sample's clusters do not keep to.
    """
    limited = options.size_limits or options.load_limits
    if limited or (gapped and tried[gapped].silhouette > FAIR_SILHOUETTE):
        return range(0)
    return range(max(options.k_min, (gapped or 1) + 1), min(max(tried), FINEST_K) + 1)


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
