"""Jobs with min_size, max_size and balanced."""

import numpy as np
import pytest
from sklearn.metrics import silhouette_score

from kmeansd import engine, fit
from kmeansd.base.errors import Invalid
from kmeansd.engine.assignment import transport
from kmeansd.engine.inits import INITS
from tests.engine import naive
from tests.engine.job.test_jobs import peak_and_estimate, stored, without_times
from tests.engine.optimal_sizes import least_cost
from tests.engine.with_attributes import Job

# Three groups, of 70, 20 and 12 rows.
POINTS = np.random.default_rng(0).normal(size=(102, 2)) + np.repeat(
    [[9, 1], [1, 9], [-9, -9]], [70, 20, 12], axis=0
)


def assert_optimal(result, points, least, most, weights=1.0):
    costs = naive.squared_distances(points, result.centers) * np.reshape(weights, (-1, 1))
    own = costs[np.arange(len(points)), result.labels]
    assert np.array_equal(result.sizes, np.bincount(result.labels, minlength=result.k))
    assert least <= result.sizes.min() and result.sizes.max() <= most
    assert result.sse == pytest.approx(own.sum())
    assert result.sse == pytest.approx(least_cost(costs, least, most))
    assert result.cluster_sse == pytest.approx(np.bincount(result.labels, own, result.k))


@pytest.mark.parametrize("init", INITS)
def test_every_init_ends_balanced(init):
    assert_optimal(fit(POINTS, 4, init=init, repeats=1, balanced=True), POINTS, 25, 26)


@pytest.mark.parametrize("iterations", [0, 1, 300])
@pytest.mark.parametrize(
    "limits, least, most",
    [
        ({"min_size": 25}, 25, 102),
        ({"max_size": 40}, 0, 40),
        ({"min_size": 30, "max_size": 40}, 30, 40),
        ({"min_size": 30, "balanced": True}, 34, 34),
    ],
)
def test_the_labels_are_the_best_for_the_centers(limits, least, most, iterations):
    result = fit(POINTS, 3, metrics=["silhouette"], max_iterations=iterations, **limits)
    assert_optimal(result, POINTS, least, most)
    assert result.metrics["silhouette"] == pytest.approx(silhouette_score(POINTS, result.labels))
    distances = np.linalg.norm(POINTS - result.centers[result.labels], axis=1)
    assert result.distances == pytest.approx(distances)


def test_on_a_line_equal_clusters_are_runs_of_the_sorted_rows():
    result = fit([0, 1, 2, 3, 4, 100], 2, balanced=True)
    assert result.labels.tolist() == [0, 0, 0, 1, 1, 1]
    assert result.centers.ravel() == pytest.approx([1, 107 / 3])
    assert result.converged
    assert result.predict([3, 4, 100]).tolist() == [0, 0, 1]


def test_spherical_keeps_to_the_limits_by_cosine():
    result = fit(POINTS, 3, algorithm="spherical", balanced=True)
    directions = POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True)
    assert_optimal(result, directions, 34, 34)
    assert np.linalg.norm(result.centers, axis=1) == pytest.approx(1)
    assert result.objective == pytest.approx(result.sse / 2)


@pytest.mark.parametrize("weightless", [0, 0.1, 0.8, 0.98])
@pytest.mark.parametrize("least, most", [(34, 34), (20, 60), (0, 36)])
def test_sizes_count_rows_whatever_they_weigh(weightless, least, most):
    rng = np.random.default_rng(1)
    weights = rng.integers(1, 30, 102) * (rng.permutation(102) >= 102 * weightless)
    result = fit(POINTS, 3, weights=weights, min_size=least, max_size=most)
    assert_optimal(result, POINTS, least, most, weights)


def test_rows_of_weight_0_take_the_nearest_of_the_places_left():
    result = fit([0, 10, 9, 8, 7, 1], 2, weights=[1, 1, 0, 0, 0, 0], balanced=True)
    assert result.labels.tolist() == [0, 1, 1, 1, 0, 0]
    assert result.distances.tolist() == [0, 0, 1, 2, 7, 1]


def test_rows_of_weight_0_fill_the_places_of_centers_that_are_not_in_order():
    result = fit([0, 1, 10, 2], initial_centers=[10, 0], weights=[1, 1, 1, 0], balanced=True)
    assert result.labels.tolist() == [1, 1, 0, 0]


@pytest.mark.parametrize(
    "rows, k, limits, sizes, sse",
    [
        ([5] * 7, 3, {"balanced": True}, [2, 2, 3], 0),
        ([0] * 6 + [1] * 2, 4, {"balanced": True}, [2, 2, 2, 2], 0),
        ([0] * 5 + [1], 3, {"balanced": True}, [2, 2, 2], 0.5),
        ([0, 0, 1], 3, {"min_size": 1}, [1, 1, 1], 0),
        ([0] * 6 + [1], 5, {"max_size": 3}, [1, 3, 3], 0),
    ],
)
def test_equal_rows_are_split(rows, k, limits, sizes, sse):
    result = fit(rows, k, **limits)
    assert (sorted(result.sizes), result.sse) == (sizes, sse)
    codes = [warning["code"] for warning in result.warnings]
    assert codes == ["fewer_distinct_points"] * (len(sizes) < k)


@pytest.mark.parametrize(
    "fields",
    [
        {"k": 3},
        {"k": 7, "algorithm": "spherical"},
        {"k": 5, "init": "random", "weights": np.arange(102) % 3},
        {"k": 5, "init": "first-k", "refine": "breathing"},
        {"initial_centers": [[50, 50], [9, 1], [-50, 50]]},
    ],
)
def test_limits_that_the_result_meets_anyway_change_no_byte(fields):
    points, fields = np.round(POINTS), {**fields, "repeats": 1}
    free = fit(points, **fields)
    limited = fit(points, min_size=free.sizes.min(), max_size=free.sizes.max(), **fields)
    for name in ("centers", "labels", "distances", "sse", "initial_sse", "iterations", "converged"):
        assert np.array(getattr(limited, name)).tobytes() == np.array(getattr(free, name)).tobytes()


@pytest.mark.parametrize("seed", range(40))
def test_the_labels_follow_from_the_stored_centers_however_many_rows_tie(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(rng.choice([2, 3, 5]), size=(rng.choice([24, 61, 1500]), 2)) + 0.0
    weights = None if seed % 3 else rng.integers(3, size=len(points)) + 0.0
    data, k = engine.Data(points, weights), int(rng.integers(2, 7))
    limits = [
        {"balanced": True},
        {"max_size": len(points) // k + 2},
        {"min_size": len(points) // k},
    ]
    start = [{}, {"init": "random", "repeats": 3}, {"initial_centers": points[:k]}]
    fields = {"k": k, **rng.choice(limits), **rng.choice(start)}
    options = engine.resolve_options({**fields, "max_iterations": rng.choice([0, 1, 99])}, data)

    def outcome(threads, keep):
        control = engine.Control(threads)
        prepared = engine.PreparedData(data, options, control)
        part = engine.run_part(prepared, range(options.runs_total), control)
        return engine.finish(engine.PreparedData(data, options, control), [keep(part)], control)

    here, elsewhere = outcome(1, lambda part: part), outcome(2, stored)
    assert np.array_equal(here.labels, elsewhere.labels)
    assert without_times(here.result) == without_times(elsewhere.result)
    centers = here.result.centers.tolist()
    assert "initial_centers" in fields or centers == sorted(centers)


@pytest.mark.parametrize("k", [[2, 3, 4, 5, 6], "auto"])
def test_only_the_k_that_can_meet_the_limits_are_tried(k):
    result = fit(POINTS, k, min_size=20, max_size=34)
    assert [candidate["k"] for candidate in result.candidates] == [3, 4, 5]


@pytest.mark.parametrize(
    "fields, pointer, words",
    [
        ({"k": 3, "max_size": 30}, "/max_size", ["3 × 30 = 90", "max_size to 34", "4 to 102"]),
        ({"k": 3, "min_size": 35}, "/min_size", ["3 × 35 = 105", "min_size to 34", "1 to 2"]),
        ({"k": 3, "min_size": 35, "balanced": True}, "/min_size", ["102 rows"]),
        ({"k": [2, 3], "min_size": 40, "max_size": 45}, "/max_size", ["2 × 45", "3 × 40"]),
        ({"k": 3, "min_size": 9, "max_size": 8}, "/min_size", ["more than max_size"]),
        ({"k": "auto", "min_size": 60}, "/min_size", ["2 × 60 = 120", "k=1"]),
        ({"k": 3, "max_size": 0}, "/max_size", ["from 1 to"]),
        ({"k": 3, "balanced": True, "algorithm": "k-medians"}, "/algorithm", ["lloyd"]),
    ],
)
def test_limits_that_cannot_be_met_are_refused_with_the_arithmetic(fields, pointer, words):
    with pytest.raises(Invalid) as refusal:
        fit(POINTS, **fields)
    assert refusal.value.pointer == pointer
    assert [each for each in words if each not in refusal.value.detail] == []


def test_a_cancel_ends_an_assignment_before_its_rows_have_moved(monkeypatch):
    control, meet_quotas, left = engine.Control(), transport.meet_quotas, []

    def canceled(costs, graph, quotas, *rest):
        control.stop()
        meet_quotas(costs, graph, quotas, *rest)
        left.append(quotas.excess.max())

    monkeypatch.setattr(transport, "meet_quotas", canceled)
    data = engine.Data(POINTS)
    options = engine.resolve_options({"k": 3, "balanced": True}, data)
    with pytest.raises(engine.Stopped):
        engine.run_part(engine.PreparedData(data, options, control), range(1), control)
    assert left == [70 - 34]


@pytest.mark.parametrize("rows, columns, k", [(150_000, 2, 20), (3000, 2, 600)])
def test_the_memory_estimate_covers_the_peak(rows, columns, k):
    points = naive.blobs(0, rows, columns, 5)
    fields = {"k": k, "init": "first-k", "balanced": True, "max_iterations": 2}
    peak, estimate = peak_and_estimate(points, None, fields)
    assert peak <= estimate <= 2.5 * peak


def test_places_are_balanced_over_the_globe():
    longitudes = [178, 179, -179, -178, -170, -100]
    table = [{"lat": 0, "lon": each} for each in longitudes]
    job = Job(table, k=2, geo_columns=["lat", "lon"], balanced=True)
    assert [label == job.labels[0] for label in job.labels] == [True] * 3 + [False] * 3


def test_a_category_is_split_to_balance():
    table = [{"plan": plan} for plan in "aaaaabbbc"]
    job = Job(table, k=3, category_columns=["plan"], balanced=True)
    assert job.result["sizes"] == [3, 3, 3]
    assert sorted(mode["plan"] for mode in job.result["modes"]) == ["a", "a", "b"]
    # In the mixed cluster two pairs of rows differ, each by 1, and there are three rows.
    assert job.result["sse"] == pytest.approx(2 / 3)
