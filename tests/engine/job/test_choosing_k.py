import numpy as np
import pytest
from scipy.sparse import csr_array

from benchmarks.datasets import FRANTI_SETS
from benchmarks.synthetic import one_cluster, separated_mixture
from kmeansd import fit
from kmeansd.engine import Options
from kmeansd.engine.job.choosing_k.structure import Judge
from tests.shared_data import load_shared


def auto(points, **options):
    return fit(points, "auto", **{"threads": 1, **options})


def codes(result):
    return [warning["code"] for warning in result.warnings]


def blobs(k, rows=30, columns=2):
    """Unit Gaussians, 20 apart on a grid in the first two columns."""
    places = np.array([(n % 6, n // 6) for n in range(k)]) * 20
    points = np.random.default_rng(0).normal(size=(k * rows, columns))
    points[:, :2] += np.repeat(places, rows, axis=0)
    return points


@pytest.mark.slow
@pytest.mark.parametrize("name", FRANTI_SETS)
def test_the_true_k_of_each_benchmark_set(name):
    dataset = load_shared(f"sipu/{name}")
    result = auto(dataset.points)
    assert (result.k, set(codes(result)) - {"sampled_measure"}) == (dataset.k, set())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_mixtures_of_unequal_clusters(seed):
    points, k = separated_mixture(seed)
    assert auto(points).k == k


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_one_gaussian_or_box_is_weak_and_gets_a_small_k(seed):
    result = auto(one_cluster(seed))
    assert "weak_structure" in codes(result)
    assert result.k <= 8
    if seed % 4 < 2:  # It is not stretched, so no way to cut it is better than another.
        assert (result.k_choice["by"], result.stability) == ("silhouette", None)


@pytest.mark.slow
def test_skew_copies_and_an_even_grid_of_ratings_are_no_clusters():
    rng = np.random.default_rng(0)
    ratings = np.repeat([(a, b) for a in range(1, 5) for b in range(1, 5)], 3, axis=0)
    copies = np.repeat(rng.normal(size=(80, 2)), 5, axis=0)
    for points in (rng.exponential(size=(600, 2)), copies, ratings):
        assert codes(auto(points)) == ["weak_structure"]
    assert "weak_structure" in codes(auto(ratings, k_max=20))
    assert auto(ratings, k_min=1).k == 1


def test_the_verdict_on_a_cut_gaussian_and_on_two_follows_from_their_densities():
    rows, ones = np.random.default_rng(0).normal(size=(40_000, 1)), np.ones(40_000)
    labels = (rows[:, 0] > 0).astype(np.int32)
    cut = Judge(rows, ones, len(rows)).verdict(labels)
    assert cut.evidence == pytest.approx(-np.log(2) - np.log(1 - 2 / np.pi) / 2, abs=0.01)
    # The halves' means are at ±0.8, where the density is exp(-1/π) of that midway.
    assert (cut.valley, cut.separated) == (pytest.approx(np.exp(1 / np.pi), rel=0.05), False)

    labels = np.arange(len(rows), dtype=np.int32) % 2
    two = Judge(rows + 20 * labels[:, None], ones, len(rows)).verdict(labels)
    assert two.evidence == pytest.approx(np.log(1 + 10**2) / 2 - np.log(2), abs=0.01)
    assert (two.valley, two.separated) == (0, True)


def test_the_result_is_that_of_its_k_and_shows_the_others():
    points = blobs(24)
    result, given = auto(points, metrics=["wb-index"]), fit(points, 24, metrics=["silhouette"])
    assert np.array_equal(result.centers, given.centers)
    assert result.metrics["silhouette"] == given.metrics["silhouette"]
    assert result.k_choice == {"by": "evidence", "second": None, "alternatives": [], "rows": 720}
    separated = [each for each in result.candidates if each["separated"]]
    assert max(separated, key=lambda each: each["score"])["k"] == 24
    assert {2, 23, 24, 25} < {each["k"] for each in result.candidates}
    assert all(each["metrics"]["wb-index"]["best"] > 0 for each in result.candidates)


@pytest.mark.slow
def test_it_looks_past_its_usual_reach_when_the_data_calls_for_it():
    assert auto(blobs(200, rows=20)).k == 200


def test_iris_has_a_close_second():
    result = auto(load_shared("uci/iris").points)
    assert (result.k, result.k_choice["second"]) == (2, 3)
    assert result.k_choice["alternatives"] == [{"k": 3, "reason": "It is a close second."}]


@pytest.mark.slow
def test_threads_change_nothing():
    points = blobs(9, rows=2000)
    one, three = auto(points), auto(points, threads=3)
    assert (one.k, one.k_choice["rows"] < len(points)) == (9, True)
    assert np.array_equal(one.centers, three.centers)
    assert [each["score"] for each in one.candidates] == [
        each["score"] for each in three.candidates
    ]


@pytest.mark.slow
@pytest.mark.parametrize("form", [np.asarray, csr_array, lambda rows: rows * 1e-90 + 1e-85])
def test_wide_sparse_and_tiny_rows(form):
    assert auto(form(blobs(5, columns=200))).k == 5


def test_weights_shape_the_clusters():
    values = np.linspace(0, 30, 300)
    counts = sum(1000 * np.exp(-((values - peak) ** 2) / 2) for peak in (5, 15, 25))
    assert auto(values, weights=counts).k == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "tried"),
    [
        ({"k_min": 7}, range(7, 180)),
        ({"select_by": "auto", "k_max": 4}, range(2, 5)),
        ({"min_size": 40}, range(2, 5)),
        ({"max_size": 20}, range(9, 180)),
        ({"k_min": 3, "k_max": 5}, range(3, 6)),
        ({"time_budget_seconds": 0}, range(2, 3)),
    ],
    ids=str,
)
def test_bounds_on_k_hold(options, tried):
    ks = [each["k"] for each in auto(blobs(6), **options).candidates]
    assert (ks[0], ks[-1] in tried) == (tried[0], True)


def test_a_given_measure_still_chooses_among_2_to_20():
    result = auto(blobs(3), select_by="calinski-harabasz")
    assert ([each["k"] for each in result.candidates], result.k_choice) == ([*range(2, 21)], None)


@pytest.mark.parametrize(
    "options",
    [{"k": 3, "k_min": 3}, {"k": 6, "k_min": 3, "k_max": 5}, {"k": "auto", "k_min": 5, "k_max": 4}],
)
def test_a_k_min_that_cannot_apply_is_refused(options):
    with pytest.raises(ValueError, match="k_min"):
        fit(blobs(2), **options)


@pytest.mark.parametrize(
    ("rows", "k"),
    [([7, 7, 7], 1), ([0, 0, 5], 2), ([0, 1, 9], 2), ([[0, 0], [9, 9], [20, 1]] * 40, 3)],
    ids=["equal", "two values", "three rows", "three values"],
)
def test_hardly_any_rows(rows, k):
    assert auto(rows).k == k


def test_weights_that_leave_two_rows_and_as_many_clusters_as_rows():
    assert auto(blobs(2, rows=6, columns=3)[::-1], weights=[1e30, *[1] * 10, 1e30]).k == 2
    assert auto([0, 1, 9], outlier_fraction=0.2).sse == 0


def test_the_success_rate_is_the_share_of_runs_that_find_every_cluster():
    truth = [[0, 0], [20, 0], [40, 0], [60, 0]]
    options = {"init": "random", "metrics": ["centroid-index"], "true_centers": truth}
    seeds = [0, *np.random.SeedSequence(0).generate_state(11).tolist()]
    alone = [fit(blobs(4), 4, repeats=1, seed=seed, **options) for seed in seeds]
    found = np.mean([run.metrics["centroid-index"] == 0 for run in alone])
    assert 0 < found < 1
    assert fit(blobs(4), 4, repeats=12, **options).candidates[0]["success_rate"] == found


def test_a_job_that_the_release_queued_keeps_its_runs():
    stored = {"k": "auto", "k_max": 20, "select_by": "silhouette", "repeats": 1}
    assert [run.candidate.k for run in Options.from_dict(stored).runs] == [*range(2, 21)]
