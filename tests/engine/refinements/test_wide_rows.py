"""The default and `effort=fast`, on shapes that take Hartigan's moves in batches."""

import numpy as np
import pytest
from sklearn.cluster import KMeans

from kmeansd import fit
from kmeansd.engine.algorithms import batch_transfers

ROWS, COLUMNS, K = 3840, 45, 128
EFFORTS = ["fast", "normal"]


@pytest.fixture(autouse=True)
def batches_on_few_rows(monkeypatch):
    monkeypatch.setattr(batch_transfers, "LEAST_PASS", 0)


def planted(spread, rows=ROWS):
    """Rows sorted by cluster, and the SSE about the clusters' means."""
    rng = np.random.default_rng(0)
    groups = rng.normal(size=(K, 1, COLUMNS)) * spread + rng.normal(size=(K, rows // K, COLUMNS))
    return groups.reshape(rows, COLUMNS), groups.var(axis=1).sum() * (rows // K)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [2, 10, 100, 1e5])
def test_the_default_finds_the_planted_clusters(spread):
    points, sse = planted(spread)
    assert fit(points, K).sse == pytest.approx(sse)


def test_the_default_finds_them_on_a_sample_and_beside_a_few_remote_rows():
    points, sse = planted(3, rows=400 * K)
    points = np.vstack([points, np.full((3, COLUMNS), 60)])
    assert fit(points, K + 1).sse == pytest.approx(sse)


@pytest.mark.slow
@pytest.mark.parametrize("effort", EFFORTS)
def test_it_ends_below_lloyds_algorithm_where_there_are_no_clusters(effort):
    points, _ = planted(0)
    assert fit(points, K, effort=effort).sse < KMeans(K, random_state=0).fit(points).inertia_


@pytest.mark.slow
@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize(
    "options",
    [{}, {"algorithm": "spherical"}, {"weights": 10.0 ** (np.arange(ROWS) % 41 - 20)}],
    ids=["plain", "spherical", "weighted"],
)
def test_labels_are_exact_and_threads_change_nothing(effort, options):
    points = planted(0.5)[0].astype(np.float32)
    one, many = (fit(points, K, effort=effort, threads=threads, **options) for threads in (1, 3))
    assert one.centers.tobytes() == many.centers.tobytes()
    squared = np.array([((points - center) ** 2).sum(axis=1) for center in one.centers])
    np.testing.assert_array_equal(one.labels, squared.argmin(axis=0))
    assert one.sizes.all()


@pytest.mark.parametrize("effort", EFFORTS)
@pytest.mark.parametrize("distinct", [K, K + 1, K + 20])
def test_it_copes_with_hardly_more_distinct_rows_than_clusters(effort, distinct):
    points = np.resize(planted(0)[0][:distinct], (ROWS, COLUMNS))
    result = fit(points, K, effort=effort)
    assert result.k == K and result.sizes.all()
    assert (result.sse < 1e-20) == (distinct == K)


def test_the_default_moves_a_rows_copies_together(monkeypatch):
    """Rows at the corners of a simplex: it is best to give all but the rarest a center each."""
    monkeypatch.setattr(batch_transfers, "LEAST_PASS", 10**8)
    counts = 2 + 2000 // np.arange(1, 301)
    rarest = counts[K - 1 :]
    least = rarest.sum() - np.square(rarest).sum() / rarest.sum()
    assert fit(np.eye(300).repeat(counts, axis=0), K).sse < 1.02 * least
