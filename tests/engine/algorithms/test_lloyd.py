import numpy as np
import pytest
from sklearn.cluster import KMeans

import kmeansd
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.lloyd import dense_lloyd
from kmeansd.engine.algorithms.lloyd_state import LloydState
from kmeansd.engine.assignment import schedule
from kmeansd.engine.assignment.incremental import Assignment
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.assignment.strategy import Strategy
from kmeansd.engine.assignment.utilities import utilities
from kmeansd.engine.kernels.moves import SORTED_AT_ONCE
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control
from tests.engine import naive

STRATEGIES = [
    Strategy(),
    Strategy(bounded=True),
    Strategy(bounded=True, grouped=True),
    Strategy(bounded=True, grouped=True, height=3),
    Strategy(packed=True),
    Strategy(bounded=True, grouped=True, height=2, packed=True),
    Strategy(bounded=True, measured=True),
    Strategy(bounded=True, grouped=True, height=2, packed=True, measured=True),
]


@pytest.fixture(autouse=True)
def small_runs_are_grouped_too(monkeypatch):
    monkeypatch.setattr(schedule, "PAUSING_COST", 0)
    monkeypatch.setattr(schedule.LayoutSchedule, "_passes_to_come", lambda *_: np.inf)


def with_outliers(points, rng):
    points[-3:] *= 10.0 ** rng.integers(4, 30)
    return points


def in_two_distant_groups(points, rng):
    points[::2] += 10.0 ** rng.integers(3, 8)
    return points


# Each is a way in which float32, or the expanded form of the distance, goes wrong.
DISTORTIONS = {
    "plain": lambda points, rng: points,
    "float32": lambda points, rng: (points + 100).astype(np.float32),
    "far from the origin": lambda points, rng: points + 1e6,
    "tiny": lambda points, rng: points * 1e-70,
    "huge": lambda points, rng: points * 1e70,
    "uneven columns": lambda points, rng: points * 10.0 ** rng.integers(-4, 5, points.shape[1]),
    "outliers": with_outliers,
    "two distant groups": in_two_distant_groups,
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(5000, 2, 30), (3000, 16, 26), (6000, 24, 40), (1500, 128, 12)])
def test_labels_equal_scikit_learns(shape):
    points, k = naive.blobs(1, *shape, spread=1), shape[2]
    peer = KMeans(k, init=points[:k], n_init=1, tol=0).fit(points)
    ours = kmeansd.fit(points, initial_centers=points[:k], tolerance=0)
    assert np.array_equal(ours.labels, peer.labels_)
    assert ours.iterations == peer.n_iter_
    assert ours.sse == pytest.approx(peer.inertia_, rel=1e-12)
    np.testing.assert_allclose(ours.centers, peer.cluster_centers_, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("distortion", DISTORTIONS)
@pytest.mark.parametrize("seed", range(6))
def test_every_strategy_gives_the_labels_of_plain_lloyd(distortion, seed):
    rng = np.random.default_rng(seed)
    rows, columns, k = rng.integers(300, 1200), [1, 2, 3, 8, 13, 35][seed], rng.integers(4, 40)
    points = DISTORTIONS[distortion](naive.blobs(seed, rows, columns, 5), rng)
    weights = rng.uniform(0.1, 3, rows) if seed % 2 else None
    start = points[-k:].astype(float)
    centers, labels, iterations = naive.lloyd(points, start, 25, 1e-9, weights)
    for strategy in STRATEGIES:
        ours = dense_lloyd(
            DensePoints(points, weights, Control()), start, Stopping(25, 1e-9), strategy
        )
        assert np.array_equal(ours.labels, labels), strategy
        assert ours.iterations == iterations
        np.testing.assert_allclose(ours.centers, centers, rtol=1e-11)


@pytest.mark.parametrize("seed", range(8))
def test_strategies_agree_to_the_bit_among_ties_and_empty_clusters(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 12, (2000, 1 + seed % 3)) * 0.1
    start = rng.integers(-6, 18, (10, points.shape[1])) * 0.1
    point_set = DensePoints(points, None, Control())
    plain, *others = (
        dense_lloyd(point_set, start, Stopping(), strategy) for strategy in STRATEGIES
    )
    assert np.bincount(plain.labels, minlength=10).all()
    for other in others:
        assert other.centers.tobytes() == plain.centers.tobytes()
        assert np.array_equal(other.labels, plain.labels)


@pytest.mark.slow
@pytest.mark.parametrize("distortion", DISTORTIONS)
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_bounds_stay_sound_as_centers_come_and_go(distortion, strategy):
    rng = np.random.default_rng(0)
    points = DISTORTIONS[distortion](naive.blobs(0, 1500, 3, 9), rng)
    state = LloydState(DensePoints(points, None, Control()), points[:20], strategy)
    for _ in range(12):
        state.deactivate(rng.choice(20, 3, replace=False))
        state.run(Stopping(3))
        utilities(state)
        active = np.flatnonzero(state.active)
        squared = naive.squared_distances(points, state.centers[active])
        assert np.array_equal(state.labels(), active[squared.argmin(axis=1)])
        assert state.sse == pytest.approx(squared.min(axis=1).sum(), rel=1e-7)
        state.activate(np.flatnonzero(~state.active), points[rng.choice(1500, 3)] * 1.0001)
        state.run(Stopping(2))


@pytest.mark.slow
@pytest.mark.parametrize("columns", [2, 40])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_rows_leave_a_center_that_creeps_away_from_centers_at_rest(strategy, columns):
    points = naive.blobs(0, 3000, columns, 1)
    points = points[points[:, 0].argsort()]
    centers = np.tile(points.mean(axis=0), (3, 1))
    centers[:, 0] = np.quantile(points[:, 0], [0.01, 0.5, 0.99])
    assignment = Assignment(DensePoints(points, None, Control()), centers, strategy, summed=False)
    for _ in range(60):
        centers[1, 1] += points[:, 0].std() / 10
        assignment.move_centers(centers)
        assignment.assign()
        expected = naive.squared_distances(points, centers).argmin(axis=1)
        assert np.array_equal(assignment.labels(), expected)
    assert np.mean(expected == 1) < 0.05


@pytest.mark.parametrize("height", [1, 4])
@pytest.mark.parametrize("k", [9, 33, 70])
def test_ties_among_sifted_centers_go_to_the_lower_number(k, height):
    rng = np.random.default_rng(k)
    points = rng.integers(0, 12, (3000, 2)).astype(float)
    points = points[np.lexsort(points.T)]
    centers = rng.integers(0, 12, (k, 2)).astype(float)
    strategy = Strategy(bounded=True, height=height, measured=True)
    assignment = Assignment(DensePoints(points, None, Control()), centers, strategy, summed=False)
    for _ in range(20):
        centers += rng.integers(-1, 2, centers.shape)
        assignment.move_centers(centers)
        assignment.assign()
        expected = naive.squared_distances(points, centers).argmin(axis=1)
        assert np.array_equal(assignment.labels(), expected)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("threads", [1, 3])
def test_sums_follow_more_moves_than_are_sorted_at_once(threads, weighted):
    rng = np.random.default_rng(0)
    points = naive.blobs(0, 30 * SORTED_AT_ONCE + 5, 11, 1)
    weights = rng.uniform(0.1, 3, len(points)) if weighted else np.ones(len(points))
    control = Control().share(threads)
    state = LloydState(DensePoints(points, weights if weighted else None, control), points[:13])
    state.run(Stopping(2))
    labels = state.labels()
    errors = weights * ((points - state.centers[labels]) ** 2).sum(axis=1)
    sums = [np.bincount(labels, weights * column) for column in points.T]
    np.testing.assert_allclose(state.kernel_state.sums.high[:, :11].T, sums, rtol=1e-10)
    np.testing.assert_allclose(state.cluster_weights, np.bincount(labels, weights), rtol=1e-12)
    np.testing.assert_allclose(state.errors, np.bincount(labels, errors), rtol=1e-10)


@pytest.mark.parametrize("measured", [False, True])
def test_bounds_stay_sound_when_the_first_pass_changes_precision(measured):
    points = np.linspace(0, 1.9, 1280)[:, None]
    # The two precisions would take their origins from these rows, and so differ in scale.
    points[::10], points[::40] = 0.95, 0
    start, strategy = (
        np.array([[0.0], [1.0]]),
        Strategy(bounded=True, packed=True, measured=measured),
    )
    assignment = Assignment(DensePoints(points, None, Control()), start, strategy, summed=False)
    assignment.assign()
    assignment.unpack()
    for shift in np.arange(0.05, 1, 0.05):
        assignment.move_centers(start + shift)
        assignment.assign()
        expected = naive.squared_distances(points, start + shift).argmin(axis=1)
        assert np.array_equal(assignment.labels(), expected)


@pytest.mark.parametrize("far_rows", [100, 1000])
@pytest.mark.parametrize("strategy", STRATEGIES)
def test_utility_is_known_where_float32_cannot_tell_centers_apart(strategy, far_rows):
    rng = np.random.default_rng(0)
    points, weights = naive.blobs(0, 2000, 2, 12), rng.uniform(0.1, 3, 2000)
    points[:: 2000 // far_rows] += 1e8
    state = LloydState(DensePoints(points, weights, Control()), points[:42], strategy)
    state.run(Stopping(1))
    ranked = np.sort(naive.squared_distances(points, state.centers), axis=1)
    expected = np.bincount(state.labels(), weights * (ranked[:, 1] - ranked[:, 0]))
    np.testing.assert_allclose(utilities(state), expected, rtol=1e-9)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_utility_is_the_rise_in_sse_without_a_center(strategy):
    points = naive.blobs(0, 4000, 2, 12)
    state = LloydState(DensePoints(points, None, Control()), points[:40], strategy)
    for _ in range(3):
        state.run(Stopping(8))
        ranked = np.sort(naive.squared_distances(points, state.centers), axis=1)
        expected = np.bincount(state.labels(), ranked[:, 1] - ranked[:, 0])
        # Each row's gap is short by at most two errors, of about 3 × rounding × |x|² each.
        reach = ((points - state.kernel_state.strips.origin) ** 2).sum(axis=1).max()
        allowance = 6 * state.kernel_state.strips.rounding * reach * np.bincount(state.labels())
        assert (np.abs(utilities(state) - expected) <= allowance).all()
        assert allowance.sum() < 0.1 * expected.sum()


@pytest.fixture(params=["scores", "scan"])
def narrow_rows_either_way(request, monkeypatch):
    """`nearest` scans narrow rows in float64, but Lloyd's passes score them in float32."""
    if request.param == "scores":
        monkeypatch.setattr("kmeansd.engine.assignment.nearest.FEW_CENTERS", 0)


@pytest.mark.usefixtures("narrow_rows_either_way")
@pytest.mark.parametrize("columns", [1, 2, 9, 200])
@pytest.mark.parametrize("nudge", [0, 1e-13, 1e-9, 1e-7])
def test_rows_on_a_border_are_decided_in_float64(columns, nudge):
    rng = np.random.default_rng(0)
    points = rng.integers(-50, 50, (500, columns)).astype(float)
    points[:, 0] = rng.choice([-nudge, nudge], 500) * 100 * columns
    centers = np.tile(rng.integers(-50, 50, columns).astype(float), (2, 1))
    centers[:, 0] = -40, 40
    labels, _ = nearest(DensePoints(points, None, Control()), centers)
    assert np.array_equal(labels, points[:, 0] > 0)


@pytest.mark.usefixtures("narrow_rows_either_way")
def test_centers_beyond_float32_still_compete():
    points = np.linspace(-1, 1, 100)[:, None] * 1e30
    centers = np.array([[1.5e45], [-1.5e45], [1e90]])
    labels, _ = nearest(DensePoints(points, None, Control()), centers)
    assert np.array_equal(labels, naive.squared_distances(points, centers).argmin(axis=1))


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-3, 1e-4])
def test_it_stops_when_the_sse_falls_by_less_than_the_tolerance(tolerance):
    points = naive.blobs(3, 2000, 3, 4, spread=1)
    _, labels, iterations = naive.lloyd(points, points[:9], tolerance=tolerance)
    ours = kmeansd.fit(points, initial_centers=points[:9], tolerance=tolerance)
    assert (ours.iterations, ours.converged) == (iterations, True)
    assert np.array_equal(ours.labels, labels)


def test_a_light_cluster_keeps_its_mean_after_a_heavy_row_leaves():
    points, weights = [0.1, 0.3, 4.7, 5.3, 6.1], [1e-40, 1e-40, 0.7, 1.1, 30.3]
    result = kmeansd.fit(points, initial_centers=[-1, 11.7], weights=weights, tolerance=0)
    heavy = kmeansd.fit([*points, 20], initial_centers=[0, 9, 20], weights=[*weights, 1])
    assert result.labels.tolist() == [0, 0, 0, 0, 1]
    assert heavy.centers[0, 0] == pytest.approx(0.2, rel=1e-14)


@pytest.mark.parametrize("shape", [(60_000, 2, 50), (6000, 40, 64)])
def test_threads_that_share_one_run_change_no_byte(shape):
    points = naive.blobs(0, *shape, spread=1)
    results = [
        kmeansd.fit(points, shape[2], init="greedy-k-means++", repeats=1, threads=n)
        for n in (1, 2, 5)
    ]
    assert (
        len({(r.centers.tobytes(), r.labels.tobytes(), r.sse, r.initial_sse) for r in results}) == 1
    )
