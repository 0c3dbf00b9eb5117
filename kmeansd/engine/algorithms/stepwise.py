"""Lloyd's loop, one step at a time, for any rows, objective and rule of assignment.

`drive` is the loop, and an `Assigner` is all that it knows of the rows. Plain Lloyd's algorithm on
rows in memory has a faster loop in a kernel (`compiled_loop.py`), which stops by the same rule.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms.clustering import CenterShift, Clustering, Stopping
from kmeansd.engine.algorithms.objective import Objective
from kmeansd.engine.assignment.empty_clusters import fill_empty_clusters
from kmeansd.engine.kernels.rounds import has_converged, has_stalled
from kmeansd.engine.kernels.sums import Sums
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sums import empty_sums, merge_sums
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control


class Step(NamedTuple):
    """The totals of one assignment of rows to centers."""

    sums: Sums  # each cluster's sum, weight and SSE; of no clusters if the objective needs none
    cost: float
    moves: int  # 0 exactly when no row has changed its cluster
    refilled: bool = False  # whether an empty cluster was given rows

    def merge(self, other: "Step") -> "Step":
        """Returns the totals over the rows of both steps, which must have no row in common."""
        sums, refilled = merge_sums(self.sums, other.sums), self.refilled or other.refilled
        return Step(sums, self.cost + other.cost, self.moves + other.moves, refilled)


class RunState(NamedTuple):
    """A run between two iterations. It is all that `drive` needs to go on from there."""

    centers: Floats  # (k, columns): those that the rows are assigned to next
    iterations: int = 0
    initial_sse: float = np.nan  # known once the rows have been assigned
    last_cost: float = np.inf  # of the step that the centers were last moved by


class Assigner(ABC):
    """Assigns a run's rows to centers and moves the centers, wherever those rows are held."""

    control: Control  # is told the share of the allowed iterations that is done
    # False if a cost's last digits depend on more than the rows and the centers.
    repeatable_costs = True

    @abstractmethod
    def step(self, centers: Floats) -> Step:
        """Assigns every row, gives rows to any empty cluster, and returns the totals."""

    @abstractmethod
    def move_centers(self, centers: Floats, step: Step) -> None:
        """Overwrites `centers` with the best ones for the last step's clusters."""

    def sse(self, centers: Floats, step: Step) -> float:
        """Returns the SSE of the last step, which was given these centers."""
        return step.cost


def drive(
    assigner: Assigner,
    start: RunState,
    stopping: Stopping,
    *,
    shift: CenterShift | None = None,
    save: Callable[[RunState], None] | None = None,
    final_step: bool = True,
) -> tuple[RunState, bool]:
    """Iterates from `start` until the run stops. Returns its last state, and whether it converged.

    `shift` replaces the tolerance as the test for a stalled run. Without `final_step`, a run that
    converges does not assign the rows to its last centers.

    `save` is given the state before each iteration but a run's first, and a run that starts from
    such a state ends at the same centers. A new assigner that counts moves by the rows' last labels
    has none to go by, so it may take one more iteration to find that they have settled.
    """
    centers = np.array(start.centers, np.float64, order="C")
    _, iterations, initial_sse, last_cost = start
    # At a tolerance of 0 a cost's last digits would decide, so they have to be repeatable.
    tolerance = stopping.tolerance if stopping.tolerance or assigner.repeatable_costs else -1
    step = assigner.step(centers)
    if not iterations:
        initial_sse = assigner.sse(centers, step)
    converged, settled = False, iterations > 0 and step.moves == 0
    while iterations < stopping.max_iterations and not converged:
        if save and iterations:
            save(RunState(centers.copy(), iterations, initial_sse, last_cost))
        iterations += 1
        assigner.move_centers(centers, step)
        gain, last_cost = last_cost - step.cost, step.cost
        stalled = shift.is_met(centers) if shift else has_stalled(gain, step.cost, tolerance)
        # A step's moves leave out the rows that it gave to empty clusters.
        converged = has_converged(settled and not step.refilled, stalled, step.refilled)
        if converged and not final_step:
            break
        step = assigner.step(centers)
        settled = step.moves == 0
        assigner.control.advance(iterations / stopping.max_iterations)
    return RunState(centers, iterations, initial_sse, last_cost), converged or settled


class MemoryAssigner(Assigner):
    """Assigns rows that this process holds, and keeps their labels from step to step.

    Each row goes to its nearest center. For another rule of assignment, override `assign`. The
    first `fixed` centers do not move, and may be left without rows.
    """

    def __init__(self, points: PointSet, objective: Objective, fixed: int = 0) -> None:
        self._fixed = fixed
        self.points, self.objective, self.control = points, objective, points.control
        self._update = objective.center_update(points)
        self._labels, self._costs = np.full(points.rows, -1, np.int32), np.empty(0)  # (rows,)
        self._filled = self._labels  # (rows,): the labels once no cluster is empty

    def assign(self, centers: Floats) -> tuple[Ints, Floats]:
        """Returns each row's label, and its cost at that center."""
        return self.objective.assign(self.points, centers)

    def step(self, centers: Floats) -> Step:
        points = self.points
        self._labels, self._costs = self.assign(centers)
        moves = int(np.count_nonzero(self._labels != self._filled))
        self._filled = self._labels.copy()
        fill_empty_clusters(points, self._filled, self._costs, np.arange(self._fixed, len(centers)))
        summed = self.objective.needs_sums
        sums = points.sum_clusters(self._filled, centers) if summed else empty_sums(0, 1)
        refilled = not np.array_equal(self._filled, self._labels)
        return Step(sums, float(points.weigh(self._costs).sum()), moves, refilled)

    def move_centers(self, centers: Floats, step: Step) -> None:
        fixed = centers[: self._fixed].copy()
        self._update(centers, self._filled, step.sums)
        centers[: self._fixed] = fixed

    def sse(self, centers: Floats, step: Step) -> float:
        return self.clustering(centers).sse

    def clustering(self, centers: Floats) -> Clustering:
        """Returns the clustering of the last step, which was given these centers."""
        return self.objective.clustering(self.points, centers, self._labels, self._costs)


def iterate_steps(
    assigner: MemoryAssigner, centers: Floats, stopping: Stopping, final_labels: bool = True
) -> Clustering:
    """Drives a run on rows in memory from `centers`, and returns its clustering.

    A caller that will label the rows itself can do without `final_labels`, and save a step.
    """
    shift = CenterShift.asked(assigner.points, centers, stopping)
    end, converged = drive(
        assigner, RunState(centers), stopping, shift=shift, final_step=final_labels
    )
    return assigner.clustering(end.centers).after(end.initial_sse, end.iterations, converged)
