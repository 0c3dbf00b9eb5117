import numpy as np
import pytest
import scipy.sparse
from scipy.cluster.hierarchy import fcluster, ward

from benchmarks.datasets import expected
from benchmarks.records import load_unscaled
from kmeansd import engine, fit
from kmeansd.base.errors import Invalid
from kmeansd.engine.refinements.crossover import merge_cheapest_pairs
from tests.shared_data import require_shared_data

POINTS = np.random.default_rng(0).normal(size=(300, 6))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "k"), [("glass", 45), ("gr202", 30), ("ruspini", 8), ("iris", 9)])
def test_thorough_reaches_a_proven_optimum(name, k):
    require_shared_data()
    (record,) = (row for row in expected("records") if (row["dataset"], row["k"]) == (name, str(k)))
    sse = fit(load_unscaled(name), k, effort="thorough").sse
    assert sse == pytest.approx(float(record["best_sse"]), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "options"),
    [
        (POINTS, {}),
        (POINTS, {"weights": np.arange(300) % 7}),
        (POINTS, {"algorithm": "spherical"}),
        (scipy.sparse.csr_array(POINTS * (POINTS > 0)), {}),
        (scipy.sparse.csr_array(POINTS * (POINTS > -1)), {"algorithm": "spherical"}),
    ],
    ids=["plain", "weights", "spherical", "sparse", "sparse spherical"],
)
def test_thorough_ends_below_normal_where_optima_are_many(points, options):
    assert fit(points, 12, effort="thorough", **options).sse < fit(points, 12, **options).sse


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"algorithm": "k-medians"}, {"algorithm": "mini-batch"}, {"balanced": True}],
    ids=str,
)
def test_thorough_is_no_higher_than_normal_by_the_algorithms_own_objective(options):
    thorough = fit(POINTS, 5, effort="thorough", **options)
    normal = fit(POINTS, 5, **options)
    assert thorough.objective <= normal.objective
    assert thorough.initial_sse == normal.initial_sse


@pytest.mark.parametrize("seed", range(3))
def test_a_misleading_sample_leaves_it_no_higher_than_normal(monkeypatch, seed):
    monkeypatch.setattr("kmeansd.engine.refinements.genetic._sample_size", lambda k: 20)
    assert fit(POINTS, 5, effort="thorough", seed=seed).sse <= fit(POINTS, 5, seed=seed).sse


@pytest.mark.slow
def test_any_number_of_threads_gives_the_same_bytes(monkeypatch):
    monkeypatch.setattr("kmeansd.engine.refinements.genetic.MOST_GENERATIONS", 4)
    points = np.random.default_rng(0).normal(size=(1000, 140))
    one, three = (fit(points, 6, effort="thorough", max_iterations=4, threads=n) for n in (1, 3))
    assert one.centers.tobytes() == three.centers.tobytes()


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["lloyd", "spherical"])
def test_wide_rows_are_bred_by_batches_of_moves(monkeypatch, algorithm):
    monkeypatch.setattr("kmeansd.engine.refinements.genetic.MOST_GENERATIONS", 4)
    monkeypatch.setattr("kmeansd.engine.algorithms.batch_transfers.LEAST_PASS", 0)
    monkeypatch.setattr("kmeansd.engine.algorithms.batch_transfers.BATCHES", 2)
    points, options = np.random.default_rng(0).normal(size=(600, 32)), {"algorithm": algorithm}
    thorough = fit(points, 128, effort="thorough", threads=1, **options)
    assert thorough.sse < fit(points, 128, **options).sse
    assert thorough.sizes.all()


def test_it_reports_progress_and_once_out_of_time_gives_its_best_so_far(monkeypatch):
    normal, reports = fit(POINTS, 50).sse, [0]
    monkeypatch.setattr(engine.Control, "out_of_time", lambda _: reports[-1] > 0.23)
    data, control = engine.Data(POINTS), engine.Control(1, lambda done, _: reports.append(done))
    options = engine.resolve_options({"k": 50, "effort": "thorough"}, data)
    part = engine.run_part(engine.PreparedData(data, options, control), range(1), control)
    assert part.best_objective < normal
    assert len({done for done in reports if 0.16 < done <= 0.23}) > 20
    assert len({done for done in reports if 0.23 < done < 0.7}) == 1


@pytest.mark.parametrize(
    ("options", "way_out"),
    [
        ({"init": "k-means++"}, "refine=genetic"),
        ({"initial_centers": POINTS[:3]}, "refine=genetic"),
        ({"refine": "breathing"}, "only one"),
    ],
)
def test_an_effort_that_would_do_nothing_is_refused(options, way_out):
    with pytest.raises(Invalid, match=way_out):
        fit(POINTS, 3, effort="thorough", **options)


@pytest.mark.slow
def test_thorough_is_the_genetic_search_from_auto():
    forms = [{"effort": "thorough"}, {"refine": "genetic"}]
    forms.append(forms[0] | forms[1])
    assert len({fit(POINTS, 4, **form).centers.tobytes() for form in forms}) == 1


@pytest.mark.parametrize("offset", [0, 1e9])
def test_merging_agrees_with_ward(offset):
    labels = fcluster(ward(POINTS), 100, "maxclust")
    wards = np.array([POINTS[labels == label].mean(axis=0) for label in range(1, 101)])
    merged = merge_cheapest_pairs(POINTS + offset, np.ones(300), 100, engine.Control()) - offset
    # Rounds may order the last few merges in another way.
    assert sum(np.isclose(wards, mean, atol=1e-5).all(axis=1).any() for mean in merged) >= 95
    assert len(merged) == 100
