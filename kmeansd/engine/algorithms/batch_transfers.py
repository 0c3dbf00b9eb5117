"""Hartigan's moves for wide rows and many clusters, where no bound spares a pass its work.

A pass costs what one of Lloyd's does, and gains several times as much: the means follow each
move, and a row is not held by its own pull on a small cluster's mean.
"""

import operator
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from kmeansd.engine.assignment.layout import approximate, new_scratch, new_strips
from kmeansd.engine.assignment.strategy import fast_packings
from kmeansd.engine.kernels.proposals import HOMELESS, Means, Proposals, make_moves, propose_moves
from kmeansd.engine.kernels.scores import Centers
from kmeansd.engine.kernels.simd import STRIP
from kmeansd.engine.kernels.tiles import BYTE_LIMIT, PACKED_NORM
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div

# With fewer columns, bounds skip most of Lloyd's work. With fewer centers, a pass is cheap.
LEAST_COLUMNS = 32
LEAST_CLUSTERS = 128
LEAST_PASS = 500_000_000  # multiply-adds
TOLERATED_ERROR = 0.005  # in a score, as a share of the mean squared distance
PROBED_CENTERS = 256

BATCHES = 32
PROPOSAL_TASKS_A_THREAD = 3  # in a batch
PROPOSAL_TASK_WORK = 1 << 29  # multiply-adds; a cancel is noticed between tasks
LEAST_SHARE = 1e-3  # of a distance, as the cost of joining. Scores are too rough for a smaller one.


def suits_batches(points: PointSet, k: int) -> TypeGuard[DensePoints]:
    return (
        isinstance(points, DensePoints)
        and points.columns >= LEAST_COLUMNS
        and LEAST_CLUSTERS <= k <= points.rows // 2
        and points.rows * points.columns * k >= LEAST_PASS
    )


def choose_packing(centers: Floats, mean_squared: float) -> int | None:
    """The tightest packing whose scores can rank centers that lie so far from their rows."""
    offsets = centers[:: ceil_div(len(centers), PROBED_CENTERS)]
    offsets = offsets - offsets.mean(axis=0)
    norms, columns = np.linalg.norm(offsets, axis=1), centers.shape[1]
    # A score is typically off by under a norm times the step that cells are rounded to.
    steps = {
        4: np.abs(offsets).max(axis=1) / BYTE_LIMIT,
        2: norms / PACKED_NORM,
        1: norms * columns**0.5 * 2.0**-24,
    }
    for packing in fast_packings(columns):
        if np.mean(norms * steps[packing]) < TOLERATED_ERROR * mean_squared:
            return packing
    return None


class _Snapshot(NamedTuple):
    """What proposals read of the clusters, while moves change them."""

    centers: Centers
    shares: Floats  # (k,)


class BatchTransfers:
    """Clusters of shuffled rows. One batch's moves are made while the next one's are proposed."""

    def __init__(self, points: DensePoints, packing: int, rng: np.random.Generator) -> None:
        """At first there are no clusters, and every row is homeless."""
        self.points = points
        positions = ceil_div(points.rows, STRIP) * STRIP
        self._order = np.resize(rng.permutation(points.rows).astype(np.int32), positions)
        self._positions = np.argsort(self._order[: points.rows])  # (rows,)
        strips = new_strips(points, packing, self._order)
        # A proposal wants the likeliest score, not a lower bound on it.
        self._strips = strips._replace(rounding=np.float32(0))
        labels, targets = aligned((2, positions), np.int32, HOMELESS)
        self._proposals = Proposals(labels, targets, *aligned((2, positions), np.float32, 0))
        self._means = Means(np.empty((0, points.columns)), np.empty(0), np.empty(0, np.int64))
        self._row_weight = float(points.weights.mean())

    @property
    def centers(self) -> Floats:
        return self._means.centers

    @property
    def labels(self) -> Ints:
        return self._proposals.labels[self._positions]

    @property
    def targets(self) -> Ints:
        """The cluster that the last pass proposed for each row."""
        return self._proposals.targets[self._positions]

    def costs(self) -> tuple[Floats, Floats]:
        """Each row's error, and its cost in its target: as the last pass saw them, in its units."""
        proposals, positions = self._proposals, self._positions
        joining = proposals.to_target[positions] * self._shares()[self.targets]
        return np.maximum(proposals.to_home[positions], 0, dtype=np.float64), joining

    def add_clusters(self, rows: Ints, labels: Ints) -> None:
        """Offer these rows new clusters, which `labels` number from 0. One may stay empty."""
        positions, k, count = self._positions[rows], len(self.centers), labels.max() + 1
        empty = (np.zeros_like(old, shape=(count, *old.shape[1:])) for old in self._means)
        self._means = Means(*map(np.concatenate, zip(self._means, empty, strict=True)))
        self._proposals.targets[positions] = k + labels
        self._make_moves(positions)

    def remove_clusters(self, clusters: list[int]) -> None:
        """Remove these, and any that are empty. Their rows are homeless until the next pass."""
        kept = np.setdiff1d(np.flatnonzero(self._means.sizes), clusters)
        numbers = np.full(len(self.centers) + 1, HOMELESS, np.int32)
        numbers[kept] = np.arange(len(kept))
        self._proposals.labels[:] = numbers[self._proposals.labels]
        self._means = Means(*(array[kept] for array in self._means))

    def run(self, passes: int) -> None:
        """In a pass, every row is offered one move."""
        if not self._means.sizes.all():
            self.remove_clusters([])
        for _ in range(passes):
            self._run_pass()

    def _run_pass(self) -> None:
        control, strips = self.points.control, len(self._strips.radii)
        edges = sorted({strips * batch // BATCHES for batch in range(BATCHES + 1)})
        snapshot, proposed = self._snapshot(), np.arange(0)
        for start, stop in pairwise(edges):
            tasks: list[Callable[[], Any]] = [partial(self._move_and_snapshot, proposed)]
            tasks += [partial(self._propose, snapshot, *span) for span in self._spans(start, stop)]
            snapshot = control.map(operator.call, tasks)[0]
            proposed = np.arange(start * STRIP, min(stop * STRIP, self.points.rows))
        self._make_moves(proposed)

    def _spans(self, start: int, stop: int) -> list[tuple[int, int]]:
        """A proposal depends on its own strip alone, so the cuts change no result."""
        size = ceil_div(stop - start, PROPOSAL_TASKS_A_THREAD * self.points.control.threads)
        size = max(1, min(size, PROPOSAL_TASK_WORK // (STRIP * self.centers.size)))
        return list(pairwise([*range(start, stop, size), stop]))

    def _shares(self) -> Floats:
        weights = self._means.weights
        return np.maximum(weights / (weights + self._row_weight), LEAST_SHARE).astype(np.float32)

    def _snapshot(self) -> _Snapshot:
        return _Snapshot(approximate(self.centers, self._strips), self._shares())

    def _propose(self, snapshot: _Snapshot, start: int, stop: int) -> None:
        scratch = new_scratch(len(self.centers))
        propose_moves(self._strips, *snapshot, self._proposals, scratch, start, stop)

    def _move_and_snapshot(self, positions: Ints) -> _Snapshot:
        self._make_moves(positions)
        return self._snapshot()

    def _make_moves(self, positions: Ints) -> None:
        rows, size = self.points.kernel_rows, 64 * self.points.block_rows
        for start in range(0, len(positions), size):
            self.points.control.check()
            chosen = positions[start : start + size]
            make_moves(rows, self._order, self._proposals, self._means, chosen)
