"""Scores how unusual rows are.

A row's *remoteness* is its distance to the nearest center, plus a toll if that cluster is small.
Distance alone would miss a clump of odd rows, which gets a center of its own (He, Xu and Deng
2003). The very smallest clusters do not count as centers at all. A *score* is the remoteness over a
threshold.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kmeansd.engine.codebook import Codebook
from kmeansd.engine.details import records
from kmeansd.engine.details.left_out import without_its_pull, without_its_spread
from kmeansd.engine.details.runner_up import runners_up
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control

# The most of the rows that the clusters which are left out may hold together.
MOST_LEFT_OUT = 0.01
# The toll, in standard deviations of the rows' distances, for each factor of e by which a cluster
# is smaller than the average one.
TOLL = 1.5
# The threshold where the fitted rows lie on their centers. It is above rounding error.
LEAST_THRESHOLD = 1e-9


@dataclass(frozen=True, eq=False)
class Scorer:
    """What it takes to score rows, beside a codebook. Its fields are stored under these names."""

    clusters: Ints  # those that rows are measured to
    tolls: Floats  # (clusters,); at least one is 0
    threshold: float

    @classmethod
    def fit(
        cls,
        codebook: Codebook,
        sizes: Ints,
        rows: Floats,
        labels: Ints,
        unusual_fraction: float,
        control: Control,
    ) -> "Scorer":
        """Returns the scorer under which that fraction of rows like these would score over 1.

        `rows` are a sample of the fitted rows, with their `labels`. `sizes` count all of them.
        """
        rising = np.argsort(sizes, kind="stable")
        left_out = np.cumsum(sizes[rising]) <= min(unusual_fraction, MOST_LEFT_OUT) * sizes.sum()
        clusters = np.sort(rising[~left_out])
        kept = _only(codebook, clusters)
        nearest, distances = kept.predict(rows, control=control)
        spread = distances[distances <= np.quantile(distances, 1 - MOST_LEFT_OUT)].std()
        tolls = TOLL * spread * np.log(np.maximum(1, sizes.mean() / sizes[clusters]))

        # The threshold is set by where each row would stand had it been left out of the fit.
        is_member, total = clusters[nearest] == labels, int(sizes.sum())
        seconds, second_distances = runners_up(kept, rows, nearest, control)
        second_distances = without_its_spread(kept, rows, seconds, second_distances, total, control)
        as_new = without_its_spread(kept, rows, nearest, distances, total, control)
        as_new = without_its_pull(codebook, as_new, sizes[labels], nearest, is_member)
        nearest = np.where(second_distances < as_new, seconds, nearest)
        remoteness = np.nan_to_num(np.fmin(as_new, second_distances)) + tolls[nearest]
        threshold = np.quantile(remoteness, 1 - unusual_fraction, method="inverted_cdf")
        scale = float(np.clip(np.abs(codebook.centers).max() or 1, 1e-140, 1))
        return cls(clusters, tolls, max(float(threshold), LEAST_THRESHOLD * scale))

    def scores(self, codebook: Codebook, rows: Floats, control: Control) -> tuple[Floats, Ints]:
        """Returns each row's score, and the center against which to explain it.

        That is the nearest of `clusters`. But if its toll is much of the score, the row is
        odd for being there, and it is the nearest that has no toll.
        """
        nearest, distances = _only(codebook, self.clusters).predict(rows, control=control)
        tolls, references = self.tolls[nearest], self.clusters[nearest]
        with np.errstate(over="ignore"):
            scores = np.minimum((distances + tolls) / self.threshold, records.LARGEST)
        if len(clumped := np.flatnonzero((scores > 1) & (tolls > distances / 2))):
            large = self.clusters[self.tolls == 0]
            nearest, _ = _only(codebook, large).predict(rows[clumped], control=control)
            references[clumped] = large[nearest]
        return scores, references

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "clusters": self.clusters.tolist(), "tolls": self.tolls.tolist()}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any], k: int) -> "Scorer":
        """Reads a record. Raises ValueError if it is not that of a scorer for k clusters."""
        clusters = records.positions("clusters", record["clusters"], k)
        tolls = records.numbers("tolls", record["tolls"], clusters.shape, 0)
        if tolls.all():
            raise ValueError("One of the baseline's `tolls` must be 0.")
        return cls(clusters, tolls, records.number("threshold", record["threshold"], 1e-300))


def _only(codebook: Codebook, clusters: Ints) -> Codebook:
    """Returns the codebook with only these clusters, which it numbers from 0."""
    if len(clusters) == len(codebook.centers):
        return codebook
    return replace(codebook, centers=codebook.centers[clusters])
