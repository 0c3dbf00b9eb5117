import numpy as np
import pytest
from scipy.sparse import csr_array

from kmeansd import fit
from kmeansd.engine.measures import centroid_index
from tests.shared_data import load_shared

ONE_FAR = [1, 2, 3, 11, 12, 13, 21, 22, 23, 9999]


def with_outliers(points, kind):
    rng, count, extent = np.random.default_rng(0), len(points) // 100, np.ptp(points)
    angles = rng.uniform(0, 2 * np.pi, count)
    reach = {"near": rng.uniform(1, 2, count), "all scales": 10 ** rng.uniform(0.5, 6, count)}
    offsets = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets = offsets * reach[kind][:, None] if kind in reach else 10 + offsets / 100
    return np.vstack([points, points.mean(axis=0) + extent * offsets])


@pytest.mark.parametrize("kind", ["near", "all scales", "one clump"])
@pytest.mark.parametrize("name", ["s1", "a3"])
def test_far_outliers_get_no_center(name, kind):
    dataset = load_shared(f"sipu/{name}")
    points = with_outliers(dataset.points, kind)
    result = fit(points, dataset.k, outlier_fraction=0.01, threads=1)
    assert centroid_index(result.centers, dataset.true_centers) == 0
    assert set(result.outliers) >= set(range(len(dataset.points), len(points)))


@pytest.mark.slow
def test_a_generous_share_loses_no_cluster_and_k_is_still_found():
    dataset = load_shared("sipu/s1")
    result = fit(with_outliers(dataset.points, "near"), "auto", outlier_fraction=0.08, threads=1)
    assert centroid_index(result.centers, dataset.true_centers) == 0


@pytest.mark.parametrize("form", [np.asarray, csr_array])
def test_the_result_is_a_fixed_point_of_the_definition(form):
    rng = np.random.default_rng(0)
    points, weights = rng.standard_t(2, (100, 3)), rng.uniform(1, 2, 100)
    result = fit(form(points), 3, weights=weights, outlier_fraction=0.07, tolerance=0)
    squared = ((points[:, None] - result.centers) ** 2).sum(axis=2)
    assert np.array_equal(result.labels, squared.argmin(axis=1))
    order = np.argsort(squared.min(axis=1))
    assert result.outliers == sorted(order[-7:])
    weights[order[-7:]] = 0
    means = [np.average(points, 0, weights * (result.labels == c)) for c in range(3)]
    assert result.centers == pytest.approx(np.array(means))
    assert [result.sse, result.cluster_sse.sum()] == pytest.approx([weights @ squared.min(1)] * 2)


@pytest.mark.parametrize(
    "options",
    [
        {"init": "maximin"},
        {"init": "k-means++", "refine": "random-swap"},
        {"algorithm": "k-medians"},
        {"algorithm": "hartigan-wong"},
        {"initial_centers": [0, 10, 20]},
    ],
    ids=str,
)
def test_no_method_spends_a_center_on_the_outlier(options):
    result = fit(ONE_FAR, 3, outlier_fraction=0.1, metrics=["silhouette"], **options)
    assert (result.centers.ravel().tolist(), result.sse, result.outliers) == ([2, 12, 22], 6, [9])
    assert result.metrics == fit(ONE_FAR[:-1], 3, metrics=["silhouette"]).metrics


def test_a_tiny_cluster_is_named_with_the_way_out():
    (warning,) = fit(ONE_FAR, "auto").warnings
    assert warning["code"] == "tiny_clusters"
    assert "only row 10." in warning["message"]
    assert "outlier_fraction to 0.1 " in warning["message"]
    trimmed = fit(ONE_FAR, "auto", outlier_fraction=0.1)
    assert (trimmed.k, trimmed.warnings) == (3, [])
    assert fit(ONE_FAR, 2, weights=[1] * 9 + [5]).warnings == []


def test_rows_that_weigh_nothing_do_not_shift_the_outliers_numbers():
    result = fit([5, *ONE_FAR], 3, weights=[0] + [1] * 10, outlier_fraction=0.09)
    assert result.outliers == [10]


@pytest.mark.parametrize(
    "options", [{}, {"algorithm": "k-medians"}, {"normalize": "z-score"}, {"k": "auto"}], ids=str
)
def test_a_far_row_that_weighs_nothing_is_an_outlier_as_any_other(options):
    rows, weights = [900, 0, 1, 2, 3, 20, 21, 22, 23, 400], [0] + [1] * 9
    result = fit(rows, **{"k": 2, **options}, weights=weights, outlier_fraction=0.2)
    assert (result.outliers, result.sizes.tolist()) == ([0, 9], [4, 6])
    assert result.centers.ravel() == pytest.approx([1.5, 21.5])


def test_rows_that_weigh_nothing_count_in_the_share():
    result = fit([0, 0, 9, 5, 5, 5], 1, weights=[1, 1, 0, 0, 0, 0], outlier_fraction=0.5)
    assert (result.outliers, result.sse) == ([2, 3, 4], 0)


def test_too_few_rows_are_left():
    result = fit([0, 0, 0, 0, 9], 2, outlier_fraction=0.2)
    assert result.sse == 0


def test_size_limits_are_refused():
    with pytest.raises(ValueError, match="Use either alone"):
        fit(ONE_FAR, 2, outlier_fraction=0.1, balanced=True)
