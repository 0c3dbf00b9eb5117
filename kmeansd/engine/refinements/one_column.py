"""The exact optimum for one column, where clusters are intervals, by dynamic programming.

It is easier to find the best intervals when their number is free and each costs a penalty. The
least SSE is convex in k, so there is a penalty at which k intervals are the best choice of any
number (Grønlund et al. 2017). A few penalties are tried, whatever k is.
"""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.kernels.intervals import Line, Prefixes, build_tree, extend_prefixes
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.runtime.sorting import sorted_order

VALUES_BETWEEN_CHECKS = 1 << 16


class _Intervals(NamedTuple):
    """A way to cut the sorted values into intervals, which is the best for their number."""

    edges: Ints  # (k + 1,): from 0 to the number of values
    sse: float

    @property
    def k(self) -> int:
        return len(self.edges) - 1


class _OutOfTime(Exception):
    """Raised to abandon the work once the deadline has passed."""


def one_column_optimum(
    points: PointSet, start: Clustering, stopping: Stopping, rng: np.random.Generator
) -> Floats:
    """Returns the centers with the least SSE there is, or those of `start` if time runs out."""
    k, line = len(start.centers), _line_of(points)
    try:
        edges = _best_edges(line, k, start.sse, points.control)
    except _OutOfTime:
        return start.centers
    labels = np.empty(points.rows, np.int32)
    for span, block in points.blocks():
        labels[span] = np.searchsorted(line.values[edges[1:-1]], block[:, 0], side="right")
    return points.means(labels, len(edges) - 1)[0]


def _line_of(points: PointSet) -> Line:
    """Returns the column's distinct values in rising order, with their weights and their tree."""
    cells = points.take(slice(None))[:, 0]
    order = sorted_order(cells, points.control)
    cells = cells[order]
    firsts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
    weights = np.add.reduceat(points.weights[order], firsts)
    line = Line(cells[firsts], weights, np.zeros((len(firsts) + 1, 4)))
    points.control.check()
    build_tree(line)
    return line


def _best_edges(line: Line, k: int, rough_sse: float, control: Control) -> Ints:
    """Returns the edges of the best k intervals. `rough_sse` is the SSE of any fair clustering.

    It keeps one solution with fewer than k intervals and one with more, and tries penalties that
    bring them closer.
    """
    size = len(line.values)
    fewer = _Intervals(np.array([0, size]), line.tree[1, 3])  # The tree's root has the whole SSE.
    more = _Intervals(np.arange(size + 1), 0.0)
    # Guess the penalty. Where values are dense, the SSE falls as 1 / k², and so the penalty that
    # gives k intervals, which is its slope, falls as 1 / k³.
    guess: float | None = 2 * rough_sse / k
    left = 1.0  # the share of the progress that is not yet reported
    while fewer.k < k < more.k:
        # At this penalty `fewer` and `more` cost the same. So if any number of intervals between
        # them is better, this penalty finds one. It is the fallback when a guess fails.
        tie = (fewer.sse - more.sse) / (more.k - fewer.k)
        stage, left = control.stage(1 - left, 1 - left * 0.7), left * 0.7
        found = _cheapest_intervals(line, guess or tie, stage)
        if fewer.k < found.k < more.k:
            fewer, more = (found, more) if found.k < k else (fewer, found)
            guess = (guess or tie) * (found.k / k) ** 3
        elif guess:
            guess = None
        else:
            return _splice(fewer, more, k)
    return (fewer if fewer.k == k else more).edges


def _cheapest_intervals(line: Line, penalty: float, control: Control) -> _Intervals:
    """Returns the intervals, of any number, whose SSE plus `penalty` for each is least."""
    size = len(line.values)
    counts, last_starts = np.zeros((2, size + 1), np.int32)
    best = Prefixes(np.append(0, np.full(size, np.inf)), counts, last_starts)
    for first in range(0, size, VALUES_BETWEEN_CHECKS):
        control.check()
        if control.out_of_time():
            raise _OutOfTime
        control.advance(first / size)
        extend_prefixes(line, best, penalty, first, min(first + VALUES_BETWEEN_CHECKS, size))
    edges = [size]
    while edges[-1]:
        edges.append(int(last_starts[edges[-1]]))
    return _Intervals(np.array(edges[::-1]), best.sse[size])


def _splice(fewer: _Intervals, more: _Intervals, k: int) -> Ints:
    """Returns the edges of k intervals, made of the first of `more` and the last of `fewer`.

    The two must tie at some penalty. They are joined where an interval of `more` lies within one of
    `fewer`, and the result then ties with both.
    """
    extra = k - fewer.k
    joint = int(np.argmax(more.edges[extra + 1 : k + 1] <= fewer.edges[1:])) + 1
    return np.concatenate([more.edges[: joint + extra], fewer.edges[joint:]])
