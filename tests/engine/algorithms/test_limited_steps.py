"""Momentum under size limits."""

import numpy as np
import pytest

from kmeansd import fit
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.limited_steps import MomentumAssigner
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.algorithms.stepwise import iterate_steps
from kmeansd.engine.assignment.size_limits import SizeLimits
from kmeansd.engine.assignment.transport import Transport
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.scaling import to_unit_length


@pytest.mark.parametrize("limits", [SizeLimits(balanced=True), SizeLimits(max_size=130)])
@pytest.mark.parametrize("sphere", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_cost_never_rises_and_the_run_ends_at_the_means(limits, sphere, seed):
    class Recording(MomentumAssigner):
        def step(self, centers):
            steps.append(super().step(centers))
            return steps[-1]

    scaled = to_unit_length if sphere else np.array
    rng, steps = np.random.default_rng(seed), []
    rows, weights = scaled(rng.exponential(size=(900, 3))), rng.uniform(1, 4, 900)
    points = DensePoints(rows, weights, Control(), sphere)
    solver = Transport(points, limits.capacities(points, 8))
    assigner = Recording(points, objective_of_means(points), solver, 0)
    last = iterate_steps(assigner, rows[:8], Stopping(tolerance=0))
    costs = [step.cost for step in steps]
    assert last.converged and costs == sorted(costs, reverse=True)
    members = [last.labels == cluster for cluster in range(8)]
    means = np.array([np.average(rows[each], 0, weights[each]) for each in members])
    assert last.centers == pytest.approx(scaled(means))
    assert last.sse == pytest.approx(weights @ np.square(rows - last.centers[last.labels]).sum(1))


def test_a_refined_run_needs_fewer_iterations_than_lloyds_steps_from_the_same_centers():
    iterations = np.zeros(2)
    for seed in range(4):
        rows = np.random.default_rng(seed).exponential(size=(4000, 4))
        plain = fit(rows, initial_centers=fit(rows, 10).centers, balanced=True)
        refined = fit(rows, 10, balanced=True)
        assert refined.sse < 1.01 * plain.sse
        iterations += refined.iterations, plain.iterations
    assert iterations[0] < 0.8 * iterations[1]
