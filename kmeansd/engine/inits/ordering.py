"""Methods that put the rows in order and take centers at even steps along it."""

import numpy as np

from kmeansd.engine.inits.support.axes import widest_column
from kmeansd.engine.inits.support.clusters import Cluster
from kmeansd.engine.inits.support.registry import register
from kmeansd.engine.inits.support.sorts import MERGES_ROWS
from kmeansd.engine.inits.support.ties import distinct
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import draw_distinct, greatest_row, merge_duplicates
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.sorting import sorted_order


def rows_at(points: DensePoints, keys: Floats, fractions: Floats) -> Ints:
    """Returns the numbers of the rows at these fractions of the total weight, in order of key.

    Rows with equal keys stand in the order of the input.
    """
    order = sorted_order(keys, points.control)

    def positions() -> Ints:
        """Returns the position in `order` at which each fraction falls."""
        points.control.check()
        passed = np.cumsum(points.weights[order] if points.weighted else points.weights)
        # A fraction on the border of two rows means the later one, however it was rounded.
        targets = fractions * passed[-1] * (1 + 4 * np.finfo(float).eps)
        return np.searchsorted(passed[:-1], targets, side="right")

    # A stable sort of millions of keys would be too slow to cancel, so only the ties that
    # matter are put back in input order.
    for key in np.unique(keys[order[positions()]]):
        points.control.check()
        first = np.searchsorted(keys, key, side="left", sorter=order)
        last = np.searchsorted(keys, key, side="right", sorter=order)
        order[first:last].sort()
    return order[positions()]


def middle_rows(points: DensePoints, keys: Floats, k: int) -> Floats:
    """Sorts by `keys`, and returns the middle row of each of k slices of equal weight.

    A row that repeats an earlier one is left out.
    """
    return distinct(points.take(rows_at(points, keys, (np.arange(k) + 0.5) / k)))


def along_line(points: DensePoints, start: Floats, end: Floats) -> Floats:
    """Returns keys that order the rows by how far they lie along the line from `start` to `end`."""
    direction = end - start
    keys = np.empty(points.rows)
    for span, block in points.blocks():
        # Unlike BLAS, this gives equal rows equal keys wherever they stand in a block.
        keys[span] = np.einsum("ij,j->i", block - start, direction)
    return keys


@register(
    "sorting",
    family="sorting",
    source="Hartigan and Wong 1979, as in Fränti and Sieranoja 2019",
    summary="Sorts by distance to a random row and takes the middle row of each of k equal slices.",
    deterministic=False,
    complexity="O(N D + N log N)",
    growth="loglinear",
)
def sorting(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    (reference,) = points.take(points.draw(rng, 1))
    return middle_rows(points, points.squared_distances(reference), k)


@register(
    "projection",
    family="sorting",
    source="Sieranoja and Fränti 2018",
    summary="Sorts along the line through two random rows and takes the middle of k equal slices.",
    deterministic=False,
    complexity="O(N D + N log N)",
    growth="loglinear",
)
def projection(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    ends = points.take(draw_distinct(points, rng, 2))
    return middle_rows(points, along_line(points, ends[0], ends[-1]), k)


@register(
    "hartigan",
    family="sorting",
    source="Hartigan and Wong 1979",
    summary="Sorts by distance to the mean and takes the first row of each of k equal slices.",
    deterministic=True,
    complexity="O(N D log N)",
    alternative="var-part",
    **MERGES_ROWS,
)
def hartigan(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    points = merge_duplicates(points)
    rows = rows_at(points, points.squared_distances(points.mean), np.arange(k) / k)
    return distinct(points.take(rows))


@register(
    "al-daoud-variance",
    family="sorting",
    source="Al-Daoud 2005",
    summary="Sorts by the column of greatest variance and takes the middle of k equal slices.",
    deterministic=True,
    complexity="O(N D log N)",
    alternative="var-part",
    **MERGES_ROWS,
)
def al_daoud_variance(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    points = merge_duplicates(points)
    return middle_rows(points, widest_column(Cluster.of(points)), k)


@register(
    "furthest-projection",
    family="sorting",
    source="Sieranoja and Fränti 2018",
    summary="Like projection, along the line from a random row to the row farthest from it.",
    deterministic=False,
    complexity="O(N D + N log N)",
    growth="loglinear",
)
def furthest_projection(points: DensePoints, k: int, rng: np.random.Generator) -> Floats:
    (start,) = points.take(points.draw(rng, 1))
    end = points.take(greatest_row(points, points.squared_distances(start)))
    return middle_rows(points, along_line(points, start, end), k)
