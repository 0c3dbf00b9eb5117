"""The default's search: short breaths from two starts that trade centers, then Hartigan's moves.

A breath adds centers and then removes as many (see `breathing.py`). How much work the search is
allowed depends on the shape of the data alone, never on the clock or the number of threads. Only a
deadline can cut it short.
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
SHORT_SEARCH_DEPTH = 8  # the centers that the first breath adds, or a tenth of k if that is more
MAX_FAILED_BREATHS = 10  # in all, not in a row
TRADES = 3  # the most times that the two searches try each other's centers
SEARCHES_AGREE = 1e-5  # They stop trading once their SSEs are within this share of each other.
# The iterations between adding centers and removing them. A few show which centers are of use, and
# the work of any more would be undone by the removal.
ITERATIONS_WHILE_FULL = 5
# If a pass takes more multiply-adds than this, there is one start, and half as many breaths may
# fail.
COSTLY_PASS = 100_000_000
# Hartigan's moves gain about 1/size of a cluster's error, which is nothing in a large cluster.
POLISH_BELOW_ROWS_A_CLUSTER = 500
POLISH_PASSES = 4


def search(
    points: LocalPoints, start: Clustering, stopping: Stopping, rng: np.random.Generator
) -> Floats:
    """Returns the best centers that the default's search finds from `start`.

    Large data is searched on a sample. Wide rows with many clusters go to `search_in_batches`.
    Otherwise it breathes from two starts, or from one if the rows are sparse or a pass is costly.
    If it saw all the rows, it then polishes the result.
    """
    k = len(start.centers)
    sample = sample_by_importance(
        points, start, max(SEARCH_SAMPLE_ROWS, SEARCH_SAMPLE_ROWS_A_CLUSTER * k), rng
    )
    whole = sample is points
    if suits_batches(sample, k) and _mostly_copies(start):
        # Moves take one row at a time, and a row's copies would hold it in its cluster. Merged,
        # they move together.
        sample = merge_duplicates(sample)
    mean_squared = start.sse / points.weights.sum()
    if suits_batches(sample, k) and (packing := choose_packing(start.centers, mean_squared)):
        labels = start.labels if sample is points else nearest(sample, start.centers)[0]
        return search_in_batches(sample, start.centers, labels, packing, rng)
    # Few clusters have few arrangements to try.
    max_failures = min(MAX_FAILED_BREATHS, k + 1)
    # Sparse rows need no second start, since theirs is already the best of several.
    if isinstance(sample, SparsePoints) or sample.rows * (sample.columns + 8) * k > COSTLY_PASS:
        centers = _ShortSearch(sample, start.centers, stopping, rng).run(max_failures // 2).best
    else:
        centers = _search_from_two_starts(sample, start.centers, stopping, rng, max_failures)
    return polish(sample, centers, stopping, quick_only=True) if whole else centers


def polish(points: LocalPoints, centers: Floats, stopping: Stopping, quick_only: bool) -> Floats:
    """Returns the centers after a few passes of Hartigan's moves.

    They are returned as they are if the clusters are too large to gain, or lie on the unit sphere.
    With `quick_only`, a row is tried in its second nearest cluster and no other.
    """
    if points.rows > POLISH_BELOW_ROWS_A_CLUSTER * len(centers) or points.unit_sphere:
        return centers
    transfers = start_transfers(points.under(points.control.quiet()), centers)
    transfers.run(min(POLISH_PASSES, stopping.max_iterations), quick_only)
    return transfers.centers


def sample_by_importance(
    points: LocalPoints, start: Clustering, size: int, rng: np.random.Generator
) -> LocalPoints:
    """Returns a weighted sample of up to `size` rows, or `points` if it has at most twice as many.

    Half of the draws are shared equally among the clusters of `start`, and half go to rows by their
    squared distance from their centers. So neither a small nor a remote group is missed.
    """
    if points.rows <= 2 * size:
        return points
    cluster_weights = np.bincount(start.labels, points.weights)
    by_cluster = 1 / (cluster_weights[start.labels] * np.count_nonzero(cluster_weights))
    return points.sample(rng, size, by_cluster + start.squared / (start.sse or 1))


def _mostly_copies(start: Clustering) -> bool:
    """Guesses whether more than half of the rows are copies of others.

    It takes rows that are equally far from their centers for copies, which spares sorting the rows.
    """
    return 2 * len(np.unique(start.squared)) < len(start.squared)


def _search_from_two_starts(
    points: LocalPoints,
    centers: Floats,
    stopping: Stopping,
    rng: np.random.Generator,
    max_failures: int,
) -> Floats:
    """Searches from `centers` and from greedy k-means++, and returns the better result.

    The two searches run side by side, and then try each other's centers while their SSEs differ.
    The second start helps because k-means++ goes wrong in other ways than the default's cuts along
    axes do.
    """
    control, generators = points.control, rng.spawn(2)
    half = points.under(control.share(max(1, control.threads // 2), control.advance))
    both = control if worth_threads(points.rows, points.columns, len(centers)) else control.share(1)

    def search_from(number: int) -> _ShortSearch:
        own = generators[number]
        first = greedy_k_means_plus_plus(half, len(centers), own) if number else centers
        return _ShortSearch(half, first, stopping, own).run(max_failures)

    one, other = both.map(search_from, range(2))
    for _ in range(TRADES):
        if one.can_go_on() and abs(one.best_sse - other.best_sse) > SEARCHES_AGREE * one.best_sse:
            both.map(lambda pair: pair[0].borrow(pair[1]), [(one, other.best), (other, one.best)])
    return other.best if other.best_sse < one.best_sse * (1 - 1e-9) else one.best


class _ShortSearch(BreathingSearch):
    """A breathing search with few iterations in a breath, and a limit on breaths that fail."""

    def __init__(
        self, points: LocalPoints, centers: Floats, stopping: Stopping, rng: np.random.Generator
    ) -> None:
        super().__init__(points, centers, max(SHORT_SEARCH_DEPTH, len(centers) // 10), stopping)
        self._points, self._rng = points, rng
        iterations = min(ITERATIONS_WHILE_FULL, stopping.max_iterations)
        self._while_full = Stopping(iterations, self.stopping.tolerance)

    def run(self, max_failures: int) -> "_ShortSearch":
        """Breathes until `max_failures` breaths in all have failed to improve, and returns itself.

        After each failure it switches between the two ways of choosing new centers, and adds a
        third fewer. When that leaves none, it picks a small number at random.
        """
        depth, failures = self.capacity, 0
        while failures < max_failures and self.can_go_on():
            # Splitting the worst clusters never reaches a remote group whose cluster has a modest
            # error, so remote rows take turns with it.
            if failures % 2:
                additions = self._remote_rows(depth)
            else:
                additions = self.beside_greatest_errors(depth, self._rng)
            if not self.breathe(additions, self._while_full):
                failures += 1
                depth = (
                    depth * 2 // 3
                    or int(self._rng.integers(min(self.capacity, SHORT_SEARCH_DEPTH))) + 1
                )
                self._points.control.advance(failures / max_failures)
        return self

    def borrow(self, centers: Floats) -> None:
        """Takes one breath, adding those of another clustering's centers farthest from its own."""
        own = self.state.centers[self.state.active]
        _, squared = nearest(DensePoints(centers, None, self.state.points.control), own)
        self.breathe(
            centers[np.argsort(-squared, kind="stable")[: self.capacity]], self._while_full
        )

    def _remote_rows(self, count: int) -> Floats:
        """Returns `count` rows, drawn by weight times squared distance from their centers."""
        squared = self._points.squared_distances(self.state.centers, self.state.labels())
        return self._points.take(self._points.draw(self._rng, count, squared))
