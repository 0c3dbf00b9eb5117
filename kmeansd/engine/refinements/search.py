"""The default's search: short breaths from two starts that trade centers, then Hartigan's moves.

Its effort depends on the shape of the data alone, never on the clock or the number of threads.
"""

import numpy as np

from kmeansd.engine.algorithms.batch_transfers import choose_packing, suits_batches
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.hartigan_wong import start_transfers
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.assignment.strategy import worth_threads
from kmeansd.engine.inits.sampling import greedy_k_means_plus_plus
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.points.sparse import LocalPoints, SparsePoints
from kmeansd.engine.refinements.batch_search import search_in_batches
from kmeansd.engine.refinements.breathing import BreathingSearch
from kmeansd.engine.runtime.arrays import Floats

SEARCH_SAMPLE_ROWS = 16_384
SEARCH_SAMPLE_ROWS_A_CLUSTER = 192
DEPTH = 8
MAX_FAILURES = 10  # the breaths that may fail
TRADES = 3
SAME_SSE = 1e-5
# A few iterations show which centers are of use. The rest would be undone by the removal.
ITERATIONS_WHILE_FULL = 5
# Above this many multiply-adds for a pass, there is one start and half the failures.
COSTLY_PASS = 100_000_000
# Hartigan's moves gain about 1/size of a cluster's error, which is nothing in a large cluster.
POLISH_BELOW_ROWS_A_CLUSTER = 500
POLISH_PASSES = 4


def search(
    points: LocalPoints, start: Clustering, stopping: Stopping, rng: np.random.Generator
) -> Floats:
    k = len(start.centers)
    sample = sample_by_importance(
        points, start, max(SEARCH_SAMPLE_ROWS, SEARCH_SAMPLE_ROWS_A_CLUSTER * k), rng
    )
    whole = sample is points
    if suits_batches(sample, k) and _mostly_copies(start):
        sample = merge_duplicates(sample)  # Alone, a row is held in its cluster by its copies.
    mean_squared = start.sse / points.weights.sum()
    if suits_batches(sample, k) and (packing := choose_packing(start.centers, mean_squared)):
        labels = start.labels if sample is points else nearest(sample, start.centers)[0]
        return search_in_batches(sample, start.centers, labels, packing, rng)
    max_failures = min(MAX_FAILURES, k + 1)  # Few clusters have few arrangements to try.
    # The start on sparse rows is the best of several already.
    if isinstance(sample, SparsePoints) or sample.rows * (sample.columns + 8) * k > COSTLY_PASS:
        centers = _ShortSearch(sample, start.centers, stopping, rng).run(max_failures // 2).best
    else:
        centers = _search_from_two_starts(sample, start.centers, stopping, rng, max_failures)
    return polish(sample, centers, stopping, quick_only=True) if whole else centers


def polish(points: LocalPoints, centers: Floats, stopping: Stopping, quick_only: bool) -> Floats:
    """A few passes of Hartigan's moves, where they are worth it."""
    if points.rows > POLISH_BELOW_ROWS_A_CLUSTER * len(centers) or points.unit_sphere:
        return centers
    transfers = start_transfers(points.under(points.control.quiet()), centers)
    transfers.run(min(POLISH_PASSES, stopping.max_iterations), quick_only)
    return transfers.centers


def sample_by_importance(
    points: LocalPoints, start: Clustering, size: int, rng: np.random.Generator
) -> LocalPoints:
    """Half by cluster and half by error, so that neither a small nor a remote group is missed."""
    if points.rows <= 2 * size:
        return points
    cluster_weights = np.bincount(start.labels, points.weights)
    by_cluster = 1 / (cluster_weights[start.labels] * np.count_nonzero(cluster_weights))
    return points.sample(rng, size, by_cluster + start.squared / (start.sse or 1))


def _mostly_copies(start: Clustering) -> bool:
    """A guess, from rows that are equally far from their centers, which spares sorting the rows."""
    return 2 * len(np.unique(start.squared)) < len(start.squared)


def _search_from_two_starts(
    points: LocalPoints,
    centers: Floats,
    stopping: Stopping,
    rng: np.random.Generator,
    max_failures: int,
) -> Floats:
    """The second start, by k-means++, goes wrong in other ways than cuts along axes do."""
    control, generators = points.control, rng.spawn(2)
    half = points.under(control.share(max(1, control.threads // 2), control.advance))
    both = control if worth_threads(points.rows, points.columns, len(centers)) else control.share(1)

    def search_from(number: int) -> _ShortSearch:
        own = generators[number]
        first = greedy_k_means_plus_plus(half, len(centers), own) if number else centers
        return _ShortSearch(half, first, stopping, own).run(max_failures)

    one, other = both.map(search_from, range(2))
    for _ in range(TRADES):
        if one.can_go_on() and abs(one.best_sse - other.best_sse) > SAME_SSE * one.best_sse:
            both.map(lambda pair: pair[0].borrow(pair[1]), [(one, other.best), (other, one.best)])
    return other.best if other.best_sse < one.best_sse * (1 - 1e-9) else one.best


class _ShortSearch(BreathingSearch):
    """Breathing with few iterations in a breath, and a fixed number of breaths that may fail."""

    def __init__(
        self, points: LocalPoints, centers: Floats, stopping: Stopping, rng: np.random.Generator
    ) -> None:
        super().__init__(points, centers, max(DEPTH, len(centers) // 10), stopping)
        self._points, self._rng = points, rng
        iterations = min(ITERATIONS_WHILE_FULL, stopping.max_iterations)
        self._while_full = Stopping(iterations, self.stopping.tolerance)

    def run(self, max_failures: int) -> "_ShortSearch":
        depth, failures = self.capacity, 0
        while failures < max_failures and self.can_go_on():
            # Splitting alone never reaches a remote group whose cluster has a modest error.
            if failures % 2:
                additions = self._remote_rows(depth)
            else:
                additions = self.beside_greatest_errors(depth, self._rng)
            if not self.breathe(additions, self._while_full):
                failures += 1
                depth = depth * 2 // 3 or int(self._rng.integers(min(self.capacity, DEPTH))) + 1
                self._points.control.advance(failures / max_failures)
        return self

    def borrow(self, centers: Floats) -> None:
        """Try those of another clustering's centers that this one has nothing near."""
        own = self.state.centers[self.state.active]
        _, squared = nearest(DensePoints(centers, None, self.state.points.control), own)
        self.breathe(
            centers[np.argsort(-squared, kind="stable")[: self.capacity]], self._while_full
        )

    def _remote_rows(self, count: int) -> Floats:
        squared = self._points.squared_distances(self.state.centers, self.state.labels())
        return self._points.take(self._points.draw(self._rng, count, squared))
