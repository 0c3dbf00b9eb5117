import numpy as np
import pytest

from kmeansd.engine.assignment import seeding
from kmeansd.engine.assignment.seeding import Seeding, start_seeding
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control
from tests.engine import naive


def seeded(start, points, k, trials):
    state = start(points)
    state.add(points.take(0))
    return state.add_greedily(np.random.default_rng(0), k, trials), state.squared


@pytest.mark.parametrize("columns", [2, 21, 70])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("offset", "k", "trials"), [(0, 40, 5), (1e7, 40, 5), (0, 4, 150)])
def test_bounds_on_the_gains_change_no_choice(columns, weighted, offset, k, trials):
    array = naive.blobs(0, 700, columns, 9)
    array[::3] += offset
    weights = 10 ** np.random.default_rng(0).uniform(-3, 3, 700) if weighted else None
    points = DensePoints(array, weights, Control())
    screened, plain = (seeded(start, points, k, trials) for start in (start_seeding, Seeding))
    for one, other in zip(screened, plain, strict=True):
        np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize("trials", [1, 6])
def test_drawing_ahead_keeps_exact_distances_on_any_number_of_threads(trials):
    array = naive.blobs(0, 9000, 128, 30).astype(np.float32)
    (centers, squared), (again, _) = (
        seeded(start_seeding, DensePoints(array, None, Control(threads)), 100, trials)
        for threads in (1, 3)
    )
    points = DensePoints(array, None, Control())
    np.testing.assert_array_equal(centers, again)
    np.testing.assert_array_equal(
        squared, np.min([*map(points.squared_distances, centers)], axis=0)
    )
    assert len(np.unique(centers, axis=0)) == 100


@pytest.mark.slow
def test_a_row_drawn_ahead_has_the_chance_that_k_means_plus_plus_gives_it(monkeypatch):
    monkeypatch.setattr(seeding, "CACHED_CELLS", 0)
    array = np.zeros((3, 64))
    array[:, 0] = 10, 14, -10
    points, rng, both_near = DensePoints(array, None, Control()), np.random.default_rng(0), 0
    for _ in range(1500):
        state = start_seeding(points)
        state.add(np.zeros((16, 64)))  # enough centers for two steps to be drawn at once
        both_near += state.add_greedily(rng, 18, 1)[16:, 0].sum() == 24
    # The first is 10 or 14 with chance 296/396. The other is then 4 away, and -10 is 10 away.
    assert both_near / 1500 == pytest.approx(296 / 396 * 16 / 116, abs=0.025)
