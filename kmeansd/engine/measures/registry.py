"""Every measure, with the facts that the options, the plan and the API need."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kmeansd.engine.measures import agreement, scatter, silhouette, true_centers
from kmeansd.engine.measures.partition import Partition, Undefined

# The multiply-adds that NumPy could do in the time of one pass over a number. The four functions
# below are the measures' values of `Measure.cost`.
_PASS = 10


def _pairs_of_rows(rows: int, columns: int, k: int) -> float:
    """Estimates the multiply-adds of a measure that visits pairs of rows, like the silhouette."""
    visited = min(rows, silhouette.EXACT_ROWS)
    return _PASS * rows + visited * (visited + 2 * k) * (columns + _PASS)


def _passes_over_cells(rows: int, columns: int, k: int) -> float:
    """Estimates the multiply-adds of a measure that reads every cell a few times."""
    return _PASS * (4 * rows + k * k) * columns


def _passes_over_labels(rows: int, columns: int, k: int) -> float:
    """Estimates the multiply-adds of a measure that reads only the labels and the classes."""
    return _PASS * 6 * rows


def _one_assignment(rows: int, columns: int, k: int) -> float:
    """Estimates the multiply-adds of a measure that finds each row's nearest center once."""
    return (rows + 2 * k) * columns * k


@dataclass(frozen=True)
class Measure:
    """A measure of a clustering's quality.

    `needs` says what must be known beside the clustering. It is "centers" where either classes or
    true centers will do. `cost` gives the rough multiply-adds for a number of rows, columns and
    clusters.
    """

    name: str
    summary: str
    better: Literal["higher", "lower"]
    needs: Literal["nothing", "classes", "centers"]
    formula: Callable[[Partition], float]
    cost: Callable[[int, int, int], float]

    @property
    def internal(self) -> bool:
        """Whether it can be worked out from the rows and the clustering alone."""
        return self.needs == "nothing"

    def works_without_classes(self, has_true_centers: bool) -> bool:
        """Returns whether it can be worked out where the rows' classes are not known."""
        return self.internal or (self.needs == "centers" and has_true_centers)

    def compute(self, partition: Partition) -> float:
        """Returns the measure's value. Raises `Undefined` if it has no finite one."""
        partition.points.control.check()
        with np.errstate(all="ignore"):
            value = float(self.formula(partition))
        if not math.isfinite(value):
            raise Undefined("the values or weights span too wide a range to compute it")
        return value


MEASURES = {
    measure.name: measure
    for measure in (
        Measure(
            "silhouette",
            "How much nearer rows are to their own cluster than to the next, from -1 to 1. "
            f"Estimated from a sample above {silhouette.EXACT_ROWS:,} rows.",
            "higher",
            "nothing",
            silhouette.silhouette,
            _pairs_of_rows,
        ),
        Measure(
            "davies-bouldin",
            "The mean over clusters of the worst ratio of spread to separation.",
            "lower",
            "nothing",
            scatter.davies_bouldin,
            _passes_over_cells,
        ),
        Measure(
            "calinski-harabasz",
            "The variance between clusters over the variance within them.",
            "higher",
            "nothing",
            scatter.calinski_harabasz,
            _passes_over_cells,
        ),
        Measure(
            "wb-index",
            "k times the sum of squares within clusters over the sum between them.",
            "lower",
            "nothing",
            scatter.wb_index,
            _passes_over_cells,
        ),
        Measure(
            "purity",
            "The share of rows that are of their cluster's commonest class.",
            "higher",
            "classes",
            agreement.purity,
            _passes_over_labels,
        ),
        Measure(
            "adjusted-rand",
            "Agreement with the classes on pairs of rows: 0 by chance, 1 at best.",
            "higher",
            "classes",
            agreement.adjusted_rand,
            _passes_over_labels,
        ),
        Measure(
            "nmi",
            "The information that clusters and classes share, over their mean entropy: 0 to 1.",
            "higher",
            "classes",
            agreement.normalized_mutual_information,
            _passes_over_labels,
        ),
        Measure(
            "van-dongen",
            "The rows outside the best matches between clusters and classes, scaled to 0 to 1.",
            "lower",
            "classes",
            agreement.van_dongen,
            _passes_over_labels,
        ),
        Measure(
            "variation-of-information",
            "The information that clusters and classes do not share, scaled to 0 to 1.",
            "lower",
            "classes",
            agreement.variation_of_information,
            _passes_over_labels,
        ),
        Measure(
            "centroid-index",
            "How many true clusters lack a center, or centers a true cluster. 0 is a match.",
            "lower",
            "centers",
            true_centers.misplaced_centers,
            _passes_over_cells,
        ),
        Measure(
            "epsilon-ratio",
            "How far the SSE lies above that of the true centers, as a share of it.",
            "lower",
            "centers",
            true_centers.epsilon_ratio,
            _one_assignment,
        ),
    )
}
