import numpy as np
import pytest

from kmeansd.engine.algorithms.batch_transfers import BatchTransfers, choose_packing
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control
from tests.engine import naive

K = 21


def started(packing, columns=37, weights=None, threads=1):
    array = np.random.default_rng(0).normal(3, 1, (1000, columns))
    points = DensePoints(array, weights, Control(threads))
    transfers = BatchTransfers(points, packing, np.random.default_rng(0))
    transfers.add_clusters(np.arange(K), np.arange(K))
    return transfers


def squared_to_all(transfers):
    return ((transfers.points.array[:, None] - transfers.centers) ** 2).sum(axis=2)


@pytest.mark.parametrize("packing", [1, 2, 4])
@pytest.mark.parametrize("weights", [None, np.linspace(0.1, 5, 1000)], ids=["plain", "weighted"])
def test_each_pass_lowers_the_sse_and_keeps_the_centers_at_the_means(packing, weights):
    transfers, errors = started(packing, weights=weights), []
    for _ in range(4):
        transfers.run(1)
        points, labels = transfers.points, transfers.labels
        np.testing.assert_allclose(transfers.centers, points.means(labels, K)[0], rtol=1e-12)
        errors.append(points.weigh(points.squared_distances(transfers.centers, labels)).sum())
    assert (np.diff(errors) < 0).all()


@pytest.mark.slow
@pytest.mark.parametrize(("packing", "error"), [(1, 1e-5), (2, 2e-4), (4, 0.01)])
@pytest.mark.parametrize("columns", [32, 37, 38, 39])
def test_it_ends_where_no_single_move_gains(packing, error, columns):
    transfers = started(packing, columns)
    transfers.run(30)
    rows, labels, squared = np.arange(1000), transfers.labels, squared_to_all(transfers)
    sizes = np.bincount(labels)
    leaving = squared[rows, labels] * sizes[labels] / (sizes[labels] - 1)
    joining = squared * sizes / (sizes + 1)
    joining[rows, labels] = np.inf
    assert (joining.min(axis=1) > leaving * (1 - error)).all()
    seen = np.array(transfers.costs())
    true = np.array([squared[rows, labels], joining.min(axis=1)])
    np.testing.assert_allclose(seen / seen.mean(), true / true.mean(), rtol=error)


def test_threads_change_nothing():
    one, many = started(4), started(4, threads=3)
    one.run(3)
    many.run(3)
    assert one.centers.tobytes() == many.centers.tobytes()


def test_the_rows_of_removed_clusters_join_the_others():
    transfers = started(2)
    transfers.run(1)
    transfers.remove_clusters([0, 7])
    transfers.run(1)
    assert np.unique(transfers.labels).tolist() == list(range(K - 2))
    np.testing.assert_allclose(
        transfers.centers, transfers.points.means(transfers.labels, K - 2)[0]
    )


def test_the_nearer_the_rows_lie_to_their_centers_the_more_digits_are_kept():
    centers = naive.blobs(0, 200, 64, 200)
    spread = centers.var(axis=0).sum()
    assert choose_packing(centers, spread / 1e3) == 1
    assert choose_packing(centers, spread / 1e9) is None
