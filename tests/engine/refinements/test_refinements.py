import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.preprocessing import minmax_scale

from benchmarks.datasets import FRANTI_SETS, expected
from kmeansd import fit
from kmeansd.engine.measures import centroid_index
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control
from tests.engine import naive
from tests.shared_data import load_shared, require_shared_data

SEARCHES = [
    {},
    *({"init": "random", "repeats": 1, "refine": name} for name in ("breathing", "random-swap")),
    {"effort": "thorough"},
]


@pytest.mark.parametrize("refine", ["breathing", "random-swap", "genetic"])
@pytest.mark.parametrize("algorithm", ["lloyd", "hartigan-wong", "k-medians"])
def test_a_refinement_moves_a_center_that_the_algorithm_cannot(refine, algorithm):
    options = {"initial_centers": [0, 1, 150], "algorithm": algorithm}
    points = [0, 1, 100, 101, 200, 201]
    assert fit(points, **options).sse == 2 * 50.5**2 + 2 * 49.5**2
    refined = fit(points, refine=refine, **options)
    assert (refined.sse, refined.refine) == (1.5, refine)
    assert refined.initial_sse == 50**2 + 49**2 + 50**2 + 51**2


@pytest.mark.slow
@pytest.mark.parametrize("refine", ["breathing", "random-swap", "genetic"])
def test_a_refinement_repairs_a_random_start(refine):
    a1 = load_shared("sipu/a1")
    options = {"init": "random", "repeats": 1}
    assert centroid_index(fit(a1.points, 20, **options).centers, a1.true_centers) > 0
    assert (
        centroid_index(fit(a1.points, 20, refine=refine, **options).centers, a1.true_centers) == 0
    )


def test_a_named_init_is_not_refined_beside_auto():
    points = naive.blobs(0, 2000, 2, 30, spread=20)
    both = fit(points, 30, init=["auto", "var-part"])
    assert (both.init, both.refine) == ("auto", "auto")
    assert both.candidates[1]["sse"]["min"] == fit(points, 30, init="var-part").sse > both.sse


@pytest.mark.slow
@pytest.mark.parametrize("options", SEARCHES, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_searches_cope_with_hardly_more_distinct_rows_than_clusters(options, seed):
    points = np.random.default_rng(seed).integers(0, 3, (40, 2))
    distinct = len(np.unique(points, axis=0))
    assert fit(points, distinct, seed=seed, **options).sse == 0
    assert fit(points, distinct - 1, seed=seed, **options).sizes.all()


@pytest.mark.slow
@pytest.mark.parametrize("name", FRANTI_SETS)
def test_the_default_finds_every_cluster(name):
    dataset = load_shared(f"sipu/{name}")
    for seed in range(3):
        assert (
            centroid_index(fit(dataset.points, dataset.k, seed=seed).centers, dataset.true_centers)
            == 0
        )


@pytest.mark.slow
def test_the_default_matches_the_best_known_sse():
    require_shared_data()
    ratios = [
        fit(minmax_scale(load_shared(f"uci/{row['dataset']}").points), int(row["k"])).sse
        / float(row["sse"])
        for row in expected("peer-sse")
    ]
    assert np.mean(ratios) <= 1.0005
    assert max(ratios) <= 1.005


@pytest.mark.parametrize("shape", [(4000, 200, 40), (60_000, 5, 40)])
def test_the_default_finds_clusters_that_were_planted(shape):
    rows, columns, k = shape
    rng = np.random.default_rng(0)
    means = rng.normal(size=(k, columns)) * 40 / columns**0.8
    points = means[rng.integers(k, size=rows)] + rng.normal(size=(rows, columns))
    planted = KMeans(k, init=means, n_init=1).fit(points)
    assert fit(points, k).sse <= planted.inertia_ * 1.0001


@pytest.mark.parametrize("options", SEARCHES[:2])
@pytest.mark.parametrize("offset", [1e4, 1e7])
def test_a_search_finds_the_clusters_within_groups_that_lie_far_apart(options, offset):
    grid = 10.0 * np.indices((6, 6)).reshape(2, -1).T
    planted = np.vstack([grid, grid + offset])
    points = planted.repeat(30, axis=0) + np.random.default_rng(0).normal(size=(72 * 30, 2))
    best = fit(points, initial_centers=planted).sse
    assert fit(points, 72, **options).sse == pytest.approx(best, rel=1e-3)


def test_a_few_remote_rows_among_many_get_their_own_cluster():
    points = naive.blobs(0, 200_000, 2, 4, spread=10)
    points[1234:1237] += 5000
    result = fit(points, 5)
    assert np.flatnonzero(result.labels == 4).tolist() == [1234, 1235, 1236]


def test_a_sample_stands_for_the_whole_however_it_is_drawn():
    points = np.random.default_rng(0).random((50_000, 1))
    point_set = DensePoints(points, 1 + points[:, 0], Control())
    sample = point_set.sample(np.random.default_rng(1), 5000, mass=2.0 - 1.5 * points[:, 0])
    assert sample.mean[0] == pytest.approx(5 / 9, abs=0.015)  # ∫x(1 + x) / ∫(1 + x)
