"""A cluster of dense rows, which is summarized and projected without a copy of all its rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Self

import numpy as np

from kmeansd.engine.kernels.cuts import offset_rows, project_rows, sum_moments
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

# The cells in a block. It stays in the cache, and its size fixes the order of the sums.
SUMMED_CELLS = 1 << 16
MIN_BLOCK_ROWS = 16
# The tasks do not depend on the number of threads, so that neither does the order of the sums.
MAX_TASKS = 16
MIN_TASK_BLOCKS = 8


def _sum_over_blocks(points: DensePoints, count: int, term: Callable[[slice], Any]) -> Any:
    """Returns the sum of `term(span)` over slices that cover 0 to `count`.

    Threads share the slices, and the order of the additions does not depend on their number.
    """
    step = max(MIN_BLOCK_ROWS, SUMMED_CELLS // points.columns)
    if count <= step:
        points.control.check()
        return term(slice(None))
    starts = range(0, count, step)

    def sum_task(task: range) -> Any:
        total = 0.0
        for start in task:
            points.control.check()
            total += term(slice(start, start + step))
        return total

    tasks = min(MAX_TASKS, len(starts) // MIN_TASK_BLOCKS)
    if tasks < 2:
        return sum_task(starts)
    edges = [len(starts) * task // tasks for task in range(tasks + 1)]
    return sum(points.control.map(sum_task, [starts[a:b] for a, b in pairwise(edges)]))


@dataclass
class Cluster:
    """Some of the rows, with their mean and their spread. `rows` holds their row numbers."""

    points: DensePoints
    rows: Ints  # (members,)
    weights: Floats  # (members,)
    weight: float
    mean: Floats  # (columns,)
    scatter: Floats  # (columns,): each column's part of the SSE
    sse: float = field(init=False)

    def __post_init__(self) -> None:
        self.sse = float(self.scatter.sum())

    @classmethod
    def of(cls, points: DensePoints, rows: Ints | None = None) -> Self:
        """Returns the cluster of these row numbers, or by default of all rows."""
        rows = np.arange(points.rows) if rows is None else rows
        weights = points.weights[rows] if points.weighted else points.weights[: len(rows)]
        # Moments about one of the cluster's own rows do not cancel far from the origin,
        # and are exactly zero when all of its rows are equal.
        origin = points.take(rows[weights.argmax() if points.weighted else 0])

        def moments(span: slice) -> Floats:
            sums = np.zeros((2, points.columns))
            sum_moments(points.kernel_rows, rows[span], origin[None], sums)
            return sums

        sums = _sum_over_blocks(points, len(rows), moments)
        weight = float(weights.sum() if points.weighted else len(rows))
        shift = sums[0] / weight
        scatter = np.maximum(sums[1] - sums[0] * shift, 0.0)
        return cls(points, rows, weights, weight, origin + shift, scatter)

    @property
    def deviations(self) -> Floats:
        """Each column's standard deviation."""
        return np.sqrt(self.scatter / self.weight)

    def sum(self, term: Callable[[Floats], Floats]) -> Floats:
        """Returns the sum of `term(block)` over blocks of the cluster's rows.

        In a block, each row has the mean taken off, and is scaled by the square root of its weight.
        So the sum of `block.T @ block` is the weighted scatter matrix.
        """

        def weighted_term(span: slice) -> Floats:
            rows = self.rows[span]
            offsets = np.empty((len(rows), self.points.columns))
            offset_rows(self.points.kernel_rows, rows, self.mean[None], offsets)
            if self.points.weighted:
                offsets *= np.sqrt(self.weights[span])[:, None]
            return term(offsets)

        return _sum_over_blocks(self.points, len(self.rows), weighted_term)

    def scatter_times(self, vector: Floats) -> Floats:
        """Returns the scatter matrix times `vector`, without forming the matrix."""
        return self.sum(lambda block: (block @ vector) @ block)

    def project(self, axis: Floats) -> Floats:
        """Returns the dot product of `axis` and each member's offset from the mean."""
        points, origin, axis = self.points, self.mean[None], np.array([axis])
        values = np.empty(len(self.rows))

        def fill(span: slice) -> float:
            project_rows(points.kernel_rows, self.rows[span], origin, axis, values[span])
            return 0.0

        _sum_over_blocks(points, len(values), fill)
        return values

    def as_points(self) -> DensePoints:
        """Returns the members as a set of rows, which is a copy unless they are all the rows."""
        return self.points if len(self.rows) == self.points.rows else self.points.subset(self.rows)
