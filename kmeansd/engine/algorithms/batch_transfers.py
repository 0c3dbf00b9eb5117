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
    """Returns whether the rows are dense, and the job large enough, for batches to beat Lloyd's
    loop.
    """
    return (
        isinstance(points, DensePoints)
        and points.columns >= LEAST_COLUMNS
        and LEAST_CLUSTERS <= k <= points.rows // 2
        and points.rows * points.columns * k >= LEAST_PASS
    )


def choose_packing(centers: Floats, mean_squared: float) -> int | None:
    """Returns how many cells to pack in 32 bits: the most at which scores still rank these centers.

    `mean_squared` is the rows' mean squared distance to their centers. Returns None if even float32
    is too rough.
    """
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
    """A copy of the clusters for proposals to read, while moves change the clusters themselves."""

    centers: Centers
    shares: Floats  # (k,)


class BatchTransfers:
    """A clustering that is improved by Hartigan's moves, on shuffled rows, a batch at a time.

    One thread makes a batch's moves while the others propose those of the next batch.
    """

    def __init__(self, points: DensePoints, packing: int, rng: np.random.Generator) -> None:
        """Shuffles and packs the rows. Every row starts out homeless, as there are no clusters."""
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
        """Returns each row's squared distance to its center, and its cost of joining its target.

        Both are as the last pass saw them, in the units of the packed rows.
        """
        proposals, positions = self._proposals, self._positions
        joining = proposals.to_target[positions] * self._shares()[self.targets]
        return np.maximum(proposals.to_home[positions], 0, dtype=np.float64), joining

    def add_clusters(self, rows: Ints, labels: Ints) -> None:
        """Adds clusters, which `labels` number from 0, and offers each of these rows a move to its
        own.

        A row moves only if that gains, so a new cluster may stay empty.
        """
        positions, k, count = self._positions[rows], len(self.centers), labels.max() + 1
        empty = (np.zeros_like(old, shape=(count, *old.shape[1:])) for old in self._means)
        self._means = Means(*map(np.concatenate, zip(self._means, empty, strict=True)))
        self._proposals.targets[positions] = k + labels
        self._make_moves(positions)

    def remove_clusters(self, clusters: list[int]) -> None:
        """Removes these clusters and any empty ones. Their rows are homeless until a pass."""
        kept = np.setdiff1d(np.flatnonzero(self._means.sizes), clusters)
        numbers = np.full(len(self.centers) + 1, HOMELESS, np.int32)
        numbers[kept] = np.arange(len(kept))
        self._proposals.labels[:] = numbers[self._proposals.labels]
        self._means = Means(*(array[kept] for array in self._means))

    def run(self, passes: int) -> None:
        """Makes this many passes. In each, every row is offered one move."""
        if not self._means.sizes.all():
            self.remove_clusters([])
        for _ in range(passes):
            self._run_pass()

    def _run_pass(self) -> None:
        """Offers every row one move, making a batch's moves while the next's are proposed."""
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
        """Cuts a batch's strips into ranges, one for each task.

        A proposal depends on its own strip alone, so the cuts change no result.
        """
        size = ceil_div(stop - start, PROPOSAL_TASKS_A_THREAD * self.points.control.threads)
        size = max(1, min(size, PROPOSAL_TASK_WORK // (STRIP * self.centers.size)))
        return list(pairwise([*range(start, stop, size), stop]))

    def _shares(self) -> Floats:
        """Returns, for each cluster, the share of a row's squared distance that joining it would
        cost.
        """
        weights = self._means.weights
        return np.maximum(weights / (weights + self._row_weight), LEAST_SHARE).astype(np.float32)

    def _snapshot(self) -> _Snapshot:
        return _Snapshot(approximate(self.centers, self._strips), self._shares())

    def _propose(self, snapshot: _Snapshot, start: int, stop: int) -> None:
        """Records the cluster that each row in strips `start` to `stop` should try to move to."""
        scratch = new_scratch(len(self.centers))
        propose_moves(self._strips, *snapshot, self._proposals, scratch, start, stop)

    def _move_and_snapshot(self, positions: Ints) -> _Snapshot:
        self._make_moves(positions)
        return self._snapshot()

    def _make_moves(self, positions: Ints) -> None:
        """Checks the proposals for the rows at these positions in float64, and makes those that
        gain.
        """
        rows, size = self.points.kernel_rows, 64 * self.points.block_rows
        for start in range(0, len(positions), size):
            self.points.control.check()
            chosen = positions[start : start + size]
            make_moves(rows, self._order, self._proposals, self._means, chosen)
