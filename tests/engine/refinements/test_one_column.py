import itertools
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from kmeansd import fit
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.objective import EUCLIDEAN
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.refinements import EFFORTS
from kmeansd.engine.refinements.one_column import one_column_optimum
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.runtime.threads import Stopped

VALUES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "duplicates": lambda rng, n: rng.integers(7, size=n) * 1.0,
    "evenly spaced": lambda rng, n: rng.permutation(n) * 1.0,
    "far from the origin": lambda rng, n: 1e12 + rng.normal(size=n),
    "groups far apart": lambda rng, n: 1e11 * rng.integers(-1, 2, n) + rng.normal(size=n),
    "a fill value": lambda rng, n: np.append(rng.normal(size=n - 1), rng.choice([-1e36, 1e36])),
    "many magnitudes": lambda rng, n: rng.normal(size=n) * 10.0 ** rng.integers(-30, 30, n),
}
WEIGHTS = {
    "none": lambda rng, n: np.ones(n),
    "alike": lambda rng, n: rng.random(n) + 0.01,
    "many magnitudes": lambda rng, n: 10.0 ** rng.integers(-20, 20, n),
}


def exact_sse(values, weights):
    values, weights = list(map(Fraction, values)), list(map(Fraction, weights))
    mean = sum(w * x for w, x in zip(weights, values, strict=True)) / sum(weights)
    return float(sum(w * (x - mean) ** 2 for w, x in zip(weights, values, strict=True)))


def least_sse_of_all_cuts(values, weights, k):
    order = np.argsort(values)
    cost = cache(lambda start, stop: exact_sse(*(v[order[start:stop]] for v in (values, weights))))
    return min(
        sum(itertools.starmap(cost, itertools.pairwise([0, *cuts, len(values)])))
        for cuts in itertools.combinations(range(1, len(values)), k - 1)
    )


@pytest.mark.slow
@pytest.mark.parametrize("weighing", WEIGHTS)
@pytest.mark.parametrize("kind", VALUES)
def test_one_column_matches_brute_force(kind, weighing):
    rng = np.random.default_rng(0)
    for _ in range(15):
        rows = rng.integers(3, 14)
        values, weights = VALUES[kind](rng, rows), WEIGHTS[weighing](rng, rows)
        k = rng.integers(1, len(set(values)) + 1)
        labels = fit(values, k, weights=weights).labels
        found = sum(exact_sse(values[labels == c], weights[labels == c]) for c in range(k))
        assert found == pytest.approx(least_sse_of_all_cuts(values, weights, k), rel=1e-9, abs=0)


def test_many_values_match_the_textbook_recurrence():
    values = np.sort(np.random.default_rng(0).lognormal(size=300))
    costs = np.full((301, 301), np.inf)
    for start, stop in itertools.combinations(range(301), 2):
        costs[start, stop] = np.square(values[start:stop] - values[start:stop].mean()).sum()
    least = costs[0]
    for k in range(2, 60):
        least = (least[:, None] + costs).min(axis=0)
        assert fit(values, k).sse == pytest.approx(least[-1], rel=1e-9)


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize(("rows", "k"), [(70_001, 7), (1000, 300), (1000, 777)])
def test_evenly_spaced_values_are_cut_evenly(rows, k, effort):
    """m whole numbers in a row have an SSE of (m³ - m) / 12. Many choices tie."""
    size, larger = divmod(rows, k)
    least = (larger * ((size + 1) ** 3 - size - 1) + (k - larger) * (size**3 - size)) / 12
    assert fit(np.arange(rows), k, effort=effort).sse == pytest.approx(least, rel=1e-12)


def test_it_stops_when_told_to_or_out_of_time():
    control = Control().share(1, lambda _: control.stop())
    points = DensePoints(np.arange(200_000.0)[:, None], None, control)
    start = EUCLIDEAN.label(points, points.take([0, 1, 2]))
    late = points.under(Control(deadline=0))
    assert one_column_optimum(late, start, Stopping(), None).tolist() == [[0], [1], [2]]
    with pytest.raises(Stopped):
        one_column_optimum(points, start, Stopping(), None)
