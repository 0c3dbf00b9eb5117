"""The compiled loop on sparse rows takes the dense one's path, and can be watched and stopped."""

import numpy as np
import pytest
from scipy import sparse

from kmeansd.base.sparse import checked_rows
from kmeansd.engine import Control, Stopped
from kmeansd.engine.algorithms import sparse_lloyd
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.sparse import SparsePoints

ROWS = checked_rows(sparse.random_array((3000, 60), density=0.2, rng=0))
CENTERS = ROWS[:19].toarray()


@pytest.mark.parametrize(
    "stopping",
    [Stopping(0), Stopping(3), Stopping(300, 0), Stopping(300, 1e-3), Stopping(300, 0, 0.05)],
    ids=str,
)
@pytest.mark.parametrize("weights", [None, np.geomspace(1e-3, 1e3, 3000)], ids=["plain", "weights"])
def test_it_stops_where_dense_rows_do(stopping, weights):
    ours = lloyd(SparsePoints(ROWS, weights, Control(3)), CENTERS, stopping)
    dense = lloyd(DensePoints(ROWS.toarray(), weights, Control()), CENTERS, stopping)
    assert (ours.iterations, ours.converged) == (dense.iterations, dense.converged)
    assert ours.labels.tolist() == dense.labels.tolist()
    assert ours.initial_sse == pytest.approx(dense.initial_sse, rel=1e-11)


def test_it_reports_progress_and_stops_when_told(monkeypatch):
    monkeypatch.setattr(sparse_lloyd, "SPARSE_REPORT_EVERY", 1)
    reports = []

    def watch(fraction):
        reports.append(fraction)
        if len(reports) == 3:
            control.stop()

    control = Control().share(2, watch)
    with pytest.raises(Stopped):
        lloyd(SparsePoints(ROWS, None, control), CENTERS, Stopping(100, 0))
    assert reports == [0, 0.01, 0.02]
