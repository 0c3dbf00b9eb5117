import numpy as np
import pytest
from sklearn.cluster import KMeans

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.lloyd_state import LloydState
from kmeansd.engine.kernels.simd import STRIP
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control

ROWS, K = 64_000, 50
UNIFORM = np.random.default_rng(0).random((ROWS, 2))  # Its centers take long to settle.


def after_a_run(iterations, most_passes, points=UNIFORM, start=UNIFORM[:K]):
    state = LloydState(DensePoints(points, None, Control()), start, most_passes=most_passes)
    assert state.run(Stopping(iterations, 0)) == (iterations, False)
    return state


def is_regrouped(state):
    return (state.kernel_state.strips.order != np.arange(ROWS)).any()


@pytest.mark.slow
@pytest.mark.parametrize("most_passes", [61, None])
def test_a_long_run_skips_most_scores_and_ends_with_scikit_learns_labels(most_passes):
    state = after_a_run(60, most_passes)
    assert state.work < 61 * K * ROWS / STRIP / 3
    peer = KMeans(K, init=UNIFORM[:K], n_init=1, max_iter=60, tol=0).fit(UNIFORM)
    assert np.array_equal(state.labels(), peer.labels_)


@pytest.mark.parametrize(("most_passes", "regrouped"), [(9, False), (100, True), (None, True)])
def test_rows_are_not_regrouped_just_before_the_last_pass(most_passes, regrouped):
    assert is_regrouped(after_a_run(8, most_passes)) == regrouped


@pytest.mark.parametrize(("most_passes", "regrouped"), [(100, False), (None, True)])
def test_a_single_run_whose_moves_are_dying_out_is_not_regrouped(most_passes, regrouped):
    rng = np.random.default_rng(0)
    means = np.array([divmod(center, 10) for center in range(K)], float)
    points = rng.normal(means[rng.integers(K, size=ROWS)], 0.3)
    assert is_regrouped(after_a_run(8, most_passes, points, means)) == regrouped
