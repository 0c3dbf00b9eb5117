"""Methods that lay a grid over the box that holds the data, and count the rows in its cells."""

import math

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.sorts import MERGES_ROWS, sorted_copy_bytes
from kmeansd.engine.inits.support.ties import ROUNDING, distinct
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import draw_distinct, merge_duplicates
from kmeansd.engine.runtime.arrays import Floats, Ints

MAX_HALVINGS = 30


def _cell_means_bytes(rows: int, columns: int) -> int:
    """Returns the peak memory for cells' means at worst, when each row has a cell to itself."""
    return sorted_copy_bytes(rows, columns) + rows * (24 * columns + 192)


@register(
    "al-daoud-density",
    family="density",
    source="Al-Daoud and Roberts 1996",
    summary="Draws random rows from the cells of a grid, in proportion to the rows in each.",
    deterministic=False,
    complexity="O(N D log N)",
    alternative="random",
    options=[
        InitOption(
            "cells_per_column",
            int,
            None,
            "Equal parts to cut each column into. By default the fewest that make k cells.",
            minimum=1,
            maximum=65536,
        )
    ],
    **MERGES_ROWS,
)
def al_daoud_density(
    points: DensePoints, k: int, rng: np.random.Generator, *, cells_per_column: int | None
) -> Floats:
    points = merge_duplicates(points)
    varying = int(np.count_nonzero(points.high > points.low)) or 1
    cells = _cells(points, cells_per_column or math.ceil(k ** (1 / varying) - ROUNDING))
    # Evenly spaced marks give each cell its share of k, rounded up or down at random.
    passed = np.cumsum(np.bincount(cells, points.weights))
    marks = (np.arange(k) + rng.random()) / k * passed[-1]
    marked, quotas = np.unique(np.searchsorted(passed[:-1], marks, "right"), return_counts=True)
    centers = []
    for cell, quota in zip(marked, quotas, strict=True):
        points.control.check()
        members = points.subset(np.flatnonzero(cells == cell))
        centers.append(members.take(draw_distinct(members, rng, min(int(quota), members.rows))))
    return np.concatenate(centers)


@register(
    "pizzuti",
    family="density",
    source="Pizzuti et al. 1999",
    summary="Halves the crowded cells of a grid again and again, and takes the densest cells.",
    deterministic=True,
    complexity="O(N D log N) × levels",
    alternative="histogram-scott",
    options=[
        InitOption(
            "cell_share",
            float,
            None,
            "A cell is split while it holds more than this share of the rows. By default 1 / k.",
            minimum=0,
            maximum=1,
        )
    ],
    **MERGES_ROWS | {"memory": _cell_means_bytes},
)
def pizzuti(
    points: DensePoints, k: int, rng: np.random.Generator, *, cell_share: float | None
) -> Floats:
    points = merge_duplicates(points)
    capacity = points.weights.sum() * (1 / k if cell_share is None else cell_share)
    varying = np.count_nonzero(points.high > points.low)
    leaves, log_densities = [], []
    crowded = points
    for level in range(1, MAX_HALVINGS + 1):
        cells = _cells(crowded, 2**level, box=points)
        means, sizes = _cell_means(crowded, cells)
        splits = (sizes > capacity * (1 + ROUNDING)) & (np.bincount(cells) > 1)
        splits &= level < MAX_HALVINGS
        leaves.append(means[~splits])
        # Density is weight over volume, and each level halves a cell in every column that varies.
        log_densities.append(np.log2(sizes[~splits]) + level * varying)
        if not splits.any():
            break
        crowded = crowded.subset(np.flatnonzero(splits[cells]))
    densest = np.argsort(-np.concatenate(log_densities), kind="stable")[:k]
    return distinct(np.concatenate(leaves)[densest])


@register(
    "lu-pyramid",
    family="density",
    source="Lu et al. 2008",
    summary="Runs k-means on a coarse grid's cells, then on ever finer ones from those centers.",
    deterministic=True,
    complexity="O(N D (log N + k × iterations)) × levels",
    alternative="var-part",
    options=[
        InitOption(
            "levels",
            int,
            8,
            "The finest grid halves each column this many times.",
            minimum=1,
            maximum=MAX_HALVINGS,
        ),
        InitOption(
            "cells_per_center",
            int,
            20,
            "The coarsest grid is the last with this many occupied cells for each center.",
            minimum=1,
            maximum=10_000,
        ),
    ],
    **MERGES_ROWS | {"memory": _cell_means_bytes},
)
def lu_pyramid(
    points: DensePoints, k: int, rng: np.random.Generator, *, levels: int, cells_per_center: int
) -> Floats:
    points = merge_duplicates(points)
    centers = None
    # Each level's cells are made from the rows, the coarsest first, so that only one level is held
    # at a time.
    for level in range(1, levels + 1):
        cells = _cells(points, 2**level)
        occupied = int(cells.max()) + 1
        is_finest = level == levels or occupied == points.rows
        if occupied < cells_per_center * k and not is_finest:
            continue
        means, sizes = _cell_means(points, cells)
        if occupied <= k and is_finest:
            return means
        if centers is None:
            centers = means[np.argsort(-sizes, kind="stable")[:k]]
        centers = lloyd(DensePoints(means, sizes, points.control), centers, Stopping()).centers
        if is_finest:
            break
    assert centers is not None
    return centers


def _cell_means(points: DensePoints, cells: Ints) -> tuple[Floats, Floats]:
    """Returns each cell's mean and weight.

    `DensePoints.means` would be too slow for millions of cells.
    """
    sizes = np.bincount(cells, points.weights).astype(float)
    members = np.empty(len(sizes), np.int64)
    members[cells] = np.arange(points.rows)
    means = np.empty((len(sizes), points.columns))
    for column, values in enumerate(points.array.T):
        points.control.check()
        # Offsets from a row of the same cell do not cancel far from the origin.
        origins = values[members].astype(float)
        offsets = points.weigh(values - origins[cells])
        means[:, column] = origins + np.bincount(cells, offsets) / sizes
    return means, sizes


def _cells(points: DensePoints, parts: int, box: DensePoints | None = None) -> Ints:
    """Returns the number of each row's cell, when each side of a box is cut into equal `parts`.

    The box is the one that holds the rows of `box`, or by default of `points`. Only occupied cells
    get a number, so the size of the whole grid does not matter.
    """
    box = box or points
    cells, bound = np.zeros(points.rows, np.int64), 1
    for column in np.flatnonzero(box.high > box.low):
        points.control.check()
        # Cell numbers are below `bound`. Renumber the occupied cells before they would overflow.
        if bound * parts >= 2**63:
            occupied, cells = np.unique(cells, return_inverse=True)
            bound = len(occupied)
        low, high = box.low[column], box.high[column]
        scaled = (points.array[:, column].astype(float) - low) / (high - low) * parts
        cells = cells * parts + np.minimum(scaled.astype(np.int64), parts - 1)
        bound *= parts
    return np.unique(cells, return_inverse=True)[1].astype(np.int32)
