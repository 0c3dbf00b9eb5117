"""The seam holds: rows of another kind get the answers that dense rows get."""

import numpy as np
import pytest

from kmeansd import engine, fit
from kmeansd.engine.algorithms import ALGORITHMS
from tests.engine import naive
from tests.engine.opaque import Opaque

ROWS = naive.blobs(0, 400, 3, 5, spread=3)
WEIGHTS = np.random.default_rng(0).integers(1, 4, len(ROWS)).astype(float)


@pytest.mark.parametrize(
    "options",
    [{"init": name} for name in ("auto", "greedy-k-means++", "k-means-parallel", "maximin")]
    + [{"init": "random", "algorithm": name} for name in ALGORITHMS],
    ids=str,
)
def test_a_job_runs_on_any_kind_of_rows(monkeypatch, options):
    options = {"weights": WEIGHTS, "repeats": 2, "metrics": ["silhouette", "wb-index"], **options}
    dense = fit(ROWS, 7, **options)
    monkeypatch.setattr(
        engine.Data, "point_set", lambda data, control: Opaque(data.points, data.weights, control)
    )
    other = fit(ROWS, 7, **options)
    assert np.array_equal(other.labels, dense.labels)
    assert np.array_equal(other.predict(ROWS), dense.labels)
    assert other.iterations == dense.iterations
    assert other.metrics == pytest.approx(dense.metrics)
