"""Decides which k to try for embedded texts, and which of them wins.

Topics overlap, so no k has gaps between all its clusters. But the silhouette by cosine has a broad
peak near the number of topics, which may be in the hundreds. For texts, that is a k's evidence.
"""

import math
import time
from collections.abc import Mapping

import numpy as np

from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.job.choosing_k.sample import Sample
from kmeansd.engine.job.choosing_k.structure import NO_CLUSTERS, Verdict
from kmeansd.engine.job.choosing_k.trials import GROWTH, LEAST_REACH, SMALLEST_KS, Trial
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.refinements.rough import ROUGHLY, grown_centers, rough_centers
from kmeansd.engine.runtime.arrays import Ints
from kmeansd.engine.scaling import to_unit_length

# With fewer texts than this for each cluster, the silhouette is that of paraphrases, not of topics.
TEXTS_A_TOPIC = 12
# Twice as many topics must raise the silhouette by this share, since broad topics hold narrow ones.
GAIN_A_DOUBLING = 0.05
MOST_TOPICS = 500  # unless `k_min` is higher
# The principal components past these are mostly wording, which flattens the peak.
COMPONENTS = 64


def try_topic_ks(sample: Sample, ks: range, seed: int) -> dict[int, Trial]:
    """Clusters the sample at the smallest of `ks`, and then at k that grow by a ratio, until they
    are well past the best. Each k starts from the centers of the one before.
    """
    control, trials, k = sample.points.control, dict[int, Trial](), ks[0]
    points = _leading_directions(sample.narrow)
    enough = min(max(sample.distinct // TEXTS_A_TOPIC, SMALLEST_KS), MOST_TOPICS)
    most = max(k, min(ks[-1], sample.distinct, sample.observations // 2, enough))
    rng, centers = np.random.default_rng(seed), None
    while k <= most and not (trials and control.out_of_time()):
        started = time.perf_counter()
        if centers is None:
            centers = rough_centers(points, k, rng)
        else:
            centers = grown_centers(points, centers, k, rng)
        labels = lloyd(points, centers, ROUGHLY).labels
        verdict = NO_CLUSTERS._replace(evidence=cosine_silhouette(points, labels))
        trials[k] = Trial(k, labels, verdict, time.perf_counter() - started)
        control.advance(k / most)
        best = best_topic_count({k: each.verdict for k, each in trials.items()})
        if k >= max(LEAST_REACH, 2 * best):
            break
        k = k + 1 if len(trials) < SMALLEST_KS else math.ceil(k * GROWTH)
    return trials


def best_topic_count(verdicts: Mapping[int, Verdict]) -> int:
    """Returns the k with the best silhouette, once that is discounted for each doubling of k."""
    return max(verdicts, key=lambda k: verdicts[k].evidence / (1 + GAIN_A_DOUBLING) ** math.log2(k))


def cosine_silhouette(points: DensePoints, labels: Ints) -> float:
    """Returns the mean silhouette of rows of length 1, under the cosine distance.

    A row's mean cosine with a cluster's rows is its product with their mean, so no pair is needed.
    """
    rows, labels = points.take(slice(None)), np.unique(labels, return_inverse=True)[1]
    sizes = np.bincount(labels)
    if len(sizes) == 1:
        return 0.0
    distances = 1 - rows @ points.means(labels.astype(np.int32), len(sizes))[0].T
    own, others = (np.arange(len(rows)), labels), sizes[labels] - 1
    inside = distances[own] * (others + 1) / np.maximum(others, 1)
    distances[own] = np.inf
    outside = distances.min(axis=1)
    scores = (outside - inside) / np.maximum(inside, outside).clip(min=1e-12)
    return float(np.average(scores * (others > 0), weights=points.weights))


def _leading_directions(points: DensePoints) -> DensePoints:
    """Returns the rows on their first principal components, scaled to length 1."""
    rows = points.take(slice(None)) - points.mean
    axes = np.linalg.eigh(rows.T @ rows).eigenvectors[:, -COMPONENTS:]
    directions = to_unit_length(rows @ axes).astype(np.float32)
    return DensePoints(directions, points.given_weights, points.control)
