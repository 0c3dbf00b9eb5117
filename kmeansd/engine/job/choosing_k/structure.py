"""Whether a partition's clusters are really there: the evidence for them, and valleys between.

Both are needed. Skewed rows are described better by many Gaussians than by one, and yet have no
valleys. Few rows in many columns have a valley wherever they are cut, and yet give no evidence.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kmeansd.engine.runtime.arrays import Floats, Ints

# A valley is the number of rows near the midpoint of two centers, for each row near a center.
# Evenly spread rows give 1, and two like Gaussians about three standard deviations apart give this.
DEEP_VALLEY = 0.6
# No value is taken as finer than this share of its column's spread, so no variance is 0.
FINEST_STEP = 1e-4
# With these, no covariance is singular, however unequal the weights are.
LEAST_WEIGHT, RIDGE = 1e-6, 1e-12
# A center with less than this share of one observation near it has no valley to show.
NEGLIGIBLE = 0.01
_ENDS_AND_MIDDLE = np.array([[0], [0.5], [1]])


class Verdict(NamedTuple):
    """How strongly a partition shows real clusters: its evidence, and the valleys between them."""

    evidence: float  # the log odds against one Gaussian, for each row
    valley: float  # over all clusters, each with its nearest neighbor
    joined: Ints  # (pairs, 2): the neighbors that have no valley at all
    closest: Ints  # (1, 2): the neighbors that have the shallowest
    diffuse: bool = False  # its gaps may be only those between a category's values

    @property
    def separated(self) -> bool:
        """Whether there is evidence for the clusters, and a gap from each to its neighbor."""
        gaps = self.valley < DEEP_VALLEY and not len(self.joined) and not self.diffuse
        return self.evidence > 0 and gaps


NO_CLUSTERS = Verdict(0, 1, *np.empty((2, 0, 2), np.int64))


def blurred(rows: Floats, rng: np.random.Generator) -> Floats:
    """Returns the rows with each value spread at random over the step that it was rounded to.

    Otherwise the gaps between ratings or counts would pass for valleys. Constant columns are left
    out.
    """
    rows = rows[:, np.ptp(rows, axis=0) > 0]
    rows = rows - rows[0]
    rows /= np.abs(rows).max()
    gaps = np.diff(np.sort(rows, axis=0), axis=0)
    steps = np.where(gaps > 0, gaps, np.inf).min(axis=0)
    steps = np.maximum(steps, FINEST_STEP * rows.std(axis=0)).clip(min=1e-100)
    return rows + steps * (rng.random(rows.shape) - 0.5)


class Judge:
    """Judges partitions of the same blurred rows, which count as this many `observations`."""

    def __init__(self, rows: Floats, weights: Floats, observations: int) -> None:
        self.observations = observations
        weights = np.maximum(weights, LEAST_WEIGHT * weights.mean())
        self._rows, self._weights = rows, weights * (self.observations / weights.sum())
        self._whole = ClusterShape(self._rows, self._weights)
        self._cost_of_one = self._cost([self._whole])

    def clusters(self, labels: Ints) -> list["ClusterShape"]:
        """Returns the shape of each cluster that has rows."""
        order = np.argsort(labels.astype(np.min_scalar_type(labels.max())), kind="stable")
        sizes = np.bincount(labels)
        ends = sizes[sizes > 0].cumsum()[:-1]
        pieces = (np.split(each[order], ends) for each in (self._rows, self._weights))
        return list(map(ClusterShape, *pieces))

    def gain(self, labels: Ints, clusters: list["ClusterShape"]) -> float:
        """Returns the log odds for these clusters against a single one."""
        return self._cost_of_one - self._cost(clusters)

    def verdict(self, labels: Ints) -> Verdict:
        """Returns the evidence for the clusters that these labels make, and the valleys between
        them.
        """
        clusters, used = self.clusters(labels), np.flatnonzero(np.bincount(labels))
        if len(clusters) in (1, len(labels)):
            return NO_CLUSTERS
        evidence = self.gain(labels, clusters) / self.observations
        neighbors, between, at_centers = _valleys(clusters)
        valley = between.sum() / at_centers.sum() if at_centers.any() else 1
        pairs = np.column_stack([used, used[neighbors]])
        shallowest = (between / (at_centers + 1)).argmax()
        return Verdict(
            float(evidence),
            float(valley),
            pairs[between + NEGLIGIBLE >= at_centers],
            pairs[[shallowest]],
        )

    def _cost(self, clusters: list["ClusterShape"]) -> float:
        """Returns how badly these clusters describe the rows, under the best shape of covariance.

        That is minus the log of the integrated classification likelihood (Biernacki, Celeux and
        Govaert 2000).
        """
        n, k, columns = self.observations, len(clusters), self._rows.shape[1]
        sizes = np.maximum([cluster.weight for cluster in clusters], 1)
        affords_full = columns * (columns + 1) / 2 <= n - k
        costs = []
        for shape in (ClusterShape.round, ClusterShape.diagonal, ClusterShape.full)[
            : 2 + affords_full
        ]:
            total, scatters = shape(self._whole), np.array(list(map(shape, clusters)))
            # Where the clusters do not differ in a block, they need not pay for means in it.
            as_one = next(_block_costs(total[None], np.array([n]), total, n, columns))
            for apart in _block_costs(scatters, sizes, total, n, columns):
                costs.append(np.minimum(apart, as_one).sum())
        return partition_cost(clusters, n) + min(costs)


def partition_cost(clusters: list["ClusterShape"], n: int) -> float:
    """Returns the cost, in nats, of saying which cluster each of n observations is in."""
    k, sizes = len(clusters), (max(cluster.weight, 1) for cluster in clusters)
    ways = math.lgamma(n + k) - math.lgamma(k) - math.lgamma(k + 1)
    return ways - sum(math.lgamma(size + 1) for size in sizes)


def _block_costs(
    scatters: Floats, sizes: Floats, total: Floats, n: int, columns: int
) -> Iterator[Floats]:
    """Yields the cost of each block of the covariance, first if the clusters share the covariance.

    If there are rows enough, it then yields the costs if each cluster has its own. The means are
    taken to be spread as the rows are.
    """
    k, blocks, order, _ = scatters.shape
    width, parameters = columns / blocks, order * (order + 1) / 2
    half = width / order / 2
    ridge = RIDGE * total * np.eye(order)
    total, scatters = total + ridge, scatters + ridge / k
    common = half * k * _log_det(total / (n - 1)) + width / 2 * (k + np.log(sizes).sum())
    common += parameters / 2 * math.log(n)
    shared = scatters.sum(axis=0) / max(n - k, 1)
    yield common + (sizes - 1).sum() * (half * _log_det(shared) + width / 2)
    if k * blocks * parameters <= n:
        # Drawn toward the shared one, since a few rows may lie in a line by chance.
        own = (scatters + (order + 1) * shared) / (sizes + order).reshape(-1, 1, 1, 1)
        fit = (sizes - 1) @ _log_det(own) + np.einsum("kbii->b", np.linalg.solve(own, scatters))
        yield common + half * fit + parameters / 2 * np.log(sizes + order).sum()


class ClusterShape:
    """One cluster's weight, mean and scatter.

    `round`, `diagonal` and `full` give the scatter under three models of covariance, each as the
    blocks on a matrix's diagonal.
    """

    def __init__(self, rows: Floats, weights: Floats) -> None:
        self.weights, self.weight = weights, weights.sum()
        self.mean = weights @ rows / self.weight
        self.offsets = rows - self.mean
        squares = self.offsets**2
        self._by_column, self.squared = weights @ squares, squares @ np.ones(rows.shape[1])

    def round(self) -> Floats:
        return self._by_column.mean().reshape(1, 1, 1)

    def diagonal(self) -> Floats:
        return self._by_column.reshape(-1, 1, 1)

    def full(self) -> Floats:
        return ((self.offsets.T * self.weights) @ self.offsets)[None]

    def toward(self, other: "ClusterShape") -> Floats:
        """Returns the weight of its rows near its mean, near the midpoint, and near the other's
        mean.
        """
        line = other.mean - self.mean
        length, along = line @ line, self.offsets @ line
        if len(self.weights) == 1:  # It is apart if it lies well beyond all the other's rows.
            return self.weight * np.eye(3)[0 if length > 4 * other.squared.max() else 2]
        # Measure each row from the mean of the other rows. In many columns, its own pull on the
        # mean would make a valley where there is none.
        pull = self.weights / np.maximum(self.weight - self.weights, 1e-9 * self.weight)
        length = length + pull * (2 * along + pull * self.squared)
        positions = (1 + pull) * (along + pull * self.squared)
        return (np.abs(positions - _ENDS_AND_MIDDLE * length) < length / 6) @ self.weights


def _valleys(clusters: list[ClusterShape]) -> tuple[Ints, Floats, Floats]:
    """Returns each cluster's nearest neighbor, the weight midway to it, and that at the thinner
    end.
    """
    means, neighbors = np.array([cluster.mean for cluster in clusters]), []
    for number, mean in enumerate(means):
        squared = ((means - mean) ** 2).sum(axis=1)
        squared[number] = np.inf
        neighbors.append(squared.argmin())
    pairs = zip(clusters, map(clusters.__getitem__, neighbors), strict=True)
    own, midway, others = np.transpose([a.toward(b) + b.toward(a)[::-1] for a, b in pairs])
    return np.array(neighbors), midway, np.minimum(own, others)


def _log_det(blocks: Floats) -> Floats:
    return np.linalg.slogdet(blocks).logabsdet
