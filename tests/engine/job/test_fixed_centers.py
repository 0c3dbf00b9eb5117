"""Jobs with fixed_centers."""

import numpy as np
import polars as pl
import pytest
from scipy.spatial.distance import cdist

from kmeansd import fit
from kmeansd.base.errors import Invalid
from kmeansd.engine.inits import INITS
from kmeansd.engine.refinements import REFINEMENTS

TOWNS = np.array([[0, 0], [0, 20], [20, 0], [20, 20], [40, 10]])
POINTS = np.repeat(TOWNS, 20, axis=0) + np.random.default_rng(0).normal(size=(100, 2))
MEANS = POINTS.reshape(5, 20, 2).mean(axis=1)
DEPOTS = [[20.7, 19.1], [0.1, 0.3]]


@pytest.mark.parametrize("init", INITS)
def test_from_any_init_the_fixed_stay_and_the_others_are_means(init):
    result = fit(POINTS, 5, fixed_centers=DEPOTS, init=init, repeats=1)
    assert result.centers[:2].tolist() == DEPOTS and result.fixed == 2
    assert np.array_equal(result.labels, cdist(POINTS, result.centers).argmin(axis=1))
    for cluster in range(2, 5):
        assert result.centers[cluster] == pytest.approx(POINTS[result.labels == cluster].mean(0))


@pytest.mark.parametrize(
    "options",
    [
        *({"refine": name} for name in REFINEMENTS),
        {"effort": "fast"},
        {"normalize": "z-score"},
        {"k": "auto"},
        {"balanced": True},
        {"loads": np.tile([1, 2], 50), "max_load": 30},
    ],
)
def test_the_free_centers_go_to_the_towns_that_have_no_depot(options):
    result = fit(POINTS, **{"k": 5} | options, fixed_centers=DEPOTS)
    assert result.centers[:2].tolist() == DEPOTS
    assert result.centers[2:] == pytest.approx(MEANS[[1, 2, 4]])


def test_a_fixed_center_far_from_all_rows_stays_empty():
    result = fit(POINTS, 6, fixed_centers=[[900, 900]])
    assert result.sizes.tolist() == [0, *[20] * 5] and result.converged


def test_resamples_keep_the_fixed_centers():
    # Free centers would cut an even ring somewhere else each time.
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False) + 0.01
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    assert fit(ring, fixed_centers=[[1, 0], [-1, 0]], stability=True).stability == [1, 1]


def test_with_all_fixed_it_is_an_assignment():
    assert fit([1, 2, 3, 9], fixed_centers=[10, 0]).labels.tolist() == [1, 1, 1, 0]
    assert fit([1, 2, 3, 9], fixed_centers=[10, 0], max_size=2).labels.tolist() == [1, 1, 0, 0]
    assert fit([1, 9], fixed_centers=[10, 5, 0], max_size=1).labels.tolist() == [2, 0]


@pytest.mark.parametrize(
    "fields",
    [
        {"initial_centers": [20, 10]},
        {"initial_centers": [0.5, 20, 10]},
        {"initial_centers": [3, 20, 10], "k": 3},
    ],
)
def test_initial_centers_start_the_others(fields):
    result = fit([0, 2, 10, 12, 20, 22], fixed_centers=[0.5], **fields)
    assert result.centers.ravel().tolist() == [0.5, 21, 11]


def test_with_too_few_distinct_rows_the_fixed_still_come_first():
    result = fit([1, 1, 1, 5], 3, fixed_centers=[3])
    assert (result.centers.ravel().tolist(), result.sse) == ([3, 1, 5], 0)


def test_they_come_back_exactly_through_logs_and_the_globe():
    table = pl.DataFrame(
        {"spend": np.exp(POINTS[:, 0] / 9), "lat": POINTS[:, 0], "lon": POINTS[:, 1]}
    )
    depot = [9.7, 20.7, 19.1]
    columns = {"log_columns": ["spend"], "geo_columns": ["lat", "lon"], "normalize": "z-score"}
    result = fit(table, 5, fixed_centers=[depot], **columns)
    assert result.centers[0].tolist() == depot
    assert np.flatnonzero(result.labels == 0).tolist() == list(range(60, 80))
    assert np.array_equal(result.predict(table), result.labels)


def test_a_center_in_the_order_of_the_file_is_refused():
    table = pl.DataFrame({"kind": ["a", "b", "a"], "spend": [10, 20, 30]})
    with pytest.raises(Invalid, match="its numbers, then"):
        fit(table, 2, category_columns=["kind"], fixed_centers=[[1, 0, 20]])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"k": 1}, "Set k to 2 or more"),
        ({"k": 3, "algorithm": "hartigan-wong"}, "cannot keep to fixed_centers. Choose lloyd"),
        ({"k": 3, "fixed_centers": [[1]]}, "2 finite numbers each"),
    ],
)
def test_a_refusal_names_a_way_out(fields, words):
    with pytest.raises(Invalid, match=words):
        fit(POINTS, **{"fixed_centers": DEPOTS} | fields)
