"""A genetic search, in which the best of a population's clusterings and their children live on.

How much work it does depends on the data alone, never on the clock or the number of threads. Only a
deadline can cut it short.
"""

from typing import NamedTuple

import numpy as np

from kmeansd.base.resources import available_threads
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.assignment.strategy import worth_threads
from kmeansd.engine.inits.sampling import greedy_k_means_plus_plus
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.points.point_set import BLOCK_CELLS
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.refinements.crossover import NEGLIGIBLE_SSE, best_by_region, cross
from kmeansd.engine.refinements.descent import descend
from kmeansd.engine.refinements.search import sample_by_importance
from kmeansd.engine.runtime.arrays import Floats

BREEDING_SAMPLE_ROWS = 65_536
BREEDING_SAMPLE_ROWS_A_CLUSTER = 384
CHEAP_PASS = 2_000_000  # Up to this many multiply-adds in a pass, the population is the largest.
LARGEST_POPULATION, SMALLEST_POPULATION = 16, 6
MOST_GENERATIONS, FEWEST_GENERATIONS = 24, 4
# A generation fails unless it improves the best member, or the median one by this share.
CATCHING_UP = 3e-4
MAX_FAILED_GENERATIONS = 6
# One child in this many has a fresh clustering for a parent, since the others grow alike.
OUTBRED_EVERY = 5
# The least tolerance for a child's iterations, and the share by which the best SSE must fall to
# count as improved.
BREEDING_TOLERANCE = 1e-5
# Up to this many cells, threads do better on a child each than on one child together.
SMALL_MATRIX = 1 << 22


def genetic_search(
    points: LocalPoints, start: Clustering, stopping: Stopping, rng: np.random.Generator
) -> Floats:
    """Returns the centers of the best clustering that is bred. Large data is sampled.

    The population's first member comes from `start`, and the others from greedy k-means++.
    """
    sample = sample_by_importance(points, start, _sample_size(len(start.centers)), rng)
    return _Population(merge_duplicates(sample), start.centers, stopping, rng).evolve()


def genetic_bytes(rows: int, columns: int, row_cells: int, k: int) -> int:
    """Returns an estimate of the search's peak memory.

    It counts the sample, the members' labels, distances and centers, and the children under way.
    """
    rows = min(rows, 2 * _sample_size(k))
    plan = _plan(rows, columns, row_cells, k, available_threads())
    member = 20 * rows + 8 * k * columns
    child = rows * (4 * row_cells + 120) + 400 * k * columns + 32 * min(9 * k * k, BLOCK_CELLS)
    return rows * (24 * row_cells + 80) + 2 * plan.size * member + plan.side_by_side * child


def _sample_size(k: int) -> int:
    return max(BREEDING_SAMPLE_ROWS, BREEDING_SAMPLE_ROWS_A_CLUSTER * k)


class _Plan(NamedTuple):
    """How much work a genetic search may do, and how much of it at once."""

    size: int  # the members, and also the children in a generation
    generations: int  # at most
    max_failures: int  # the generations that may fail since the best member last improved
    side_by_side: int  # children under way at once


def _plan(rows: int, columns: int, row_cells: int, k: int, threads: int) -> _Plan:
    """Returns the plan for data of this shape.

    As passes get costly, first the population shrinks, and then the number of generations.
    """
    # Sparse rows may hold fewer cells than their centers do.
    cells = max(rows * (row_cells + 8), k * columns)
    affordable = LARGEST_POPULATION * (CHEAP_PASS / (cells * k)) ** 0.5
    size = min(max(round(affordable), SMALLEST_POPULATION), LARGEST_POPULATION)
    generations = round(MOST_GENERATIONS * min(1, affordable / SMALLEST_POPULATION))
    small = cells <= SMALL_MATRIX and worth_threads(rows, row_cells, 3 * k)
    return _Plan(
        size,
        max(generations, FEWEST_GENERATIONS),
        # Few clusters have few arrangements to try.
        min(MAX_FAILED_GENERATIONS, size // 2, 1 + k // 2),
        min(threads, size) if small else 1,
    )


class _Population:
    """A set of local optima whose SSEs differ, kept in order with the best first."""

    def __init__(
        self, points: LocalPoints, first: Floats, stopping: Stopping, rng: np.random.Generator
    ) -> None:
        self._control, self._k, self._rng = points.control, len(first), rng
        threads = self._control.threads
        self._plan = _plan(points.rows, points.columns, points.row_cells, self._k, threads)
        self._points = points.under(self._control.share(threads // self._plan.side_by_side))
        self._stopping = Stopping(
            stopping.max_iterations, max(stopping.tolerance, BREEDING_TOLERANCE)
        )
        self._members = [self._descend(first, rng)]

    def evolve(self) -> Floats:
        """Breeds generations until the plan or the time runs out, and returns the best centers.

        Generation 0 has no children: it fills the population from fresh starts.
        """
        failures = 0
        for generation in range(self._plan.generations + 1):
            best, median = self._best_and_median()
            if failures == self._plan.max_failures or best <= 0 or self._control.out_of_time():
                break
            self._admit(self._newcomers(generation))
            new_best, new_median = self._best_and_median()
            if new_best < best * (1 - BREEDING_TOLERANCE):
                failures = 0
            elif generation and new_median >= median * (1 - CATCHING_UP):
                failures += 1
        return self._members[0].centers

    def _best_and_median(self) -> tuple[float, float]:
        """Returns the SSE of the best member and that of the median one."""
        return self._members[0].sse, self._members[len(self._members) // 2].sse

    def _newcomers(self, generation: int) -> list[Clustering]:
        """Returns a generation's new clusterings: fresh ones at first, and children after that.

        Each has a random generator of its own, so it is the same whichever thread makes it.
        """
        plan, generators = self._plan, self._rng.spawn(self._plan.size)

        def make(number: int) -> Clustering:
            if self._control.out_of_time():
                return self._members[0]
            self._control.advance((generation + number / plan.size) / (plan.generations + 1))
            if not generation:
                return self._outsider(generators[number])
            return self._child(generators[number], outbred=number % OUTBRED_EVERY == 0)

        return self._control.share(plan.side_by_side).map(make, range(plan.size))

    def _admit(self, newcomers: list[Clustering]) -> None:
        """Keeps the best of the members and newcomers, and only one of any with the same SSE."""
        best, *others = sorted(self._members + newcomers, key=lambda member: member.sse)
        self._members = [best]
        for member in others:
            if member.sse > self._members[-1].sse * (1 + NEGLIGIBLE_SSE):
                self._members.append(member)
        del self._members[self._plan.size :]

    def _child(self, rng: np.random.Generator, outbred: bool) -> Clustering:
        """Returns a child of two random members, or if `outbred`, of one and a fresh clustering."""
        one, *others = (self._members[index] for index in rng.permutation(len(self._members)))
        other = self._outsider(rng) if outbred or not others else others[0]
        child = self._descend(cross(self._points, one, other, rng), rng)
        return best_by_region(self._points, one, child)

    def _outsider(self, rng: np.random.Generator) -> Clustering:
        """Returns a fresh local optimum, reached from greedy k-means++."""
        return self._descend(greedy_k_means_plus_plus(self._points, self._k, rng), rng)

    def _descend(self, centers: Floats, rng: np.random.Generator) -> Clustering:
        return descend(self._points, centers, self._stopping, rng)
