"""Jobs with limits on loads, and with a limit for each cluster."""

import itertools
import re
import threading

import numpy as np
import polars as pl
import pytest

from benchmarks.loads import cases
from kmeansd import KMeans, engine, fit, load
from kmeansd.base.errors import Invalid, NoPacking
from kmeansd.engine.assignment import packing
from tests.shared_data import require_shared_data

_rng = np.random.default_rng(0)
POINTS, LOADS = _rng.exponential(size=(120, 2)), _rng.integers(1, 30, 120)
TOTAL = int(LOADS.sum())


def totals(result, loads):
    """Returns the clusters' loads by the labels, having checked the result's own figures."""
    found = np.bincount(result.labels, loads, result.k)
    assert result.loads == pytest.approx(found)
    return found


@pytest.mark.parametrize("seed", range(12))
def test_the_labels_are_the_cheapest_of_all_on_a_tiny_case(seed):
    rng = np.random.default_rng(seed)
    points, centers = rng.random((8, 2)), rng.random((3, 2))
    loads, weights = rng.integers(0, 9, 8), rng.integers(0, 4, 8) + (np.arange(8) == 0)
    every = np.array(list(itertools.product(range(3), repeat=8)))
    members = every[:, :, None] == np.arange(3)
    held, sizes = (members * loads[:, None]).sum(axis=1), members.sum(axis=1)
    witness = held[rng.choice(np.flatnonzero(sizes.max(axis=1) <= 4))]
    least, most = np.maximum(witness - 4, 0) * (seed % 2), witness + 1
    allowed = ((least <= held) & (held <= most) & (sizes <= 4)).all(axis=1)
    costs = (np.square(points - centers[every]).sum(axis=2) * weights).sum(axis=1)
    limits = {"min_load": least, "max_load": most, "max_size": 4}
    result = fit(points, fixed_centers=centers, weights=weights, loads=loads, **limits)
    assert allowed[np.ravel_multi_index(result.labels, [3] * 8)]
    assert result.sse == pytest.approx(costs[allowed].min())


@pytest.mark.slow
def test_every_published_case_is_solved_within_its_limit():
    require_shared_data()
    for case in cases():
        assert totals(case.fit(), case.loads).max() <= case.max_load


@pytest.mark.parametrize(
    "options",
    [{}, {"init": "random", "repeats": 2}, {"algorithm": "spherical"}, {"max_iterations": 0}],
)
def test_both_kinds_of_limit_hold_together(options):
    least, most = TOTAL // 5 - 20, TOTAL // 5 + 8
    limits = {"min_load": least, "max_load": most, "min_size": 22, "max_size": 25}
    result = fit(POINTS, 5, loads=LOADS, **limits, **options)
    assert all(least <= each <= most for each in totals(result, LOADS))
    assert all(22 <= each <= 25 for each in np.bincount(result.labels))


def test_the_centers_are_the_means_and_are_sorted():
    result = fit(POINTS, 4, loads=LOADS, max_load=TOTAL // 4 + 9)
    means = [POINTS[result.labels == cluster].mean(axis=0) for cluster in range(4)]
    assert result.converged and result.centers == pytest.approx(np.array(means))
    assert result.centers.tolist() == sorted(result.centers.tolist())


@pytest.mark.parametrize("seed", range(8))
def test_balanced_totals_differ_by_no_more_than_the_heaviest_row(seed):
    rng = np.random.default_rng(seed)
    rows, k = rng.integers(8, 90), rng.integers(2, 8)
    loads = [rng.pareto(1, rows), rng.integers(9, 11, rows), rng.integers(0, 2, rows)][seed % 3]
    points = rng.integers(0, 2 + 9 * (seed % 2), (rows, 2))  # Some have too few distinct rows.
    assert np.ptp(totals(fit(points, k, loads=loads, balanced=True), loads)) <= loads.max()


@pytest.mark.parametrize(
    ("by_load", "by_size"),
    [
        ({"max_load": 3.25}, {"max_size": 32}),
        ({"min_load": 2.8}, {"min_size": 28}),
        ({"balanced": True}, {"balanced": True}),
    ],
)
def test_equal_loads_give_the_result_of_size_limits(by_load, by_size):
    ours, theirs = fit(POINTS, 4, loads=np.full(120, 0.1), **by_load), fit(POINTS, 4, **by_size)
    assert ours.sse == theirs.sse and np.array_equal(ours.labels, theirs.labels)


@pytest.mark.parametrize("limits", [{"max_size": [3, 4]}, {"min_size": [0, 4]}])
def test_balanced_equal_loads_keep_to_a_list_of_sizes(limits):
    points = [0, 1, 2, 3, 50, 51, 52]
    result = fit(points, fixed_centers=[0, 50], loads=[1] * 7, balanced=True, **limits)
    assert result.sizes.tolist() == [3, 4]


def test_limits_that_do_not_bind_change_nothing():
    free, limited = fit(POINTS, 4), fit(POINTS, 4, loads=LOADS, max_load=TOTAL)
    assert np.array_equal(free.centers, limited.centers) and free.loads is None


def test_decimal_loads_add_up_as_decimals():
    result = fit([0, 1, 2], 2, loads=[0.1, 0.2, 0.3], max_load=0.3)
    assert (result.labels.tolist(), result.loads.tolist()) == ([0, 0, 1], [0.3, 0.3])


@pytest.mark.parametrize(("field", "loads"), [("max_size", None), ("max_load", [2, 1] * 4)])
def test_cluster_i_has_limit_i(field, loads):
    points, unit = [0, 1, 2, 3, 4, 5, 50, 51], 1.5 if loads else 1
    for limits, labels in ([6, 2], [0] * 6 + [1] * 2), ([2, 6], [1] * 6 + [0] * 2):
        result = fit(points, loads=loads, **{field: [int(unit * each) for each in limits]})
        assert result.labels.tolist() == labels


def test_a_list_keeps_its_repeated_values():
    assert fit(POINTS, min_size=[50, 10, 50, 10]).sizes.tolist() == [50, 10, 50, 10]


def test_auto_tries_only_the_k_that_can_carry_the_load():
    result = fit(POINTS, "auto", loads=LOADS, max_load=TOTAL / 6.5)
    assert min(each["k"] for each in result.candidates) == 7
    assert totals(result, LOADS).max() <= TOTAL / 6.5


@pytest.mark.parametrize("k", ["auto", [3, 4]])
def test_a_k_that_cannot_be_packed_is_passed_over(k):
    # Three clusters have room for the total, but no 7 can share one with a 4.
    result = fit(np.arange(6), k, loads=[7, 7, 4, 4, 4, 1], max_load=10)
    assert result.k >= 4 and "time_budget_spent" not in str(result.warnings)


@pytest.mark.parametrize(
    ("loads", "limits", "remedy"),
    [
        ([6, 6, 6], {"max_load": 10}, "raise max_load by 2, to 12"),
        ([6, 6, 5], {"max_load": 10}, "raise max_load by 1, to 11"),
        ([6, 6, 5], {"max_load": [10, 8]}, "raise each max_load by 1"),
        ([9, 1, 2], {"min_load": 5}, "lower min_load by 2, to 3"),
    ],
)
def test_no_packing_says_how_much_more_room_would_do(loads, limits, remedy):
    with pytest.raises(NoPacking, match=re.escape(f"It would do to {remedy}.")):
        fit([0, 1, 2], 2, loads=loads, **limits)


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"k": 2, "max_load": 4}, "/max_load", "a load of 5, but no cluster may hold more than 4"),
        ({"k": 2, "max_load": 5}, "/max_load", "add up to 12, but k=2 holds at most 2 × 5 = 10"),
        ({"k": 2, "min_load": 7}, "/min_load", "2 × 7 = 14"),
        ({"k": 3, "min_load": 3, "loads": [2, 2, 2, 2]}, "/min_load", "min_load to at most 2 or"),
        ({"k": 2, "min_load": 7, "max_load": 6}, "/min_load", "more than max_load"),
        ({"max_load": [6, 5]}, "/max_load", "max_load adds up to 11. Raise it by 1"),
        ({"min_size": [3, 2]}, "/min_size", "4 rows, but min_size adds up to 5"),
        ({"max_load": [9, 5], "min_size": [0, 3]}, "/max_load", "3 lightest rows add up to 7"),
        ({"k": 3, "max_load": [9, 9]}, "/k", "k must be 2"),
        ({"max_size": [9], "max_load": [9, 9]}, "/max_size", "one for every cluster"),
        ({"max_load": [9, 9], "balanced": True}, "/balanced", "cannot be a list"),
        ({"k": 2, "max_load": 9, "loads": None}, "/max_load", "load_column"),
        ({"k": 2, "loads": [1, -1, 1, 1]}, "/data/1", "Row 2 has a load of -1"),
        ({"k": 2, "max_load": 9, "stability": True}, "/stability", "Leave it out"),
        ({"k": 2, "max_load": 9, "algorithm": "k-medians"}, "/algorithm", "max_load"),
        ({"k": 2, "max_load": 9, "outlier_fraction": 0.1}, "/outlier_fraction", "max_load"),
    ],
)
def test_a_refusal_shows_why(fields, pointer, words):
    with pytest.raises(Invalid, match=re.escape(words)) as refusal:
        fit([0, 1, 2, 3], **{"loads": [1, 2, 4, 5]} | fields)
    assert refusal.value.pointer == pointer and not isinstance(refusal.value, NoPacking)


def test_a_table_with_places_categories_and_an_empty_load(tmp_path):
    table = pl.DataFrame(
        {
            "lat": POINTS[:, 0],
            "lon": POINTS[:, 1],
            "kind": ["a", "b"] * 60,
            "kg": [None, *LOADS[1:]],
        }
    )
    columns = {"geo_columns": ["lat", "lon"], "category_columns": ["kind"]}
    result = fit(table, 3, load_column="kg", weight_column="kg", balanced=True, **columns)
    assert result.labels[0] == -1 and "kg" not in result.columns
    assert np.array_equal(result.loads, np.bincount(result.labels[1:], LOADS[1:]))
    assert np.ptp(result.loads) <= LOADS.max()
    result.save(tmp_path / "fit")
    assert np.array_equal(load(tmp_path / "fit").loads, result.loads)
    assert len(result.predict(table.drop("kg"))) == 120


def test_the_estimator_takes_loads_from_a_column():
    labels = KMeans(2, load_column=1, max_load=10).fit_predict([[0, 6], [1, 3], [2, 4], [9, 2]])
    assert labels.tolist() == [0, 0, 1, 1]


def test_many_rows_give_the_same_bytes_on_any_threads():
    rng = np.random.default_rng(1)
    points, loads = rng.normal(size=(20_000, 2)), rng.random(20_000)
    one, two = (fit(points, 8, loads=loads, balanced=True, threads=count) for count in (1, 2))
    assert np.array_equal(one.labels, two.labels) and np.ptp(totals(one, loads)) <= loads.max()


def test_a_cancel_ends_an_annealing(monkeypatch):
    data, control = engine.Data(POINTS, loads=LOADS.astype(float)), engine.Control()
    anneal = packing.anneal

    def endless(movers, ledger, schedule, *rest):
        threading.Timer(0.02, control.stop).start()
        anneal(movers, ledger, schedule._replace(warm_sweeps=2**62, most_sweeps=2**62), *rest)

    monkeypatch.setattr(packing, "anneal", endless)
    options = engine.resolve_options({"k": 4, "balanced": True}, data)
    with pytest.raises(engine.Stopped):
        engine.run_part(engine.PreparedData(data, options, control), range(1), control)
