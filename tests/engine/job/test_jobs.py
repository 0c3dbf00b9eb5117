"""The grid of runs, its parts, and the result made from them."""

import json
import threading

import numpy as np
import orjson
import pytest
from sklearn.metrics import silhouette_score

from kmeansd import engine, fit
from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.store.records import to_json
from tests.engine import naive
from tests.engine.memory import peak_of_fit
from tests.shared_data import load_shared

POINTS = naive.blobs(0, 600, 3, 5, spread=4)


def through_json(value):
    return json.loads(json.dumps(value, allow_nan=False))


def stored(part):
    return engine.PartResult.from_dict(through_json(part.to_dict()))


def without_times(result):
    summary = orjson.loads(to_json(result.to_record()))
    candidates = [{**candidate, "seconds": None} for candidate in summary["candidates"]]
    return {**summary, "timing": None, "candidates": candidates}


def peak_and_estimate(points, weights, fields):
    options = engine.read_options(fields, engine.Data(points, weights))
    peak = points.nbytes + peak_of_fit(points, weights=weights, **fields)
    weighted = weights is not None
    return peak, engine.estimate_memory(options, *points.shape, points.itemsize, weighted)


def prepare(points, control, **fields):
    data = engine.Data(points)
    options = engine.Options.from_dict(through_json(engine.resolve_options(fields, data).to_dict()))
    return engine.PreparedData(data, options, control)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_result_does_not_depend_on_who_ran_which_part(algorithm):
    fields = {
        "k": [4, 6],
        "init": ["random", "var-part"],
        "repeats": 3,
        "algorithm": algorithm,
        "normalize": "z-score",
    }
    points, control = np.round(POINTS), engine.Control(2)
    whole = prepare(points, control, **fields)
    expected = engine.finish(whole, [engine.run_part(whole, range(8), control)], control)
    parts = [
        stored(engine.run_part(prepare(points, control, **fields), runs, control))
        for runs in (range(5, 8), range(1), range(1, 5))
    ]
    outcome = engine.finish(prepare(points, control, **fields), parts, control)
    assert without_times(outcome.result) == without_times(expected.result)
    assert outcome.labels.tobytes() == expected.labels.tobytes()
    labels, distances = engine.Codebook.from_dict(through_json(outcome.codebook.to_dict())).predict(
        points
    )
    assert np.array_equal(labels, outcome.labels)
    assert np.array_equal(distances, outcome.distances)


def test_a_small_job_is_one_part_and_a_large_one_covers_every_run_once():
    options = engine.resolve_options(
        {"k": 100, "init": "random", "repeats": 100}, engine.Data(POINTS)
    )
    assert engine.split_into_parts(options, 150, 4) == [range(100)]
    parts = engine.split_into_parts(options, 100_000, 2)
    assert len(parts) >= 10
    assert [run for part in parts for run in part] == list(range(100))


def test_the_winning_seed_gives_its_run_again():
    best = fit(POINTS, 12, init="random", repeats=20, seed=7)
    again = fit(POINTS, 12, init="random", repeats=1, seed=best.seed)
    assert best.seed != 7
    assert again.centers.tobytes() == best.centers.tobytes()
    assert best.sse == best.candidates[0]["sse"]["min"] < best.candidates[0]["sse"]["mean"]


def test_candidates_tabulate_their_runs():
    result = fit(POINTS, 12, init=["random", "var-part"], repeats=2, metrics=["silhouette"])
    stochastic, deterministic = result.candidates
    assert (stochastic["runs"], deterministic["runs"], deterministic["sse"]["std"]) == (2, 1, 0)
    first = fit(POINTS, 12, init="random", repeats=1).sse
    table = stochastic["sse"]
    assert table["std"] == pytest.approx(abs(first - table["mean"]))
    assert table["min"] == pytest.approx(table["mean"] - table["std"])
    winner = next(candidate for candidate in result.candidates if candidate["init"] == result.init)
    assert winner["metrics"]["silhouette"]["best"] == pytest.approx(
        silhouette_score(POINTS, result.labels)
    )


def test_the_result_is_consistent_with_itself():
    result = fit(POINTS, 7)
    squared = naive.squared_distances(POINTS, result.centers)
    assert result.centers.tolist() == sorted(result.centers.tolist())
    assert np.array_equal(result.labels, squared.argmin(axis=1))
    assert np.array_equal(result.sizes, np.bincount(result.labels))
    np.testing.assert_allclose(result.distances**2, squared.min(axis=1))
    np.testing.assert_allclose(result.cluster_sse, np.bincount(result.labels, squared.min(axis=1)))
    assert result.sse == result.objective == pytest.approx(squared.min(axis=1).sum())


@pytest.mark.parametrize("algorithm", ["lloyd", "hartigan-wong", "k-medians", "mini-batch"])
def test_no_iterations_leave_the_initial_centers_as_they_were_numbered(algorithm):
    result = fit([0, 1, 10], initial_centers=[9, 500, 0], max_iterations=0, algorithm=algorithm)
    assert result.centers.ravel().tolist() == [9, 500, 0]
    assert (result.sse, result.initial_sse, result.iterations) == (2, 2, 0)
    assert [warning["code"] for warning in result.warnings] == ["empty_clusters"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "k_max"), [("s1", 20), ("s2", 20), ("a1", 30), ("dim032", 20)])
def test_k_auto_finds_the_true_number(name, k_max):
    dataset = load_shared(f"sipu/{name}")
    result = fit(dataset.points, "auto", k_max=k_max)
    assert (result.k, result.warnings) == (dataset.k, [])
    assert [candidate["k"] for candidate in result.candidates] == list(range(2, k_max + 1))
    assert (
        max(candidate["score"] for candidate in result.candidates) == result.metrics["silhouette"]
    )


@pytest.mark.parametrize(
    "select_by", ["silhouette", "davies-bouldin", "calinski-harabasz", "wb-index"]
)
def test_each_measure_is_read_in_its_own_direction(select_by):
    points = np.repeat(np.eye(4) * 50, 30, axis=0) + np.random.default_rng(0).normal(size=(120, 4))
    assert fit(points, [1, 2, 3, 4, 5], select_by=select_by).k == 4
    edge = fit(points, "auto", k_max=4, select_by=select_by)
    assert [warning["code"] for warning in edge.warnings] == ["k_at_edge"]


def test_a_spent_time_budget_still_gives_the_first_run():
    result = fit(
        POINTS, 5, init="random", repeats=1000, refine="random-swap", time_budget_seconds=0
    )
    assert result.candidates[0]["runs"] == 1
    assert result.sse == fit(POINTS, 5, init="random", repeats=1).sse
    assert [warning["code"] for warning in result.warnings] == ["time_budget_spent"]


def test_progress_rises_to_the_number_of_runs():
    reports = []
    control = engine.Control(1, lambda done, best: reports.append((done, best)))
    part = engine.run_part(prepare(POINTS, control, k=9, repeats=3), range(3), control)
    done = [report[0] for report in reports]
    assert done == sorted(done)
    assert any(0 < fraction < 1 for fraction in done)
    assert reports[-1] == (3, min(stats.sse for stats in part.runs))


@pytest.mark.slow
@pytest.mark.parametrize(
    "fields",
    [{"algorithm": name} for name in ALGORITHMS]
    + [{"refine": name} for name in ("breathing", "random-swap", "genetic")],
    ids=str,
)
def test_a_stop_interrupts_a_run(fields):
    control = engine.Control(2)
    points = np.random.default_rng(0).normal(size=(100_000, 24))
    endless = {"k": 1000, "init": "random", "repeats": 1, "max_iterations": 10**6, "tolerance": 0}
    prepared = prepare(points, control, **endless, **fields)
    threading.Timer(0.2, control.stop).start()
    with pytest.raises(engine.Stopped):
        engine.run_part(prepared, range(1), control)


@pytest.mark.parametrize(
    ("fields", "weighted"),
    [({}, False), ({"algorithm": "hartigan-wong"}, False), ({"normalize": "z-score"}, True)],
)
def test_the_memory_estimate_covers_the_peak(fields, weighted):
    points = naive.blobs(0, 40_000, 64, 8, spread=10).astype(np.float32)
    points[::2] += 3000  # Too far apart for int16, so the rows are laid out a second time.
    weights = np.arange(len(points)) % 50.0 if weighted else None
    fields = {"k": 8, "init": "maximin-norm", "max_iterations": 2, **fields}
    peak, estimate = peak_and_estimate(points, weights, fields)
    assert peak <= estimate <= 1.5 * peak


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "fields"), [((10_000, 12), {"effort": "thorough"}), ((100_000, 1), {})]
)
def test_the_memory_estimate_covers_the_careful_searches(shape, fields):
    points = np.random.default_rng(0).random(shape)
    peak, estimate = peak_and_estimate(points, None, {"k": 2, "max_iterations": 2, **fields})
    assert peak <= estimate <= 4 * peak


@pytest.mark.parametrize("shape", [(300, 3000), (4000, 128)])
def test_the_memory_estimate_covers_the_defaults_two_searches(shape):
    peak, estimate = peak_and_estimate(np.random.default_rng(0).random(shape), None, {"k": 10})
    assert peak <= estimate
