"""Decides which k to try: k grows by a ratio, and then the gaps around the best are halved."""

import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.job.choosing_k.sample import Sample
from kmeansd.engine.job.choosing_k.structure import Verdict
from kmeansd.engine.refinements.rough import ROUGHLY, rough_centers
from kmeansd.engine.runtime.arrays import Floats, Ints

# This many of the smallest values of k are all tried. The silhouette may choose among them.
SMALLEST_KS = 7
GROWTH = math.sqrt(2)
# k always grows this far, since at a lower k many clusters can look like none, or a few.
LEAST_REACH = 128
# Past that, it grows only while the evidence is rising or undecided, and while the sample has this
# many rows for each cluster.
ROWS_A_CLUSTER_TO_GROW = 16
# What cutting one Gaussian in two does to the evidence. Evenly spread rows stay above it.
CUT_GAUSSIAN = -math.log(2) - math.log(1 - 2 / math.pi) / 2


class Trial(NamedTuple):
    """The sample, clustered at one k."""

    k: int
    labels: Ints
    verdict: Verdict
    seconds: float


def try_ks(sample: Sample, ks: range, seed: int) -> dict[int, Trial]:
    """Clusters the sample at as many of `ks` as it takes to find the best. Returns the trials by k.

    The first k is always tried, even if the time budget is spent.
    """
    control, trials = sample.points.control, dict[int, Trial]()
    most = max(ks[0], min(ks[-1], sample.distinct, sample.observations // 2))
    k: int | None = ks[0]
    while k is not None and not (trials and control.out_of_time()):
        trials[k] = try_k(sample, k, seed)
        for merged in _mergers(sample, trials[k]):
            if merged.k in ks:
                trials[merged.k] = max(trials.get(merged.k, merged), merged, key=_merit)
        control.advance(1 - 0.93 ** len(trials))  # How many it will take is not known.
        verdicts = {k: trials[k].verdict for k in sorted(trials)}
        larger, gap = _next_larger(verdicts, most, sample.observations), _next_gap(verdicts)
        k = (larger or gap) if max(trials) < LEAST_REACH else (gap or larger)
    return dict(sorted(trials.items()))


def best_k(verdicts: dict[int, Verdict], eligible: Callable[[Verdict], bool]) -> int | None:
    """Returns the k with the most evidence among those whose verdict is eligible, or None."""
    ks = [k for k, verdict in verdicts.items() if eligible(verdict)]
    return max(ks, key=lambda k: verdicts[k].evidence, default=None)


def is_separated(verdict: Verdict) -> bool:
    return verdict.separated


def _merit(trial: Trial) -> tuple[bool, float]:
    """Returns a key by which the better of two trials at one k is the greater."""
    return trial.verdict.separated, trial.verdict.evidence


def is_promising(verdict: Verdict) -> bool:
    """Returns whether a verdict suggests that the true k is near: some evidence, and some valleys.

    A k a little off the true one splits or merges a few clusters, and leaves most valleys.
    """
    return verdict.evidence > 0 and verdict.valley < 1


def _next_larger(verdicts: dict[int, Verdict], most: int, rows: int) -> int | None:
    """Returns the next k to try above all those tried, or None if there is no reason to go on."""
    last = max(verdicts)
    if last >= LEAST_REACH:
        still_rising = 2 * (best_k(verdicts, is_promising) or 0) > last
        undecided = not best_k(verdicts, is_separated) and verdicts[last].evidence > CUT_GAUSSIAN
        if not (still_rising or undecided) or last * ROWS_A_CLUSTER_TO_GROW > rows:
            return None
    larger = last + 1 if len(verdicts) < SMALLEST_KS else math.ceil(last * GROWTH)
    return min(larger, most) if last < most else None


def _next_gap(verdicts: dict[int, Verdict]) -> int | None:
    """Returns the k in the middle of the wider untried range beside a leading k, or None."""
    ks = list(verdicts)
    for leader in filter(None, (best_k(verdicts, test) for test in (is_promising, is_separated))):
        position = ks.index(leader)
        farther = max(ks[max(position - 1, 0) : position + 2], key=lambda k: abs(k - leader))
        if abs(farther - leader) > 1:
            return (leader + farther) // 2
    return None


def try_k(sample: Sample, k: int, seed: int) -> Trial:
    """Clusters the sample roughly at this k, and returns the trial with its verdict."""
    started, rng = time.perf_counter(), np.random.default_rng(seed)
    return _judged(sample, rough_centers(sample.narrow, k, rng), started)


def _mergers(sample: Sample, trial: Trial) -> Iterator[Trial]:
    """Yields trials with fewer clusters, made by merging neighbors for as long as the evidence
    rises.

    It merges the neighbors that have no valley between them, or else the pair with the shallowest.
    The SSE may gain more from cutting a large cluster than from parting a small one from its
    neighbor. Too many centers find the small one, and merging takes back the cuts.
    """
    from scipy.sparse import coo_array, csgraph

    while is_promising(verdict := trial.verdict):
        started = time.perf_counter()
        pairs = verdict.joined if len(verdict.joined) else verdict.closest
        graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(trial.k, trial.k))
        k, groups = csgraph.connected_components(graph, directed=False)
        means, weights = sample.narrow.means(groups[trial.labels], k)
        merged = _judged(sample, means[weights > 0], started)
        if merged.verdict.evidence <= verdict.evidence:
            return
        yield (trial := merged)


def _judged(sample: Sample, centers: Floats, started: float) -> Trial:
    """Runs Lloyd's algorithm roughly from `centers`, and returns the trial with its verdict."""
    labels = lloyd(sample.narrow, centers, ROUGHLY).labels
    seconds = time.perf_counter() - started
    return Trial(len(centers), labels, sample.verdict(labels), seconds)
