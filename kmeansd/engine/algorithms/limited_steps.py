"""Lloyd's steps under limits on sizes or loads."""

from typing import Protocol

import numpy as np

from kmeansd.engine.algorithms.objective import Objective
from kmeansd.engine.algorithms.stepwise import MemoryAssigner, Step
from kmeansd.engine.kernels.rounds import has_stalled
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.scaling import project_centers

# A run that ends within this many steps has no use for momentum.
PLAIN_STEPS = 3
# Momentum is also dropped once a step gains less than this many times the tolerance.
NEAR_THE_END = 10


class Solver(Protocol):
    """Labels the same rows within their limits, for one set of centers after another."""

    def assign(self, centers: Floats) -> Ints: ...


class LimitedAssigner(MemoryAssigner):
    """Gives the rows the labels that a solver finds, which keep the clusters within limits."""

    def __init__(
        self, points: PointSet, objective: Objective, solver: Solver, fixed: int = 0
    ) -> None:
        super().__init__(points, objective, fixed)
        self.solver = solver

    def assign(self, centers: Floats) -> tuple[Ints, Floats]:
        labels = self.solver.assign(centers)
        return labels, self.points.squared_distances(centers, labels)


class MomentumAssigner(LimitedAssigner):
    """Assigns the rows to where the centers are heading, and not to where they are.

    That saves iterations, since full clusters push each other along slowly. If such a step gains
    too little, it is made again from where the centers are. So the cost never rises, and only a
    plain step can end the run.
    """

    def __init__(
        self,
        points: PointSet,
        objective: Objective,
        solver: Solver,
        tolerance: float,
        fixed: int = 0,
    ) -> None:
        super().__init__(points, objective, solver, fixed)
        self._tolerance = tolerance
        self._streak = 0  # the steps in a row that gained much
        # The last step's cost, the centers that it was given, and those that it assigned to.
        self._cost, self._given, self._used = np.inf, np.empty(0), np.empty(0)

    def step(self, centers: Floats) -> Step:
        if self._streak >= PLAIN_STEPS:
            labels, ahead = self._filled, self._ahead_of(centers)
            if self._gains(step := super().step(ahead), self._tolerance):
                return self._noted(step, centers, ahead)
            self._filled, self._streak = labels, 0
        return self._noted(super().step(centers), centers, centers)

    def _ahead_of(self, centers: Floats) -> Floats:
        """Returns the centers carried on along their last move, further in a longer streak."""
        move = centers - self._given
        # A center that its rows have pulled back went too far.
        move[np.vecdot(move, centers - self._used) <= 0] = 0
        ahead = centers + move * (self._streak - 1) / (self._streak + 2)
        return project_centers(self.points, ahead)

    def _gains(self, step: Step, share: float) -> bool:
        """Returns whether the step moved rows and lowered the cost by more than this share."""
        return step.moves > 0 and not has_stalled(self._cost - step.cost, step.cost, share)

    def _noted(self, step: Step, given: Floats, used: Floats) -> Step:
        """Remembers the step and its centers for the next one, and returns it."""
        self._streak = self._streak + 1 if self._gains(step, NEAR_THE_END * self._tolerance) else 0
        self._cost, self._given, self._used = step.cost, given.copy(), used.copy()
        return step
