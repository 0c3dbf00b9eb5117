"""Trimmed k-means (Cuesta-Albertos, Gordaliza and Matrán 1997), around any algorithm."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from kmeansd.engine.algorithms import Algorithm
from kmeansd.engine.algorithms.clustering import CenterShift, Clustering, Stopping
from kmeansd.engine.kernels.rounds import has_stalled
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats


def outlier_count(rows: int, fraction: float) -> int:
    """Returns how many rows that fraction trims, always leaving at least one.

    It rounds up, but not because of rounding error: 0.07 of 100 rows is 7.
    """
    return min(math.ceil(rows * fraction * (1 - 1e-12)), rows - 1)


def farthest(distances: Floats, fraction: float) -> np.ndarray:
    """Returns a mask of that fraction of the rows that is farthest. In a tie, the first rows are
    taken.
    """
    count = outlier_count(len(distances), fraction)
    cutoff = np.partition(distances, -count - 1)[-count - 1]
    mask = distances > cutoff
    mask[np.flatnonzero(distances == cutoff)[: count - np.count_nonzero(mask)]] = True
    return mask


@dataclass(frozen=True)
class Trimmed(Algorithm):
    """An algorithm that runs without the farthest rows, and runs again while those change."""

    fraction: float = field(kw_only=True)

    def run(
        self, points: PointSet, centers: Floats, stopping: Stopping, rng: np.random.Generator
    ) -> Clustering:
        clustering = self.label(points, centers)
        initial_sse, iterations, converged = clustering.sse, 0, False
        while (left := stopping.max_iterations - iterations) > 0:
            outliers, objective = clustering.outliers, clustering.objective
            inliers = points.under(points.control.quiet()).subset(clustering.inliers)
            remaining = stopping._replace(max_iterations=left)
            inner = super().run(inliers, clustering.centers, remaining, rng)
            shift = CenterShift.asked(inliers, clustering.centers, stopping)
            del inliers
            iterations += max(1, inner.iterations)
            clustering = self.label(points, inner.centers)
            if shift:
                stalled = shift.is_met(inner.centers)
            else:
                stalled = has_stalled(
                    objective - clustering.objective, objective, stopping.tolerance
                )
            if stalled or np.array_equal(outliers, clustering.outliers):
                converged = inner.converged
                break
            points.control.advance(iterations / stopping.max_iterations)
        return clustering.after(initial_sse, iterations, converged)

    def label(self, points: PointSet, centers: Floats) -> Clustering:
        """Labels every row, and marks the farthest as outliers, which count in neither SSE nor
        objective.
        """
        whole = super().label(points, centers)
        costs = whole.squared if whole.costs is None else whole.costs
        far = self._farthest(points, centers, costs)
        sse, objective = (float(points.weigh(each)[~far].sum()) for each in (whole.squared, costs))
        return replace(
            whole, sse=sse, initial_sse=sse, objective=objective, outliers=np.flatnonzero(far)
        )

    def _farthest(self, points: PointSet, centers: Floats, costs: Floats) -> np.ndarray:
        """Returns a mask of the outliers. Far rows of weight 0 use up some of the fraction."""
        if points.weightless is None:
            return farthest(costs, self.fraction)
        theirs = self.objective.label(points.weightless.under(points.control.quiet()), centers)
        every = np.append(costs, theirs.squared if theirs.costs is None else theirs.costs)
        far = farthest(every, self.fraction)[: points.rows]
        far[costs.argmin()] &= not far.all()  # The centers need a row.
        return far

    def run_on_few_rows(
        self, points: PointSet, distinct: Floats, k: int, given: Floats | None, stopping: Stopping
    ) -> Clustering:
        return self.label(points, distinct).after(0, 0, converged=True)
