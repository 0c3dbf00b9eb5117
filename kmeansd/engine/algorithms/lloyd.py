"""Lloyd's algorithm. On the unit sphere it is spherical k-means."""

from functools import singledispatch

from kmeansd.engine.algorithms.clustering import CenterShift, Clustering, Stopping
from kmeansd.engine.algorithms.lloyd_state import LloydState
from kmeansd.engine.algorithms.objective import objective_of_means
from kmeansd.engine.algorithms.sparse_lloyd import SparseLloyd
from kmeansd.engine.algorithms.stepwise import MemoryAssigner, iterate_steps
from kmeansd.engine.assignment.strategy import Strategy
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats


@singledispatch
def lloyd(points: PointSet, centers: Floats, stopping: Stopping) -> Clustering:
    """Runs Lloyd's algorithm from `centers`, and returns the clustering.

    Dense and sparse rows each have a compiled loop. Any other kind is driven step by step.
    """
    return iterate_steps(MemoryAssigner(points, objective_of_means(points)), centers, stopping)


@lloyd.register
def _sparse_lloyd(points: SparsePoints, centers: Floats, stopping: Stopping) -> Clustering:
    return _run(SparseLloyd(points, centers), centers, stopping)


@lloyd.register
def dense_lloyd(
    points: DensePoints, centers: Floats, stopping: Stopping, strategy: Strategy | None = None
) -> Clustering:
    """Runs the compiled loop on dense rows. By default their shape decides the `strategy`."""
    most_passes = stopping.max_iterations + 1
    return _run(LloydState(points, centers, strategy, most_passes), centers, stopping)


def _run(state: LloydState | SparseLloyd, centers: Floats, stopping: Stopping) -> Clustering:
    """Runs a compiled loop to its end, frees it, and measures each row's distance exactly."""
    points = state.points
    outcome = state.run(stopping, CenterShift.asked(points, centers, stopping))
    centers, labels = state.centers, state.labels()
    initial_sse, tied = state.initial_sse, state.tied
    del state  # It holds a copy of the matrix, or the table.
    squared = points.squared_distances(centers, labels)
    clustering = objective_of_means(points).clustering(points, centers, labels, squared)
    clustering.tied = tied
    return clustering.after(initial_sse, *outcome)
