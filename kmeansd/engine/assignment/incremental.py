"""The assignment of dense rows to centers, kept up to date as the centers move."""

import math

import numpy as np

from kmeansd.engine.assignment.layout import group_strips, new_centers, new_scratch, new_strips
from kmeansd.engine.assignment.strategy import Strategy
from kmeansd.engine.kernels import iterate as loop
from kmeansd.engine.kernels import rounds
from kmeansd.engine.kernels.assign import NO_SECOND, TRUE_SECOND
from kmeansd.engine.kernels.bounds import Bounds
from kmeansd.engine.kernels.grouping import ungroup
from kmeansd.engine.kernels.jit import BoundKernel
from kmeansd.engine.kernels.labels import Labels
from kmeansd.engine.kernels.moves import Moves
from kmeansd.engine.kernels.scores import FAR, INACTIVE, approximate_centers
from kmeansd.engine.kernels.simd import STRIP
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.sums import empty_sums, new_sorting
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div

# The most multiply-adds in a task of several tiles, since a cancel is noticed only between tasks.
DENSE_TASK_WORK = 1 << 27
DENSE_WORK_TO_SHARE = 5_000_000  # the least multiply-adds in a pass, for each thread
# What it costs to claim and start a task in every pass, in multiply-adds of a full pass.
TASK_COST = 400_000


class Assignment:
    """Dense rows' labels, with the bounds that let the next pass skip most of its work.

    It allocates the arrays of `kernels/iterate.py`, which are in `kernel_state`, and runs that
    loop.
    """

    def __init__(
        self, points: DensePoints, centers: Floats, strategy: Strategy, summed: bool
    ) -> None:
        """Lays out the rows and copies the centers. No row has a label until a pass has run.

        With `summed`, each cluster's sum and SSE are kept up to date with the labels.
        """
        self.points, self.strategy = points, strategy
        self._regrouped = False
        self.k = k = len(centers)
        strips = new_strips(points, 2 if strategy.packed else 1)
        approximate = new_centers(centers, strips)
        count = len(strips.radii)
        tiles = ceil_div(count, strategy.height)
        bounded = tiles if strategy.bounded else 0
        current, second_nearest = aligned((2, count * STRIP), np.int32)
        current.fill(-1)
        tile_work = strategy.height * STRIP * (k + 8) * (points.columns + 8)
        threads = max(
            1, min(points.control.threads, tiles * tile_work // DENSE_WORK_TO_SHARE, tiles)
        )
        # Each task has a cost, but with smaller ones the threads wait less for the last to end. The
        # square root balances the two.
        tasks = max(1, math.isqrt(tiles * tile_work // TASK_COST))
        task_tiles = max(1, min(DENSE_TASK_WORK // tile_work, ceil_div(tiles, tasks)))
        left, joined, moved = aligned((3, summed * len(current)), np.int32)
        counts = aligned((ceil_div(tiles, task_tiles), 8), np.int64)
        self.kernel_state = loop.State(
            rows=points.kernel_rows,
            strips=strips,
            centers=approximate,
            labels=Labels(current, second_nearest, aligned(current.shape, np.float32)),
            bounds=Bounds(
                slack=aligned((bounded, len(approximate.drift)), np.float32),
                recessions=np.empty(bounded, np.float32),
                ceilings=aligned((strategy.measured * len(current),), np.float32),
                owners=np.empty((bounded, min(k, strategy.height * STRIP) + 1), np.int32),
                horizons=np.empty(tiles, np.float32),
                height=strategy.height,
            ),
            moves=Moves(left, joined, moved, counts, room=task_tiles * strategy.height * STRIP),
            sums=empty_sums(k if summed else 0, points.columns),
            counters=aligned((rounds.COUNTERS,), np.int64, 0),
            cursors=aligned((threads, 8), np.int64, 0),
            scalars=np.zeros(rounds.SCALARS),
            stopped=points.control.stopped,
            unit_length=points.unit_sphere,
        )
        self.forget_bounds()
        self.kernel_state.counters[loop.BOUNDED] = strategy.bounded
        self._loops = self._bind_loops()

    def _bind_loops(self) -> list[BoundKernel]:
        """Returns a call of the compiled loop for each thread, with its own working memory."""
        kernel_state, k = self.kernel_state, self.k
        return [
            BoundKernel(loop.iterate, kernel_state, new_scratch(k), new_sorting(k), thread)
            for thread in range(len(kernel_state.cursors))
        ]

    @property
    def centers(self) -> Floats:
        """The (k, columns) centers. This is the kernel's own array, not a copy."""
        return self.kernel_state.centers.exact

    @property
    def work(self) -> int:
        """The work done so far, counted in strips scored against one center."""
        return int(self.kernel_state.counters[rounds.WORK])

    def resume(self) -> int:
        """Runs the compiled loop until it ends or needs attention, and returns its STATUS."""
        counters = self.kernel_state.counters
        counters[: rounds.STATUS + 1] = 0
        self.points.control.together(lambda thread: self._loops[thread](), len(self._loops))
        return int(counters[rounds.STATUS])

    def assign(self, top_two: bool = False) -> None:
        """Labels the rows once, without moving the centers.

        With `top_two`, it also finds each row's second nearest center and the gap to it.
        """
        counters = self.kernel_state.counters
        counters[rounds.PHASE] = rounds.UNASSIGNED + rounds.FINAL
        counters[loop.SECOND] = TRUE_SECOND if top_two else NO_SECOND
        self.kernel_state.scalars[rounds.PEAK_SSE] = 0
        self.resume()
        counters[loop.SECOND] = NO_SECOND

    def move_centers(self, centers: Floats) -> None:
        """Moves the centers to `centers`, and records how far each went, for the bounds.

        It is for an assignment without sums, whose loop does not move the centers itself.
        """
        shift = np.linalg.norm(centers - self.centers, axis=1) * self.kernel_state.strips.scale
        self.kernel_state.centers.drift[: self.k] += np.minimum(shift * (1 + 1e-6) + 1e-30, FAR)
        self.centers[:] = centers
        approximate_centers(self.kernel_state.centers, self.kernel_state.strips)

    def activate(self, slots: Ints, locations: Floats) -> None:
        """Moves the centers numbered `slots` to `locations`, and lets them take rows.

        Each must be inactive or have no rows.
        """
        centers = self.kernel_state.centers
        centers.exact[slots], centers.starts[slots], centers.drift[slots] = locations, 0, FAR
        approximate_centers(centers, self.kernel_state.strips)

    def deactivate(self, slots: Ints) -> None:
        """Takes the centers numbered `slots` out of use. The next pass reassigns their rows."""
        centers = self.kernel_state.centers
        centers.factors[slots] = centers.slopes[slots] = centers.norms[slots] = 0
        centers.starts[slots], centers.drift[slots] = INACTIVE, FAR

    @property
    def active(self) -> np.ndarray:
        """A (k,) mask of the centers that may take rows."""
        return self.kernel_state.centers.starts != INACTIVE

    def by_row(self, by_position: np.ndarray) -> np.ndarray:
        """Returns a copy, in the rows' order, of 32-bit numbers that are listed by position."""
        rows = self.points.rows
        if not self._regrouped:
            return by_position[:rows].copy()
        result = np.empty(rows, by_position.dtype)
        ungroup(self.kernel_state.strips.order, by_position.view(np.int32), result.view(np.int32))
        return result

    def labels(self) -> Ints:
        """Returns a copy of the labels, in the order of the rows."""
        return self.by_row(self.kernel_state.labels.current)

    def relabel(self, labels: Ints) -> None:
        """Takes on labels in which some rows have been given to clusters that were empty.

        Each such cluster's center is moved onto its new row, and the sums and bounds are updated.
        """
        kernel_state, before = self.kernel_state, self.labels()
        rows = np.flatnonzero(labels != before)
        self.activate(labels[rows], self.points.take(rows))
        self.points.update_sums(kernel_state.sums, before, labels, self.centers)
        relabeled = labels[kernel_state.strips.order]
        if self.strategy.bounded:
            changed = np.flatnonzero(relabeled != kernel_state.labels.current)
            tiles = changed // (STRIP * self.strategy.height)
            kernel_state.bounds.owners[tiles, 0] = kernel_state.bounds.slack[tiles, : self.k] = 0
        kernel_state.labels.current[:] = relabeled
        kernel_state.counters[rounds.MOVED] += len(rows)

    def forget_bounds(self) -> None:
        """Resets the bounds, so that the next pass scores every center in every tile."""
        bounds = self.kernel_state.bounds
        bounds.slack[:, : self.k] = 0
        bounds.slack[:, self.k :] = INACTIVE
        bounds.recessions.fill(0)
        bounds.owners[:, 0] = 0
        bounds.horizons.fill(INACTIVE)

    def unpack(self) -> None:
        """Lays the rows out again in float32 instead of int16. Labels and bounds stay valid."""
        inactive = np.flatnonzero(~self.active)
        # Free the packed rows first, so that the two forms are never held together.
        self._loops.clear()
        emptied = self.kernel_state.strips._replace(values=np.empty(0, np.float32))
        self.kernel_state = old = self.kernel_state._replace(strips=emptied)
        # Keep the origin, since it sets the scale, which is the unit of every slack and drift.
        strips = new_strips(self.points, order=old.strips.order, origin=old.strips.origin)
        self.kernel_state = old._replace(strips=strips, centers=new_centers(self.centers, strips))
        self._loops = self._bind_loops()
        self.deactivate(inactive)
        self.kernel_state.centers.drift[:] = old.centers.drift
        self.strategy = self.strategy._replace(packed=False)

    def regroup(self) -> None:
        """Sorts the strips' rows by center, then second nearest, then gap, and resets the bounds.

        It must follow a top-2 pass.
        """
        group_strips(self.points, self.kernel_state.strips, self.kernel_state.labels, self.k)
        self._regrouped = True
        self.forget_bounds()
