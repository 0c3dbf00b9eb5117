import numpy as np
import pytest
from scipy.sparse import csr_array
from sklearn.cluster import KMeans

from kmeansd import fit
from tests.engine import naive


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(150, 4, 3), (3000, 2, 60), (40_000, 10, 12)])
def test_it_ends_no_higher_than_one_run_of_scikit_learn_from_random_rows(shape):
    points, k = naive.blobs(0, *shape), shape[2]
    ours = np.mean([fit(points, k, effort="fast", seed=seed).sse for seed in range(3)])
    peers = [KMeans(k, init="random", n_init=1, random_state=seed) for seed in range(3)]
    assert ours <= np.mean([peer.fit(points).inertia_ for peer in peers]) * (1 + 1e-9)


def test_on_costly_rows_lloyd_only_labels_them_but_another_algorithm_runs():
    points = np.random.default_rng(0).normal(size=(40_000, 100))
    labelled = fit(points, 50, effort="fast")
    assert (labelled.iterations, labelled.converged) == (0, False)
    np.testing.assert_array_equal(labelled.labels, labelled.predict(points))
    assert fit(points, 50, effort="fast", algorithm="k-medians", max_iterations=1).iterations == 1


def test_a_named_init_beside_auto_is_left_as_it_is():
    points = naive.blobs(0, 2000, 2, 30, spread=20)
    both = fit(points, 30, init=["auto", "var-part"], effort="fast")
    assert both.candidates[1]["sse"]["min"] == fit(points, 30, init="var-part").sse


@pytest.mark.parametrize("form", [np.asarray, csr_array])
@pytest.mark.parametrize("k", [1, 2, 8, 9])
def test_it_copes_with_few_distinct_rows(form, k):
    points = np.random.default_rng(0).integers(0, 3, (60, 2)).astype(float)
    result = fit(form(points), k, effort="fast")
    assert result.k == k and result.sizes.all()
    assert (result.sse == 0) == (k == 9)


def test_rows_that_the_sample_misses_still_make_up_k_clusters():
    points = np.zeros((100_000, 2))
    points[[5, 77_777], 0] = 1, 2
    assert fit(points, 3, effort="fast").sse == 0


def test_a_center_that_the_start_leaves_without_rows_is_given_some():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(500, 2))[np.minimum(rng.zipf(1.3, 70_000), 500) - 1]
    result = fit(points, 300, effort="fast")
    assert result.k == 300 and result.sizes.all()
    assert result.sse < result.initial_sse and result.iterations < 5
