"""Compiles or loads every kernel ahead of time, so that no job waits for one."""

import numpy as np

from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.algorithms.batch_transfers import BatchTransfers
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.hartigan_wong import hartigan_wong
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.algorithms.lloyd_state import LloydState
from kmeansd.engine.algorithms.objective import EUCLIDEAN
from kmeansd.engine.assignment.load_limits import LoadLimits, Room
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.assignment.packing import Packing
from kmeansd.engine.assignment.relaxation import Relaxation
from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.assignment.size_limits import SizeLimits
from kmeansd.engine.assignment.strategy import Strategy
from kmeansd.engine.assignment.transport import Capacities, Transport
from kmeansd.engine.inits import INITS
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.loads import Loads
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.refinements.breathing import breathing
from kmeansd.engine.refinements.one_column import one_column_optimum
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.runtime.blas import single_threaded_blas
from kmeansd.engine.runtime.control import Control


def warm_up() -> None:
    """Calls every kernel once on a few rows, which compiles it or loads it from the cache."""
    rng = np.random.default_rng(0)
    points = DensePoints(rng.random((64, 2)), None, Control())
    with single_threaded_blas():
        for init in INITS.values():
            if init.compiled:
                init.centers(points, 3, rng)
    centers = INITS["auto"].centers(points, 3, rng)
    for algorithm in ALGORITHMS.values():
        algorithm.run(points, centers, Stopping(2), rng)
    grouped = LloydState(points, centers, Strategy(bounded=True, grouped=True))
    grouped.freeze()
    grouped.labels()
    Transport(points, Capacities(np.zeros(3, int), np.array([0, 0, 64]))).assign(centers)
    _warm_up_loads(points, centers)
    breathing(points, EUCLIDEAN.label(points, centers), Stopping(1), rng)
    # A job reaches these only on some data.
    seeding = start_seeding(points)
    seeding.add(centers[0])
    seeding.draw(rng, 1)
    transfers = BatchTransfers(points, 1, rng)
    transfers.add_clusters(np.arange(3), np.arange(3))
    transfers.run(1)
    wide = DensePoints(rng.random((64, 16)), None, Control())
    hartigan_wong(wide, wide.take(slice(16)), Stopping(1))
    nearest(points.with_rows(np.arange(1), None), centers)
    column = DensePoints(rng.random((8, 1)), None, Control())
    one_column_optimum(column, EUCLIDEAN.label(column, column.take([0, 1])), Stopping(), rng)
    _warm_up_sparse(points, centers)


def _warm_up_loads(points: DensePoints, centers: Floats) -> None:
    loads, limits = Loads.of(np.arange(64.0)), LoadLimits(balanced=True)
    room = Room(loads, limits, SizeLimits(), len(centers), points.control)
    relaxation = Relaxation(points, room)
    relaxation.cut(room.dealt)
    Packing(relaxation).assign(centers)


def _warm_up_sparse(dense: DensePoints, centers: Floats) -> None:
    from scipy.sparse import csr_array

    points = SparsePoints(csr_array(dense.take(slice(None))), None, dense.control)
    points.scaled(points.high.copy(), True, points.dtype)
    points.means(np.zeros(points.rows, np.int32), 1)
    # Two equal centers make every row a close call.
    hartigan_wong(points, centers[[0, 0]], Stopping(1))
    lloyd(points, centers, Stopping(1))
