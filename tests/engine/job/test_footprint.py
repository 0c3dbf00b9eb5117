"""The estimate of a job's memory, against the measured peak of each kind of job."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array, random_array
from scipy.spatial.distance import pdist

from kmeansd.base.sparse import checked_rows, is_sparse
from kmeansd.engine import Control, Stopped
from kmeansd.engine.job.choosing_k.sample import MOST_AXIS_CELLS, Sample
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.fitting.inputs import plan_input
from tests.engine.memory import peak_bytes, peak_of_fit

pytestmark = pytest.mark.slow


def dense(rows=20_000, columns=8):
    rng = np.random.default_rng(0)
    return rng.normal(size=(rows, columns)) + 8 * rng.integers(3, size=(rows, 1))


def sparse(rows, columns, cells):
    matrix = random_array((rows, columns), density=cells / columns, rng=0)
    return checked_rows(csr_array(matrix))


def mixed():
    frame = pd.DataFrame(dense(columns=3), columns=["lat", "lon", "x"])
    return frame.assign(kind=np.arange(len(frame)) % 40)


def with_demands():
    frame = pd.DataFrame(dense(columns=2), columns=["x", "y"])
    return frame.assign(demand=1 + np.arange(len(frame)) % 5)


SHORT = {"k": 5, "repeats": 1, "max_iterations": 3}
AUTO = {"k": "auto", "select_by": "auto", "k_min": 5, "k_max": 6, "max_iterations": 3}
KINDS = {
    "default": (dense, {"k": 5}),
    "scaled": (dense, {**SHORT, "normalize": "z-score"}),
    "several k": (dense, {**SHORT, "k": [3, 6]}),
    "outliers": (dense, {**SHORT, "outlier_fraction": 0.05}),
    "balanced": (dense, {**SHORT, "balanced": True}),
    "medians": (dense, {**SHORT, "algorithm": "k-medians"}),
    "spherical": (dense, {**SHORT, "algorithm": "spherical"}),
    "stability": (dense, {**SHORT, "stability": True}),
    "loads": (with_demands, {**SHORT, "load_column": "demand", "balanced": True}),
    "fixed centers": (dense, {**SHORT, "fixed_centers": [[0] * 8]}),
    "categories": (mixed, {**SHORT, "category_columns": ["kind"]}),
    "coordinates": (mixed, {**SHORT, "geo_columns": ["lat", "lon"]}),
    "sparse and wide": (lambda: sparse(200, 2**20, 20), SHORT),
    "k=auto": (lambda: dense(5000), AUTO),
    "k=auto, wide": (lambda: dense(300, 2000), AUTO),
    "k=auto, sparse": (lambda: sparse(150, 30_000, 20), AUTO),
    "k=auto, sparse and wide": (lambda: sparse(200, 2**20, 20), AUTO),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_estimate_covers_the_peak(kind):
    make, fields = KINDS[kind]
    data = make()
    if isinstance(data, pd.DataFrame):
        peak_of_fit(data[:100], **fields)  # Importing the tables' libraries is no part of a job.
    held = 12 * data.nnz if is_sparse(data) else 8 * data.size
    peak = held + peak_of_fit(data, **fields)
    estimate = plan_input(data, fields, None, None).plan.memory_bytes()
    assert peak <= estimate <= 5 * peak


@pytest.mark.parametrize("columns", [200, 2**20])
def test_the_sample_keeps_the_distances_between_few_rows_however_wide(columns):
    matrix = sparse(30, columns, 20)
    narrow = Sample(SparsePoints(matrix, None, Control()), np.random.default_rng(0)).narrow
    expected = pdist(matrix[:, np.unique(matrix.indices)].toarray())
    np.testing.assert_allclose(pdist(narrow.take(slice(None))), expected)


def test_the_sample_of_very_wide_rows_never_holds_their_axes():
    """An array of 128 axes is a gigabyte, and its QR cannot be stopped by a timeout."""
    points = SparsePoints(sparse(200, 2**20, 20), None, Control())
    assert peak_bytes(Sample, points, np.random.default_rng(0)) < 200 << 20


@pytest.mark.parametrize("stop_at", [1, 2, 3])
def test_a_timeout_stops_the_narrowing_of_very_wide_rows(monkeypatch, stop_at):
    """A timeout sets the stop flag. A QR cannot see it, so none may be large or begin after it."""
    control, sizes, qr = Control(), [], np.linalg.qr

    def watched_qr(matrix):
        assert matrix.size <= MOST_AXIS_CELLS
        sizes.append(matrix.size)
        if len(sizes) == stop_at:
            control.stop()
        return qr(matrix)

    monkeypatch.setattr(np.linalg, "qr", watched_qr)
    with pytest.raises(Stopped):
        Sample(SparsePoints(sparse(200, 2**20, 20), None, control), np.random.default_rng(0))
    assert len(sizes) == stop_at
