"""Functions that find each row's nearest center once. On a tie, the lower number wins."""

from functools import singledispatch

import numpy as np

from kmeansd.engine.assignment.incremental import Assignment
from kmeansd.engine.assignment.sparse import CenterTable, exact_labels
from kmeansd.engine.assignment.strategy import choose_for_one_pass
from kmeansd.engine.kernels.medians import assign_by_l1
from kmeansd.engine.kernels.scan import NARROW_COLUMNS, scan_centers, scan_narrow_rows
from kmeansd.engine.kernels.simd import LANES
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div, for_kernel

# Up to these sizes, measuring every center is faster than laying out rows and centers for scoring.
MOST_ROWS_SCANNED = 8
FEW_CENTERS = 64  # for rows of up to NARROW_COLUMNS


@singledispatch
def nearest(points: PointSet, centers: Floats) -> tuple[Ints, Floats]:
    """Returns each row's nearest center, and its squared distance from it.

    This plain version works on rows of any kind, and defines the result. Dense and sparse rows
    register faster ones.
    """
    labels, least = np.zeros(points.rows, np.int32), np.full(points.rows, np.inf)
    for number, squared in enumerate(map(points.squared_distances, centers)):
        labels[squared < least] = number
        np.minimum(least, squared, out=least)
    return labels, least


@nearest.register
def _nearest_dense(points: DensePoints, centers: Floats) -> tuple[Ints, Floats]:
    if points.rows <= MOST_ROWS_SCANNED:
        return _scan(points, centers, by_l1=False)
    if points.columns <= NARROW_COLUMNS and len(centers) <= FEW_CENTERS:
        return _scan_narrow(points, centers)
    strategy = choose_for_one_pass(points.columns, len(centers))
    assignment = Assignment(points, centers, strategy, summed=False)
    assignment.assign()
    labels = assignment.labels()
    del assignment  # It holds a copy of the matrix.
    return labels, points.squared_distances(centers, labels)


@nearest.register
def _nearest_sparse(points: SparsePoints, centers: Floats) -> tuple[Ints, Floats]:
    labels = exact_labels(CenterTable(points, centers), centers)
    return labels, points.squared_distances(centers, labels)


def nearest_by_l1(points: DensePoints, centers: Floats) -> tuple[Ints, Floats]:
    """Returns each row's nearest center by L1 distance, and that distance."""
    if points.rows <= MOST_ROWS_SCANNED:
        return _scan(points, centers, by_l1=True)
    by_column = np.full((points.columns, ceil_div(len(centers), LANES) * LANES), np.inf)
    by_column[:, : len(centers)] = centers.T
    labels, distances = np.zeros(points.rows, np.int32), np.empty(points.rows)
    points.control.map_ranges(
        lambda *span: assign_by_l1(points.kernel_rows, by_column, labels, distances, *span),
        points.rows,
        by_column.size,
    )
    return labels, distances


def _scan(points: DensePoints, centers: Floats, by_l1: bool) -> tuple[Ints, Floats]:
    """Returns the labels and the squared or L1 distances, by measuring every center."""
    labels, costs = np.empty(points.rows, np.int32), np.empty(points.rows)
    scan_centers(points.kernel_rows, for_kernel(centers, np.float64), by_l1, labels, costs)
    return labels, costs


def _scan_narrow(points: DensePoints, centers: Floats) -> tuple[Ints, Floats]:
    """Returns the labels and squared distances of rows with at most NARROW_COLUMNS columns."""
    labels, squared = np.empty(points.rows, np.int32), np.empty(points.rows)
    padded = np.zeros((len(centers), NARROW_COLUMNS))
    padded[:, : points.columns] = centers

    def scan(start: int, stop: int) -> None:
        cells = aligned((NARROW_COLUMNS * LANES,), np.float64, 0)
        scan_narrow_rows(points.kernel_rows, padded, cells, labels, squared, start, stop)

    points.control.map_ranges(scan, points.rows, len(centers) + LANES)
    return labels, squared
