"""Some of the rows, summarized and projected a block at a time, without being copied."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from kmeansd.engine.kernels.cuts import offset_rows
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

SUMMED_CELLS = 1 << 16  # it stays in the cache, and its size fixes the order of the sums
MIN_BLOCK_ROWS = 16
# Fixed, so that sums are added in the same order whatever the number of threads.
MAX_TASKS = 16
MIN_TASK_BLOCKS = 8


def _sum_over_blocks(
    points: DensePoints, rows: Ints, origin: Floats, term: Callable[[slice, Floats], Any]
) -> Any:
    """The sum of `term(span, offsets)`, where `offsets` are `rows[span]` less `origin`."""
    step = max(MIN_BLOCK_ROWS, SUMMED_CELLS // points.columns)
    starts = range(0, len(rows), step)

    def sum_task(task: range) -> Any:
        total = 0.0
        for start in task:
            points.control.check()
            span = slice(start, start + step)
            offsets = np.empty((len(rows[span]), points.columns))
            offset_rows(points.kernel_rows, rows[span], origin[None], offsets)
            total += term(span, offsets)
        return total

    tasks = min(MAX_TASKS, len(starts) // MIN_TASK_BLOCKS)
    if tasks < 2:
        return sum_task(starts)
    edges = [len(starts) * task // tasks for task in range(tasks + 1)]
    return sum(points.control.map(sum_task, [starts[a:b] for a, b in pairwise(edges)]))


@dataclass(frozen=True)
class Cluster:
    """Some rows, with their mean and their spread."""

    points: DensePoints
    rows: Ints  # (members,)
    weights: Floats  # (members,)
    weight: float
    mean: Floats  # (columns,)
    scatter: Floats  # (columns,): each column's part of the SSE

    @classmethod
    def of(cls, points: DensePoints, rows: Ints | None = None) -> Self:
        rows = np.arange(points.rows) if rows is None else rows
        weights = points.weights[rows] if points.weighted else points.weights[: len(rows)]

        def moments(span: slice, offsets: Floats) -> Floats:
            block_weights = np.ascontiguousarray(weights[span])
            first = block_weights @ offsets
            return np.array([first, block_weights @ np.square(offsets, out=offsets)])

        # Moments about one of the cluster's own rows do not cancel far from the origin,
        # and are exactly zero when all of its rows are equal.
        heaviest = rows[weights.argmax() if points.weighted else 0]
        origin = points.take(heaviest)
        first, second = _sum_over_blocks(points, rows, origin, moments)
        weight = float(weights.sum() if points.weighted else len(rows))
        shift = first / weight
        scatter = np.maximum(second - first * shift, 0.0)
        return cls(points, rows, weights, weight, origin + shift, scatter)

    @cached_property
    def sse(self) -> float:
        return float(self.scatter.sum())

    @property
    def deviations(self) -> Floats:
        """Each column's standard deviation."""
        return np.sqrt(self.scatter / self.weight)

    def sum(self, term: Callable[[Floats], Floats]) -> Floats:
        """The sum of `term` over blocks of centered rows, each scaled by its weight's root."""

        def weighted_term(span: slice, offsets: Floats) -> Floats:
            if self.points.weighted:
                offsets *= np.sqrt(self.weights[span])[:, None]
            return term(offsets)

        return _sum_over_blocks(self.points, self.rows, self.mean, weighted_term)

    def scatter_times(self, vector: Floats) -> Floats:
        return self.sum(lambda block: (block @ vector) @ block)

    def project(self, axis: Floats) -> Floats:
        projections = np.empty(len(self.rows))

        def fill(span: slice, offsets: Floats) -> float:
            np.matmul(offsets, axis, out=projections[span])
            return 0.0

        _sum_over_blocks(self.points, self.rows, self.mean, fill)
        return projections

    def as_points(self) -> DensePoints:
        return self.points if len(self.rows) == self.points.rows else self.points.subset(self.rows)
