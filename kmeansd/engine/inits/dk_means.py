"""DK-means++: each center is the row with the greatest product of density and distance.

Two steps take quadratic time: the spanning tree that gives the radius, and the densities. Both keep
only one number for each row. They read the matrix transposed, as `columns`, so that their inner
loops are vectorized. Their `squared` is working memory for TILE distances.
"""

import math
from collections.abc import Iterator

import numpy as np

from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.ties import ROUNDING, first_greatest
from kmeansd.engine.kernels.jit import inline, kernel
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.runtime.arrays import Floats, Ints

CELLS_BETWEEN_CHECKS = 1 << 26
TILE = 1024


@inline
def _squared_to_tile(columns: Floats, row: int, start: int, stop: int, squared: Floats) -> None:
    """Fills `squared` with the squared distances from `row` to rows `start` to `stop`."""
    for i in range(stop - start):
        squared[i] = 0.0
    for column in range(columns.shape[0]):
        value, tile = columns[column, row], columns[column, start:stop]
        for i in range(stop - start):
            gap = tile[i] - value
            squared[i] += gap * gap


@kernel
def _grow_tree(columns: Floats, links: Floats, first: int, last: int, squared: Floats) -> None:
    """Does steps `first` to `last` of Prim's algorithm, each of which adds a row to the tree.

    A row that joins is swapped to the front of `columns` and `links`, and its link is then the
    squared length of its edge. The link of any other row is its squared distance to the tree.
    """
    rows = columns.shape[1]
    for newest in range(first, last):
        position = newest + 1
        closest, least = position, np.inf
        for start in range(position, rows, TILE):
            stop = min(start + TILE, rows)
            _squared_to_tile(columns, newest, start, stop, squared)
            tile, closer = links[start:stop], 0
            for i in range(stop - start):
                tile[i] = min(tile[i], squared[i])
                closer += tile[i] < least
            # This is seldom true. A second loop finds the row, so that the first is vectorized.
            if closer:
                for i in range(stop - start):
                    if tile[i] < least:
                        closest, least = start + i, tile[i]
        links[closest], links[position] = links[position], least
        for column in range(columns.shape[0]):
            joining = columns[column, closest]
            columns[column, closest] = columns[column, position]
            columns[column, position] = joining


@kernel
def _add_densities(
    columns: Floats,
    weights: Floats,
    radius: float,
    ends: Ints,
    densities: Floats,
    first: int,
    last: int,
    squared: Floats,
) -> None:
    """Adds to `densities` for each pair within the radius whose first row is `first` to `last`.

    Each row of a pair gains the other's weight times exp(-distance / radius). The later rows that
    can be within the radius of row i all lie before `ends[i]`.
    """
    limit = (radius * (1 + ROUNDING)) ** 2
    for row in range(first, last):
        for start in range(row + 1, ends[row], TILE):
            stop = min(start + TILE, ends[row])
            _squared_to_tile(columns, row, start, stop, squared)
            for i in range(stop - start):
                if squared[i] <= limit:
                    closeness = math.exp(-math.sqrt(squared[i]) / radius)
                    densities[row] += closeness * weights[start + i]
                    densities[start + i] += closeness * weights[row]


def _row_ranges(points: DensePoints) -> Iterator[tuple[int, int]]:
    """Yields ranges that cover every row but the last, with a check for a cancel before each."""
    size = max(1, CELLS_BETWEEN_CHECKS // (points.rows * (points.columns + 8)))
    for first in range(0, points.rows - 1, size):
        points.control.check()
        yield first, min(first + size, points.rows - 1)


def spanning_tree_edges(points: DensePoints) -> Floats:
    """Returns the lengths of the edges of the rows' minimum spanning tree."""
    columns = np.array(points.array.T, dtype=np.float64, order="C")
    links, scratch = np.full(points.rows, np.inf), np.empty(TILE)
    for first, last in _row_ranges(points):
        _grow_tree(columns, links, first, last, scratch)
    return np.sqrt(links[1:])


def local_densities(points: DensePoints, radius: float) -> Floats:
    """Returns each row's density: the sum of weight times exp(-distance / radius).

    The sum is over the rows within the radius, and includes the row itself.
    """
    # Sorted by one column, a row's neighbors lie in a window that is narrow in few dimensions.
    widest = np.argmax(points.high - points.low)
    order = np.argsort(points.array[:, widest], kind="stable")
    columns = np.array(points.array[order].T, dtype=np.float64, order="C")
    ends = np.searchsorted(columns[widest], columns[widest] + radius * (1 + 2 * ROUNDING), "right")
    weights, scratch = points.weights[order], np.empty(TILE)
    densities = weights.copy()
    for first, last in _row_ranges(points):
        _add_densities(columns, weights, radius, ends, densities, first, last, scratch)
    return densities[np.argsort(order)]


def _default_radius(points: DensePoints) -> float:
    """Returns the spanning tree's longest edge, capped at the length where outliers begin.

    That is three interquartile ranges above the edges' upper quartile.
    """
    edges = spanning_tree_edges(points)
    lower, upper = np.quantile(edges, [0.25, 0.75])
    return min(edges.max(), upper + 3 * (upper - lower))


@register(
    "dk-means++",
    family="density",
    source="Nidheesh et al. 2017",
    summary="Starts at the densest row and adds rows that are both dense and far from the rest.",
    deterministic=True,
    order_invariant=True,
    complexity="O(N² D)",
    growth="quadratic",
    max_rows=120_000,
    alternative="otsu-pca-part",
    memory=lambda rows, columns: rows * (28 * columns + 128),
    compiled=True,
    options=[
        InitOption(
            "radius",
            float,
            None,
            "Reach of a row's density, after scaling. By default from the spanning tree's edges.",
            minimum=1e-150,
            maximum=1e150,
        )
    ],
)
def dk_means(
    points: DensePoints, k: int, rng: np.random.Generator, *, radius: float | None
) -> Floats:
    points = merge_duplicates(points)
    if points.rows == 1:
        return points.take([0])
    # The default is 0 if the gaps between rows are so tiny that their squares underflow.
    radius = radius or _default_radius(points) or 1e-150
    densities = local_densities(points, float(radius))
    spread = np.ptp(densities)
    even = spread <= ROUNDING * densities.max()
    densities = np.ones(points.rows) if even else (densities - densities.min()) / spread
    densities[densities < ROUNDING] = 0.0

    seeding = start_seeding(points)
    chosen: list[int] = []
    prospects = densities
    while len(chosen) < k and prospects.any():
        chosen.append(first_greatest(prospects))
        seeding.add(points.take(chosen[-1]))
        prospects = densities * np.sqrt(seeding.squared)
    return points.take(chosen)
