import numpy as np
import polars as pl
import pytest

from kmeansd import fit

STRAYS = [(300, 0), (-300, 40), (0, 320), (30, -280)]


def table(extra, rows=100):
    """Three unit Gaussians, and then the `extra` rows."""
    centers = np.repeat([(0, 0), (12, 0), (6, 11)], rows, axis=0)
    points = centers + np.random.default_rng(0).normal(size=centers.shape)
    return pl.DataFrame(np.vstack([points, np.reshape(extra, (-1, 2))]), ["width", "depth"])


def prepared(frame, k, **options):
    return fit(frame, k, prepare="auto", log_columns=[], threads=1, **options)


def codes(result):
    return {warning["code"] for warning in result.warnings}


@pytest.mark.parametrize("k", [3, "auto"])
@pytest.mark.parametrize("extra", [STRAYS, [(300, 300)] * 4], ids=["scattered", "together"])
def test_a_handful_of_far_rows_takes_no_center(k, extra):
    result = prepared(table(extra), k)
    assert (result.k, result.outliers) == (3, [300, 301, 302, 303])
    assert np.bincount(result.labels[:300]).tolist() == [100] * 3
    assert (result.options["outlier_fraction"], "far_rows" in codes(result)) == (0.01, True)


def test_the_options_give_the_same_result_with_or_without_prepare():
    result = prepared(table(STRAYS), "auto")
    for options in (result.options, {**result.options, "prepare": None}):
        again = fit(table(STRAYS), **options)
        assert again.centers.tobytes() == result.centers.tobytes()


@pytest.mark.parametrize("bounds", [{"k_min": 3}, {"max_size": 110}], ids=str)
def test_the_options_give_the_same_result_with_the_k_that_was_chosen(bounds):
    result = prepared(table([]), "auto", **bounds)
    assert result.options["k_min"] == 3
    again = fit(table([]), **{**result.options, "prepare": None, "k": result.k})
    assert again.centers.tobytes() == result.centers.tobytes()


def test_they_are_found_among_more_rows_than_are_sampled():
    result = prepared(table(np.multiply(STRAYS, 20), rows=10_000), 3)
    assert result.outliers == [*range(30_000, 30_004)]


def test_a_real_group_keeps_its_center_beside_them():
    group = np.random.default_rng(1).normal(size=(12, 2)) + 90
    alone, beside = (prepared(table([*group, *more], 400), 4) for more in ([], STRAYS))
    assert (min(alone.sizes), alone.outliers) == (12, None)
    assert (len(set(beside.labels[1200:1212])), beside.outliers) == (1, [*range(1212, 1216)])


def test_a_far_row_that_weighs_much_is_no_handful_and_one_that_weighs_nothing_is_counted():
    assert prepared(table(STRAYS[:1]), 4, weights=[1] * 300 + [100]).outliers is None
    result = prepared(table(STRAYS), 3, weights=[1] * 302 + [0, 0])
    assert result.outliers == [300, 301, 302, 303]


@pytest.mark.parametrize(
    "options", [{"outlier_fraction": 0}, {"min_size": 1}, {"fixed_centers": [[0, 0]]}], ids=str
)
def test_the_callers_options_stand(options):
    result = prepared(table(STRAYS), 3, **options)
    assert (result.outliers, "far_rows" in codes(result)) == (None, False)


@pytest.mark.parametrize("k", [1, 3, 40])
def test_rows_that_are_not_far_are_left_alone(k):
    assert prepared(table([]), k).options["outlier_fraction"] == 0
