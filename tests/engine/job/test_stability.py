import numpy as np
import polars as pl
import pytest
from scipy.sparse import csr_array

from kmeansd import fit
from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.job.stability import best_overlaps, mean_overlaps
from tests.engine.job.test_choosing_k import auto, blobs, codes
from tests.engine.sharded.test_sharded_jobs import cluster, split


def overlapping(rows=150):
    """Unit Gaussians at the corners of a square, too near each other to leave gaps."""
    corners = np.repeat([(0, 0), (0, 2.8), (2.8, 0), (2.8, 2.8)], rows, axis=0)
    return corners + np.random.default_rng(0).normal(size=corners.shape)


def alternatives(result):
    return {each["k"]: each["reason"] for each in result.k_choice["alternatives"]}


def test_an_overlap_is_the_jaccard_index_with_the_best_match():
    labels, others = np.array([0, 0, 0, 1, 1]), np.array([2, 2, 0, 0, 0])
    assert best_overlaps(labels, others, np.ones(5), 3)[:2] == pytest.approx([2 / 3, 2 / 3])
    weighed = best_overlaps(labels, others, np.array([1, 1, 6, 1, 1.0]), 3)
    assert weighed == pytest.approx([6 / 10, 2 / 8, np.nan], nan_ok=True)


def test_a_resample_that_has_no_row_of_a_cluster_does_not_count_against_it():
    found = [np.array([1, np.nan, np.nan]), np.array([0.5, 0.8, np.nan])]
    assert mean_overlaps(found) == pytest.approx([0.75, 0.8, np.nan], nan_ok=True)


def test_a_whole_cluster_is_stable_and_the_halves_of_a_round_one_are_not():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(size=(400, 10)), 20 + rng.normal(size=(40, 10))])
    result, unasked = fit(points, 3, stability=True), fit(points, 3)
    assert (max(result.stability[:2]) < 0.75, result.stability[2]) == (True, 1)
    assert (unasked.stability, unasked.centers.tobytes()) == (None, result.centers.tobytes())


@pytest.mark.parametrize(
    "options",
    [
        *({"algorithm": name} for name in ALGORITHMS),
        {"weights": np.arange(90) % 4},
        {"max_size": 60},
        {"outlier_fraction": 0.05},
        {"init": "random", "refine": "breathing", "repeats": 2},
        {"time_budget_seconds": 0},
    ],
    ids=lambda options: str(options)[:30],
)
def test_separate_clusters_are_stable_in_any_kind_of_job(options):
    points = np.repeat(np.eye(3), 30, axis=0) * 30 + np.random.default_rng(0).normal(size=(90, 3))
    assert fit(points, 3, stability=True, **options).stability == pytest.approx([1, 1, 1])


def test_sparse_rows_categories_and_shards():
    table = pl.DataFrame({"plan": list("ab") * 20, "town": list("xy") * 20})
    assert fit(table, 2, category_columns=["plan", "town"], stability=True).stability == [1, 1]
    assert fit(csr_array(blobs(3)), 3, stability=True).stability == [1, 1, 1]
    summary, _ = cluster(split(blobs(3, rows=2000), 3), k=3, stability=True)
    assert summary["stability"] == pytest.approx([1, 1, 1])


def test_resamples_keep_to_the_size_limits():
    # Without limits, 3 of 4 rows would be one cluster, and either half would overlap it by 2/3.
    points = np.append(np.linspace(0, 1, 300), np.full(100, 50))
    assert min(fit(points, 2, balanced=True, stability=True).stability) > 0.9


def test_as_many_clusters_as_rows():
    assert fit([0, 1, 5], 3, stability=True).stability == [1, 1, 1]


@pytest.mark.slow
def test_without_gaps_the_finest_stable_division_is_chosen():
    result = auto(overlapping())
    assert (result.k, result.k_choice["by"], codes(result)) == (4, "stability", ["weak_structure"])
    assert min(result.stability) >= 0.75
    assert fit(overlapping(), 4, stability=True).stability == result.stability
    least = {each["k"]: each.get("stability") for each in result.candidates}
    assert (least[4], least[8] < 0.75) == (min(result.stability), True)
    on_three = auto(overlapping(), threads=3)
    assert (on_three.stability, on_three.k_choice) == (result.stability, result.k_choice)


@pytest.mark.slow
def test_noise_that_divides_stably_is_not_passed_off_as_groups():
    result = auto(np.random.default_rng(0).random((400, 2)))
    assert (result.k_choice["by"], codes(result)) == ("stability", ["weak_structure"])
    assert "Noise can divide stably too" in result.warnings[0]["message"]


@pytest.mark.slow
def test_k_min_of_1_names_the_stable_division_and_k_max_bounds_it():
    one = auto(overlapping(), k_min=1)
    assert (one.k, list(alternatives(one))) == (1, [4])
    assert auto(overlapping(), k_max=3, select_by="auto").k <= 3


@pytest.mark.slow
def test_a_coarse_split_gives_way_and_is_named():
    rng = np.random.default_rng(0)
    # Two halves with a gap between them, each of two groups without one: a tight and a loose.
    half, loose = np.arange(1600) % 2, np.arange(1600) // 2 % 2
    points = rng.normal(size=(1600, 8)) * np.where(loose, 1, 0.4)[:, None]
    points[:, 0] += 4.5 * half
    points[:, 1] += 1.8 * loose
    result = auto(points)
    assert (result.k, result.k_choice["by"]) == (4, "stability")
    assert "gaps" in alternatives(result)[2]
    assert "only a coarser split" in result.warnings[0]["message"]


@pytest.mark.slow
def test_long_clusters_stay_whole_though_they_would_halve_stably():
    points = np.random.default_rng(0).normal(size=(1200, 8))
    points[:, 0] *= 2
    points[:600, 1] += 8
    assert min(fit(points, 4, stability=True).stability) > 0.75
    result = auto(points)
    assert (result.k, result.k_choice["by"], result.stability) == (2, "evidence", None)
