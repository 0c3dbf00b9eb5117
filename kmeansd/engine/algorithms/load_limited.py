"""Lloyd's algorithm, with an assignment that keeps to limits on the clusters' loads."""

from dataclasses import dataclass, field, fields

import numpy as np

from kmeansd.engine.algorithms import Algorithm
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.limited_steps import LimitedAssigner, MomentumAssigner
from kmeansd.engine.algorithms.size_limited import SizeLimited
from kmeansd.engine.algorithms.stepwise import RunState, Step, drive, iterate_steps
from kmeansd.engine.assignment.load_limits import LoadLimits, Room
from kmeansd.engine.assignment.packing import Packing
from kmeansd.engine.assignment.relaxation import Relaxation
from kmeansd.engine.assignment.size_limits import SizeLimits
from kmeansd.engine.points.dense import as_dense
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints

# A step that packs whole rows is dear, and what it gains below this share is mostly luck.
LEAST_PACKING_TOLERANCE = 1e-4
# With limits on sizes too, such steps may creep on. They get this many rows in all, or a few steps.
MOST_PACKED_ROWS, LEAST_PACKING_STEPS = 100_000, 5


@dataclass(frozen=True)
class LoadLimited(Algorithm):
    """An algorithm whose clusters keep to limits on the rows' `loads`, and to any on sizes.

    It first runs without the limits on loads, and keeps that result if it happens to meet them.
    Otherwise it takes cheap steps in which rows may be split, and then a few that pack whole rows.
    """

    limits: LoadLimits = field(kw_only=True)
    size_limits: SizeLimits = field(kw_only=True)
    momentum: bool = field(kw_only=True)  # as for `SizeLimited`

    def run(
        self, points: PointSet, centers: Floats, stopping: Stopping, rng: np.random.Generator
    ) -> Clustering:
        room, control = self._room(points, len(centers)), points.control
        if room.loads.are_equal:
            return self._within(room.as_size_limits()).run(points, centers, stopping, rng)
        early = points.under(control.stage(0, 0.1))
        free = self._within(self.size_limits).run(early, centers, stopping, rng)
        if not room.breach(free.labels):
            return free
        if not stopping.max_iterations or self.fixed == len(centers):
            packed = self.label(points, centers)
            return packed.after(free.initial_sse, 0, self.fixed == len(centers))
        relaxation, initial_sse = _relaxation(points, room, free.labels), free.initial_sse
        state, loads_bind_more = RunState(centers), True
        if any(self.size_limits):
            # The relaxation knows nothing of sizes, and would undo what was done for tight ones.
            state = RunState(free.centers)
            squared = points.squared_distances(free.centers, relaxation.assign(free.centers))
            loads_bind_more = points.weigh(squared).sum() > free.sse
        del free
        if loads_bind_more and stopping.max_iterations > 1:
            state = self._relax(points.under(control.stage(0.1, 0.7)), relaxation, state, stopping)
        points = points.under(control.stage(0.7, 1))
        assigner = _LoadAssigner(points, self.objective, Packing(relaxation), self.fixed)
        tolerance = max(stopping.tolerance, LEAST_PACKING_TOLERANCE)
        left = Stopping(stopping.max_iterations - state.iterations, tolerance)
        if any(self.size_limits):
            affordable = max(MOST_PACKED_ROWS // points.rows, LEAST_PACKING_STEPS)
            left = left._replace(max_iterations=min(left.max_iterations, affordable))
        last = iterate_steps(assigner, state.centers, left)
        last.tied = False
        return last.after(initial_sse, state.iterations + last.iterations, last.converged)

    def label(self, points: PointSet, centers: Floats) -> Clustering:
        """Gives the rows cheap labels that meet the limits at these centers.

        They need not be those of a run that ended there, since it built on its earlier packings.
        """
        room = self._room(points, len(centers))
        if room.loads.are_equal:
            return self._within(room.as_size_limits()).label(points, centers)
        free = self._within(self.size_limits).label(points, centers)
        if not room.breach(free.labels):
            return free
        labels = Packing(_relaxation(points, room, free.labels)).assign(centers)
        squared = points.squared_distances(centers, labels)
        clustering = self.objective.clustering(points, centers, labels, squared)
        clustering.tied = False
        return clustering

    def _relax(
        self, points: PointSet, relaxation: Relaxation, start: RunState, stopping: Stopping
    ) -> RunState:
        """Takes the steps in which rows may be split, and leaves at least one iteration over."""
        assigner = _RelaxedAssigner(
            points, self.objective, relaxation, stopping.tolerance, self.fixed
        )
        stopping = stopping._replace(max_iterations=stopping.max_iterations - 1)
        return drive(assigner, start, stopping, final_step=False)[0]

    def _room(self, points: PointSet, k: int) -> Room:
        assert points.loads is not None
        return Room(points.loads, self.limits, self.size_limits, k, points.control)

    def _within(self, limits: SizeLimits) -> Algorithm:
        """Returns the same algorithm with only these limits on sizes, which may be none."""
        plain = {each.name: getattr(self, each.name) for each in fields(Algorithm)}
        if not any(limits):
            return Algorithm(**plain)
        return SizeLimited(**plain, limits=limits, momentum=self.momentum)


def _relaxation(points: PointSet, room: Room, labels: Ints) -> Relaxation:
    """Returns the relaxation with its parcels cut by these labels, or raises `NoPacking`."""
    room.check_totals()
    if room.k == 1:
        raise room.no_packing(labels)
    relaxation = Relaxation(as_dense(points), room)
    relaxation.cut(labels)
    return relaxation


class _LoadAssigner(LimitedAssigner):
    """Assigns rows within limits on loads, and lets a run end though a cluster is empty."""

    def step(self, centers: Floats) -> Step:
        # An empty cluster may be too small for the row that it is offered, time after time.
        return super().step(centers)._replace(refilled=False)


class _RelaxedAssigner(MomentumAssigner, _LoadAssigner):
    """Assigns rows by the relaxation.

    Its costs count what the labels gain by straying from the limits, or that noise would end a run.
    """

    solver: Relaxation

    def assign(self, centers: Floats) -> tuple[Ints, Floats]:
        labels, squared = super().assign(centers)
        return labels, squared + self.solver.rounding_cost / self.points.weights.sum()
