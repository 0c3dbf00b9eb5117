"""The assignment under size limits, against SciPy's solvers."""

import numpy as np
import pytest

from kmeansd.engine.assignment import transport
from kmeansd.engine.assignment.transport import Capacities, Transport
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control
from tests.engine.naive import blobs, squared_distances
from tests.engine.optimal_sizes import least_cost


def random_case(rng, rows, k):
    """Half of the cases lie on a small grid, so that rows repeat and costs tie."""
    columns = rng.choice([1, 2, 3, 11])

    def draw(count):
        shape = (count, columns)
        return rng.integers(3, size=shape).astype(float) if on_grid else rng.normal(size=shape)

    on_grid = rng.random() < 0.5
    points = draw(rows).astype(rng.choice([np.float32, np.float64]))
    weights = rng.integers(1, 5, rows).astype(float) if rng.random() < 0.4 else None
    spare = int(rng.choice([0, 0, 1, rows // 3]))
    sizes = rng.multinomial(rows + spare, np.full(k, 1 / k))
    below, above = rng.integers(rng.choice([1, 3, 8], size=(2, 1)), size=(2, k))
    capacities = Capacities(np.maximum(sizes - below, 0), sizes + above, spare)
    return DensePoints(points, weights, Control()), capacities, [draw(k) for _ in range(3)]


def assert_optimal_each_time(points, capacities, all_centers):
    solver = Transport(points, capacities)
    for centers in all_centers:
        labels = solver.assign(centers)
        costs = squared_distances(points.array, centers) * points.weights[:, None]
        assert capacities.allow(labels)
        cost = costs[np.arange(points.rows), labels].sum()
        assert cost == pytest.approx(least_cost(costs, *capacities), rel=1e-11, abs=1e-11)


@pytest.mark.parametrize("depth", [None, 1, 2])
def test_the_cost_is_the_least_from_any_prices_and_however_short_the_queues(depth, monkeypatch):
    if depth:
        monkeypatch.setattr(transport, "queue_depth", lambda *_: depth)
    rng = np.random.default_rng(depth or 0)
    for _ in range(100):
        k = int(rng.choice([1, 2, 3, 7, 8, 9, 33, 42]))
        assert_optimal_each_time(*random_case(rng, int(rng.integers(1, 90)), k))


def test_the_cost_is_the_least_from_the_prices_of_a_sample(monkeypatch):
    for least in ("PRICE_SAMPLE_ROWS_A_CLUSTER", "SAMPLE_MOVES_A_CLUSTER", "LEAST_SAMPLE_MOVES"):
        monkeypatch.setattr(transport, least, 1)
    rng = np.random.default_rng(3)
    for _ in range(30):
        assert_optimal_each_time(*random_case(rng, 200, int(rng.integers(2, 6))))


@pytest.mark.parametrize("offset, scale", [(1e9, 1), (0, 1e-60), (0, 1e60)])
def test_the_cost_is_the_least_at_any_scale(offset, scale):
    rows = blobs(0, 120, 3, 4) * scale + offset
    sizes = np.full(6, 20)
    labels = Transport(DensePoints(rows, None, Control()), Capacities(sizes, sizes)).assign(
        rows[:6]
    )
    costs = squared_distances(rows, rows[:6]) / scale**2
    assert costs[np.arange(120), labels].sum() == pytest.approx(least_cost(costs, sizes, sizes))


def test_threads_change_no_label():
    rows = np.round(blobs(1, 30_000, 4, 5))
    sizes = np.full(30, 1000)
    one, three = (
        Transport(DensePoints(rows, None, Control(threads)), Capacities(sizes, sizes)).assign(
            rows[:30]
        )
        for threads in (1, 3)
    )
    assert np.array_equal(one, three)
    assert np.array_equal(np.bincount(one), sizes)
