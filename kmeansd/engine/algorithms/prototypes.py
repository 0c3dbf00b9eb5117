"""Centers that have the means of the numbers and the modes of the categories."""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.assignment.empty_clusters import fill_empty_clusters
from kmeansd.engine.points.categorical import CategoricalPoints
from kmeansd.engine.runtime.arrays import Floats, Ints

# The least gain for which a center changes a value, as a share of the cost. A smaller one may be
# rounding error, and two such changes could undo each other for ever.
_LEAST_GAIN = 1e-12


class Nearest(NamedTuple):
    """Each row's nearest prototype, and its costs at the nearest two."""

    labels: Ints  # (rows,)
    costs: Floats  # (rows,)
    second_costs: Floats  # (rows,): at the second nearest center
    cost: float  # of all rows, by weight


class Prototypes:
    """The centers of k-prototypes, held as the means of the numbers and a code for each category.

    In this form a row is measured without reading its many indicator columns of 0.
    """

    def __init__(self, points: CategoricalPoints, centers: Floats) -> None:
        self.points, self.indicators, self.k = points, points.indicators, len(centers)
        self.numbers, self.codes = points.parts()
        self.sizes = [span.stop - span.start for span in self.indicators.spans]
        self.means = np.array(centers[:, : self.indicators.spans[0].start])  # (k, numbers)
        self.modes = np.maximum(self.indicators.codes(centers), 0)  # (categories, k)

    def centers(self) -> Floats:
        """Returns the centers as encoded rows, with an indicator column for each value."""
        centers = np.zeros((self.k, self.points.columns))
        centers[:, : self.means.shape[1]] = self.means
        for span, modes in zip(self.indicators.spans, self.modes, strict=True):
            centers[np.arange(self.k), span.start + modes] = self.indicators.height
        return centers

    def costs_at(self, center: int) -> Floats:
        """Returns every row's cost at one center."""
        self.points.control.check()
        mismatches = (self.codes != self.modes[:, center, None]).sum(axis=0, dtype=np.int16)
        costs = mismatches * float(self.indicators.weight)
        if self.numbers:
            costs += self.numbers.squared_distances(self.means[center])
        return costs

    def nearest(self) -> Nearest:
        labels, least = np.zeros(self.points.rows, np.int32), self.costs_at(0)
        second = np.full(self.points.rows, np.inf)
        for center in range(1, self.k):
            costs = self.costs_at(center)
            np.putmask(labels, costs < least, center)
            np.minimum(second, np.maximum(least, costs), out=second)
            np.minimum(least, costs, out=least)
        return Nearest(labels, least, second, float(self.points.weigh(least).sum()))

    def move_to_modes(self, found: Nearest) -> None:
        """Moves each center to its cluster's means and modes. In a tie, a mode stays."""
        labels = found.labels.copy()
        fill_empty_clusters(self.points, labels, found.costs, np.arange(self.k))
        if self.numbers:
            means, weights = self.numbers.means(labels, self.k)
            self.means[weights > 0] = means[weights > 0]
        row_weights = self.points.given_weights
        clusters, labels = np.arange(self.k), labels.astype(np.intp)
        for codes, modes, size in zip(self.codes, self.modes, self.sizes, strict=True):
            counts = np.bincount(labels * size + codes, row_weights, self.k * size)
            counts = counts.reshape(self.k, size)
            beaten = counts.max(axis=1) > counts[clusters, modes]
            modes[beaten] = counts.argmax(axis=1)[beaten]

    def change_values(self, found: Nearest) -> bool:
        """Lets each center in turn change the one category's value that gains most, if any gains.

        Returns whether any center changed.
        """
        changed = False
        for center in range(self.k):
            gain, category, value = self._best_change(center, found)
            if gain > _LEAST_GAIN * found.cost:
                self.modes[category, center], changed = value, True
                found = self.nearest()
        return changed

    def _best_change(self, center: int, found: Nearest) -> tuple[float, int, int]:
        """Returns the gain, the category and the value of this center's best change of one value.

        Rows with the value that it gives up cost one mismatch more, and those with the value that
        it takes cost one less. But no row costs more than it would at another center.
        """
        weight = self.indicators.weight
        elsewhere = np.where(found.labels == center, found.second_costs, found.costs)
        margins = elsewhere - self.costs_at(center)
        rows = np.flatnonzero(margins > -weight)
        margins, weights = margins[rows], self.points.weights[rows]
        losses = np.clip(margins, 0, weight) * weights
        gains = np.minimum(margins + weight, weight) * weights
        best = (0.0, 0, 0)
        for category, size in enumerate(self.sizes):
            codes, mode = self.codes[category, rows], self.modes[category, center]
            net = np.bincount(codes, gains, size) - losses[codes == mode].sum()
            net[mode] = 0
            if net.max() > best[0]:
                best = (net.max(), category, int(net.argmax()))
        return best
