"""Gingles and Celebi's method: a center is found by following the fullest bin, column by column."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.ties import distinct, first_greatest
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.runtime.sorting import sorted_order

# Narrower bins than this could not be told apart in a column that runs from 0 to 1.
MIN_WIDTH = 2.0**-52


class Column:
    """A column scaled to run from 0 to 1, with the statistics that the width rules need."""

    def __init__(self, values: Floats, weights: Floats | None, control: Control) -> None:
        self.values = values
        self._control = control
        # A weight counts as that many copies of its row. Weights that average under 1, such as
        # shares of a whole, are scaled up to average 1.
        self.copies = None if weights is None else weights / min(1.0, weights.mean())
        self.count = float(len(values) if self.copies is None else self.copies.sum())

    @cached_property
    def deviation(self) -> float:
        """The sample standard deviation."""
        mean = np.average(self.values, weights=self.copies)
        variance = np.average(np.square(self.values - mean), weights=self.copies)
        return math.sqrt(variance * self.count / (self.count - 1))

    @cached_property
    def quartile_range(self) -> float:
        """The upper quartile less the lower, each interpolated between its two nearest values."""
        self._control.check()
        ranks = np.array([0.25, 0.75]) * (self.count - 1)
        neighbors = np.array([np.floor(ranks), np.ceil(ranks)])
        if self.copies is None:
            below, above = np.sort(self.values)[neighbors.astype(np.intp)]
        else:
            order = sorted_order(self.values, self._control)
            passed = np.cumsum(self.copies[order])[:-1]
            below, above = self.values[order[np.searchsorted(passed, neighbors, side="right")]]
        lower, upper = below + (ranks % 1) * (above - below)
        return float(upper - lower)


# A rule gives the width of a column's bins. Each of those below is named for its authors.
WidthRule = Callable[[Column], float]


def scott(column: Column) -> float:
    """Returns the width of a bin by Scott's rule."""
    return 3.49 * column.deviation * column.count ** (-1 / 3)


def freedman_diaconis(column: Column) -> float:
    """Returns the width of a bin by Freedman and Diaconis's rule."""
    return 2 * column.quartile_range * column.count ** (-1 / 3)


def silverman(column: Column) -> float:
    """Returns the width of a bin by Silverman's rule."""
    return 0.9 * min(column.deviation, column.quartile_range / 1.34) * column.count ** (-1 / 5)


def terrell(column: Column) -> float:
    """Returns the width of a bin by Terrell's rule."""
    return 1.144 * column.deviation * column.count ** (-1 / 5)


class Histogram:
    """The bins of one column, in which any subset of the rows can be counted.

    The column is scaled to run from 0 to 1, and `rule` sets the bins' width once, from all rows.
    """

    def __init__(self, points: DensePoints, column: int, rule: WidthRule) -> None:
        self._points = points
        self._values = points.array[:, column]
        self.low = float(points.low[column])
        self.range = float(points.high[column]) - self.low
        weights = points.given_weights
        scaled = Column(self._scaled(slice(None)), weights, points.control)
        width = rule(scaled) if self.range else 0.0
        self._width = max(width, MIN_WIDTH) if width else 1.0
        self._bins = math.ceil(1 / self._width)

    def _scaled(self, rows: Ints | slice) -> Floats:
        return np.subtract(self._values[rows], self.low, dtype=np.float64) / (self.range or 1.0)

    def fullest_bin(self, rows: Ints, taken: Floats, steepness: float) -> tuple[Ints, float]:
        """Returns those of `rows` that are in the fullest bin, and their mean on the 0 to 1 scale.

        `taken` holds the earlier centers' values on that scale. Bins near them count for less, and
        the greater `steepness` is, the sooner that discount fades with distance.
        """
        self._points.control.check()
        values, weights = self._scaled(rows), self._points.weights[rows]
        self._points.control.check()
        bins = np.minimum((values / self._width).astype(np.intp), self._bins - 1)
        self._points.control.check()
        if self._bins <= max(len(rows), 1024):
            counts = np.bincount(bins, weights)
            occupied = np.flatnonzero(counts)
            counts = counts[occupied]
        else:  # one far outlier can make billions of bins
            occupied, positions = np.unique(bins, return_inverse=True)
            counts = np.bincount(positions, weights)

        middles = (occupied + 0.5) * self._width
        inside = bins == occupied[self._best(counts, middles, taken, steepness)]
        return rows[inside], float(np.average(values[inside], weights=weights[inside]))

    def _best(self, counts: np.ndarray, middles: Floats, taken: Floats, steepness: float) -> int:
        """Returns the index of the bin whose count is greatest after the discounts."""
        if len(counts) == 1:
            return 0
        # This is the paper's equation 3, in logarithms because a product of many discounts
        # underflows.
        scores = np.log(counts)
        step = max(1, (1 << 20) // len(counts))
        for start in range(0, len(taken), step):
            self._points.control.check()
            gaps = middles - taken[start : start + step, None]
            discounts = -np.expm1(-steepness * np.square(gaps))
            scores += np.log(np.maximum(discounts, np.finfo(float).tiny)).sum(axis=0)
        return first_greatest(np.exp(scores - scores.max()))


def histogram_centers(points: DensePoints, k: int, rule: WidthRule, discount: float) -> Floats:
    """Returns up to k centers, each of which is found one column at a time.

    The center takes the mean of the column's fullest bin, and only the rows in that bin go on to
    the next column.
    """
    histograms = []
    for column in range(points.columns):
        points.control.check()
        histograms.append(Histogram(points, column, rule))

    low = np.array([histogram.low for histogram in histograms])
    ranges = np.array([histogram.range for histogram in histograms])
    centers = np.empty((k, points.columns))
    for found, center in enumerate(centers):
        rows: Ints = np.arange(points.rows)
        for column, histogram in enumerate(histograms):
            # The one row that is left gives the other columns. On wide data, that is most of them.
            if len(rows) == 1:
                last_row = (points.take(rows)[0] - low) / np.where(ranges, ranges, 1.0)
                center[column:] = last_row[column:]
                break
            taken = centers[:found, column]
            rows, center[column] = histogram.fullest_bin(rows, taken, discount * points.columns)
    return distinct(low + centers * ranges)


def _register(name: str, author: str, rule: WidthRule, default_discount: float) -> None:
    """Registers the init `histogram-<name>`, whose bins are as wide as `rule` says."""

    @register(
        f"histogram-{name}",
        family="density",
        source="Gingles and Celebi 2014",
        summary=f"Follows the fullest bin from column to column, with {author} bin width.",
        deterministic=True,
        order_invariant=True,
        complexity="O(N D k)",
        memory=lambda rows, columns: rows * (4 * columns + 80),
        options=[
            InitOption(
                "discount",
                float,
                default_discount,
                "How fast the discount on bins near earlier centers fades with distance.",
                minimum=1e-6,
                maximum=1e6,
            )
        ],
    )
    def histogram(
        points: DensePoints, k: int, rng: np.random.Generator, *, discount: float
    ) -> Floats:
        return histogram_centers(points, k, rule, discount)


_register("scott", "Scott's", scott, 8.52)
_register("freedman-diaconis", "Freedman and Diaconis's", freedman_diaconis, 5.0)
_register("silverman", "Silverman's", silverman, 2.51)
_register("terrell", "Terrell's", terrell, 9.71)
