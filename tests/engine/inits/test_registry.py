"""What every init promises. A new one is covered by being registered."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import kmeansd
from kmeansd.base.errors import Invalid
from kmeansd.engine.inits.support.registry import INITS
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.runtime.threads import Stopped
from tests.engine.inits.starts import blobs, in_order, point_set_of, start
from tests.engine.memory import peak_bytes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RNG = np.random.default_rng(0)
POINTS = blobs(60, 3)
GRID = np.array([(x, y) for x in range(6) for y in range(6)]) * 0.1
INTEGERS = RNG.integers(4, size=(60, 3)).astype(float)
SHAPES = {
    "blobs": (POINTS, 4),
    "float32": (POINTS.astype(np.float32), 4),
    "k=1": (POINTS, 1),
    "k=N": (POINTS[:7], 7),
    "one row": (POINTS[:1], 1),
    "two rows": (POINTS[:2], 2),
    "equal rows": (np.full((5, 2), 0.1), 1),
    "duplicates": (POINTS[:4].repeat([30, 1, 12, 2], axis=0), 4),
    "constant columns": (np.insert(POINTS, [0, 2], [0.1, 0.0], axis=1), 4),
    "one column": (POINTS[:, :1], 4),
    "more columns than rows": (blobs(9, 150), 4),
    "grid": (GRID, 5),
    "huge values": (POINTS * 1e100, 4),
    "tiny values": (POINTS * 1e-100, 4),
}


def inits(claim=lambda init: True):
    return pytest.mark.parametrize("name", [name for name in INITS if claim(INITS[name])])


every_init = inits()


@pytest.mark.slow
@every_init
@pytest.mark.parametrize("shape", SHAPES)
def test_gives_k_finite_centers(name, shape):
    points, k = SHAPES[shape]
    centers = start(name, points, k)
    assert centers.shape == (k, points.shape[1])
    assert centers.dtype == np.float64
    assert np.isfinite(centers).all()


@every_init
def test_one_seed_gives_the_same_bytes_with_any_threads(name):
    first, second = (start(name, POINTS, 4, seed=7, control=Control(n)) for n in (1, 3))
    assert first.tobytes() == second.tobytes()


@pytest.mark.slow
@every_init
def test_the_seed_matters_unless_deterministic(name):
    # auto draws only when there are enough rows to sample.
    points = blobs(20_000, 3) if name == "auto" else POINTS
    results = {start(name, points, 6, seed=seed).tobytes() for seed in range(6)}
    assert (len(results) == 1) == INITS[name].deterministic


@pytest.mark.slow
@inits(lambda init: init.order_invariant)
@pytest.mark.parametrize("points", [POINTS, GRID, INTEGERS], ids=["blobs", "grid", "integers"])
def test_row_order_does_not_matter(name, points):
    expected = in_order(start(name, points, 5))
    for seed in range(3):
        shuffled = np.random.default_rng(seed).permutation(points)
        assert_allclose(in_order(start(name, shuffled, 5)), expected, atol=1e-9)


@pytest.mark.slow
@inits(lambda init: init.weights)
@pytest.mark.parametrize("seed", range(3))
def test_weights_act_like_repeated_rows(name, seed):
    copies = np.random.default_rng(seed).choice([1, 2, 9], size=len(POINTS))
    weighted = start(name, POINTS, 5, weights=copies, seed=seed)
    repeated = start(name, POINTS.repeat(copies, axis=0), 5, seed=seed)
    assert_allclose(in_order(weighted), in_order(repeated), atol=1e-9)


@inits(lambda init: init.weights)
def test_weights_are_not_rescaled(name):
    fit = kmeansd.fit([0, 2, 1000], 1, init=name, weights=[3, 3, 1e-30])
    assert fit.sse == pytest.approx(6)


@inits(lambda init: init.weights)
def test_uneven_weights_give_finite_centers(name):
    weights = 10.0 ** np.random.default_rng(0).uniform(-12, 12, len(POINTS))
    assert np.isfinite(start(name, POINTS, 5, weights=weights)).all()


@inits(lambda init: not init.weights)
def test_weights_are_refused_where_they_have_no_meaning(name):
    with pytest.raises(Invalid, match="weight"):
        kmeansd.fit(POINTS, 2, init=name, weights=np.arange(1.0, 61))


@every_init
def test_leaves_its_input_untouched(name):
    points = POINTS.copy()
    weights = np.arange(1.0, 61) if INITS[name].weights else None
    kmeansd.fit(points, 4, init=name, repeats=1, weights=weights)
    assert_array_equal(points, POINTS)
    assert weights is None or weights.tolist() == list(range(1, 61))


@every_init
def test_far_from_the_origin(name):
    points = 1e10 + np.array([[0.0], [1], [10], [11]])
    fit = kmeansd.fit(points, 2, init=name, repeats=1)
    assert fit.labels.tolist() == fit.predict(points).tolist() == [0, 0, 1, 1]
    assert fit.sse == 1


@every_init
def test_float32_does_not_cancel(name):
    points = np.float32([-1000.0625, -999.9375, 999.9375, 1000.0625])
    assert kmeansd.fit(points, 2, init=name, repeats=1).sse == 0.015625


@every_init
@pytest.mark.parametrize("scale", [2.0**-20, 2.0**20])
def test_the_unit_of_length_does_not_matter(name, scale):
    assert_allclose(start(name, POINTS * scale, 4) / scale, start(name, POINTS, 4), atol=1e-9)


@every_init
@pytest.mark.parametrize(("points", "k", "found"), [([1, 1, 1, 5, 5], 3, 2), ([7, 7, 7], 2, 1)])
def test_too_few_distinct_rows(name, points, k, found):
    fit = kmeansd.fit(points, k, init=name, repeats=1)
    assert (len(fit.centers), fit.sse) == (found, 0)
    assert "fewer_distinct_points" in [warning["code"] for warning in fit.warnings]


@every_init
@pytest.mark.parametrize(("k", "sse"), [(1, 42), (3, 0)])
def test_the_ends_of_k(name, k, sse):
    assert kmeansd.fit([0, 3, 9], k, init=name, repeats=1).sse == sse


@pytest.mark.parametrize(
    ("name", "option"),
    [pytest.param(n, o, id=f"{n}-{o.name}") for n, init in INITS.items() for o in init.options],
)
def test_options_work_at_their_least(name, option):
    centers = start(name, POINTS, 4, **{option.name: option.minimum})
    assert centers.shape == (4, 3)
    assert np.isfinite(centers).all()


@inits(lambda init: init.name != "random")  # which reads only the k rows that it draws
def test_a_cancel_stops_it(name):
    control = Control(1)
    point_set = point_set_of(POINTS, control=control)
    control.stop()
    with pytest.raises(Stopped):
        INITS[name].centers(point_set, 4, np.random.default_rng(0), {})


class StopsItself(Control):
    checks = 0

    def check(self):
        self.checks += 1
        if self.checks == 12:
            self.stop()
        super().check()


@inits(lambda init: init.growth == "quadratic")
def test_a_cancel_stops_quadratic_work_midway(name):
    points = blobs(min(INITS[name].max_rows, 12_000), 2)
    with pytest.raises(Stopped):
        start(name, points, 3, control=StopsItself(1))


@inits(lambda init: init.growth == "quadratic")
def test_quadratic_time_has_a_row_limit_and_a_faster_alternative(name):
    init = INITS[name]
    assert INITS[init.alternative].growth == "linear"
    with pytest.raises(Invalid) as refusal:
        kmeansd.fit(np.arange(init.max_rows + 1.0), 2, init=name)
    assert init.alternative in refusal.value.detail


@pytest.mark.slow
@every_init
def test_builds_no_matrix_of_rows_by_rows(name):
    rows = min(3000, (INITS[name].max_rows or 6000) // 2)
    start(name, POINTS, 2)  # imports and compilation do not count
    assert peak_bytes(start, name, blobs(rows, 2), 2) < rows**2 * 8 / 3
