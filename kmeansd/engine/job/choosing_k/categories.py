"""The evidence for clusters in rows that have categories."""

import numpy as np

from kmeansd.engine.job.choosing_k.structure import ClusterShape, Judge, partition_cost
from kmeansd.engine.runtime.arrays import Floats, Ints

# Jeffreys' prior on a category's shares: half a row for each value.
PRIOR_ROWS = 0.5


class CategoryJudge(Judge):
    """A judge for rows with categories, which counts each as one draw from its cluster's shares.

    The model is that of Biernacki, Celeux and Govaert (2010). Taken for Gaussians, the indicator
    columns would reward a split by any category at all.
    """

    def __init__(
        self, rows: Floats, weights: Floats, observations: int, numbers: Floats | None, codes: Ints
    ) -> None:
        """Takes the rows whole, and also apart: blurred `numbers`, and `codes` as (categories,
        rows).
        """
        super().__init__(rows, weights, observations)
        self._numbers = None if numbers is None else Judge(numbers, weights, observations)
        self._codes = [np.unique(own, return_inverse=True)[1] for own in codes]

    def gain(self, labels: Ints, clusters: list[ClusterShape]) -> float:
        if self._numbers:
            gain = self._numbers.gain(labels, self._numbers.clusters(labels))
        else:
            gain = -partition_cost(clusters, self.observations)
        k = int(labels.max()) + 1
        for codes in self._codes:
            counts = np.bincount(codes * k + labels, self._weights, (codes.max() + 1) * k)
            counts = counts.reshape(-1, k)
            # Where the clusters do not differ in a category, they need not pay for shares in it.
            gain += max(0, _log_likelihood(counts) - _log_likelihood(counts.sum(axis=1)))
        return gain


def _log_likelihood(counts: Floats) -> float:
    """Returns the log likelihood of (values, clusters) counts, the shares integrated out."""
    from scipy.special import gammaln

    prior = PRIOR_ROWS * len(counts)
    of_values = gammaln(counts + PRIOR_ROWS) - gammaln(PRIOR_ROWS)
    return float(of_values.sum() - (gammaln(counts.sum(axis=0) + prior) - gammaln(prior)).sum())
