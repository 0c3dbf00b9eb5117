import numpy as np
import pytest

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.objective import EUCLIDEAN
from kmeansd.engine.algorithms.stepwise import MemoryAssigner, RunState, drive, iterate_steps
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.sums import move_to_means, weights_of
from kmeansd.engine.runtime.control import Control
from tests.engine import naive


def assigner(rows, weights=None):
    return MemoryAssigner(DensePoints(rows, weights, Control()), EUCLIDEAN)


@pytest.mark.parametrize("tolerance", [0, 1e-2])
@pytest.mark.parametrize("seed", range(3))
def test_steps_give_the_labels_of_plain_lloyd(seed, tolerance):
    rows, weights = naive.blobs(seed, 900, 4, 5), np.random.default_rng(seed).uniform(1, 3, 900)
    centers, labels, iterations = naive.lloyd(rows, rows[:12], 50, tolerance, weights)
    ours = iterate_steps(assigner(rows, weights), rows[:12], Stopping(50, tolerance))
    assert np.array_equal(ours.labels, labels)
    assert ours.iterations == iterations
    np.testing.assert_allclose(ours.centers, centers, rtol=1e-12)


@pytest.mark.parametrize("stopping", [Stopping(50, 0), Stopping(50, 1e-2), Stopping(4)], ids=str)
def test_a_run_resumed_from_any_saved_state_ends_at_the_same_centers(stopping):
    rows, saved = naive.blobs(0, 900, 4, 5), []
    whole, converged = drive(assigner(rows), RunState(rows[:12]), stopping, save=saved.append)
    assert [state.iterations for state in saved] == list(range(1, whole.iterations))
    for state in saved:
        end, converged_again = drive(assigner(rows), state, stopping)
        assert np.array_equal(end.centers, whole.centers)
        assert (end.initial_sse, converged_again) == (whole.initial_sse, converged)
        # A new assigner in memory cannot tell that its first step moved no row.
        assert end.iterations - whole.iterations in ({0, 1} if state is saved[-1] else {0})


def test_steps_over_separate_rows_merge_without_losing_digits():
    # In plain float64, 1e16 + 1 - 1e16 is 0.
    pieces = [np.array([[1e16, 0], [0, 1e18]]), np.array([[1, 0], [4, 1e18]])]
    pieces.append(np.array([[-1e16, 0], [8, 1e18]]))
    centers = np.array([[0, 0], [0, 1e18]])
    first, second, third = (assigner(rows).step(centers) for rows in pieces)
    merged = first.merge(second).merge(third)
    assert (merged.moves, merged.cost) == (6, 2e32)
    assert weights_of(merged.sums).tolist() == [3, 3]
    move_to_means(centers, merged.sums, False, Control())
    assert centers.tolist() == [[1 / 3, 0], [4, 1e18]]
