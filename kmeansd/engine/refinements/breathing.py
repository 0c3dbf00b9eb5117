"""Breathing k-means (Fritzke 2020), and the parts of it that other searches share.

A breath adds centers where the error is greatest, runs k-means, removes as many of the least useful
centers, and runs k-means again. Its depth is the number of centers that it adds.
"""

from collections.abc import Callable

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.assignment.utilities import utilities
from kmeansd.engine.kernels.utilities import nearest_other
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.refinements.state import search_state
from kmeansd.engine.runtime.arrays import Floats, Ints

BREATHING_DEPTH = 5  # the centers that the first breath adds
# A new center starts in a box around its parent, whose side is this fraction of the root mean
# squared error.
OFFSET = 0.01
# Fritzke's tolerance, for the runs between breaths and for what counts as an improvement.
BREATHING_TOLERANCE = 1e-4


def breathing(
    points: LocalPoints, start: Clustering, stopping: Stopping, rng: np.random.Generator
) -> Floats:
    """Returns the best centers that breaths from `start` find.

    Each breath that fails to improve lowers the depth by one, and the search ends at zero.
    """
    search = BreathingSearch(points, start.centers, BREATHING_DEPTH, stopping)
    depth = search.capacity
    while depth and search.can_go_on():
        if not search.breathe(search.beside_greatest_errors(depth, rng), search.stopping):
            depth -= 1
            points.control.advance(1 - depth / search.capacity)
    return search.best


class BreathingSearch:
    """A clustering with room for more centers, and the best centers that it has had.

    It begins by running k-means from `centers`. `capacity` is the most centers that a breath can
    add: `depth`, unless there are too few centers or rows for that.
    """

    def __init__(
        self, points: LocalPoints, centers: Floats, depth: int, stopping: Stopping
    ) -> None:
        self.capacity = max(0, min(depth, len(centers), points.rows - len(centers)))
        self.stopping = Stopping(
            stopping.max_iterations, max(stopping.tolerance, BREATHING_TOLERANCE)
        )
        self.state = search_state(points.under(points.control.quiet()), centers, self.capacity)
        self.state.run(self.stopping)
        self.best, self.best_sse = self.state.centers[self.state.active], self.state.sse

    def can_go_on(self) -> bool:
        """Returns whether there is room for a breath, some SSE to lower, and time left."""
        return (
            self.capacity > 0 and self.best_sse > 0 and not self.state.points.control.out_of_time()
        )

    def breathe(self, additions: Floats, while_full: Stopping) -> bool:
        """Adds these centers, then removes as many. Returns whether that clearly beat the best SSE.

        `while_full` stops the iterations between the two steps. A breath that fails is not undone,
        so the next one goes on from its result.
        """
        state = self.state
        state.activate(np.flatnonzero(~state.active)[: len(additions)], additions)
        state.run(while_full)
        state.deactivate(self._least_useful(len(additions)))
        state.run(self.stopping)
        improved = state.sse < self.best_sse * (1 - BREATHING_TOLERANCE)
        if state.sse < self.best_sse:
            self.best, self.best_sse = state.centers[state.active], state.sse
        return improved

    def beside_greatest_errors(self, count: int, rng: np.random.Generator) -> Floats:
        """Returns `count` new centers, each just beside that of a cluster of greatest SSE."""
        state = self.state
        errors = np.where(state.active, state.errors, -np.inf)
        parents = state.centers[np.argsort(-errors, kind="stable")[:count]]
        reach = OFFSET * np.sqrt(max(state.sse, 0) / state.cluster_weights.sum())
        return parents + reach * (rng.random(parents.shape) - 0.5)

    def _least_useful(self, count: int) -> Ints:
        """Returns the numbers of `count` active centers to remove."""
        active = np.flatnonzero(self.state.active)
        centers = self.state.centers[active]

        def neighbor_of(index: int) -> int:
            self.state.points.control.check()
            return nearest_other(centers, index)

        return active[least_useful(utilities(self.state)[active], count, neighbor_of)]


def least_useful(utilities: Floats, count: int, neighbor_of: Callable[[int], int]) -> list[int]:
    """Returns the indices of `count` centers to remove, the least useful first.

    Two close centers each look useless while the other stays. So when one is chosen, its neighbor
    is spared, for as long as that leaves enough others to choose from.
    """
    removed: list[int] = []
    spared: set[int] = set()
    for index in np.argsort(utilities, kind="stable").tolist():
        if len(removed) >= count:
            break
        if index not in spared:
            removed.append(index)
            if len(spared) + count < len(utilities):
                spared.add(neighbor_of(index))
    return removed
