"""The figures behind a profile: each column's mean in each cluster, and how unusual that is."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from kmeansd.base import globe
from kmeansd.base.log_scale import to_log
from kmeansd.base.notations import Dates, Ranks
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.scaling import Scaling


class SpecialColumn(NamedTuple):
    """A column whose figures are not simply the means of all its cells."""

    position: int  # among the profile's columns
    values: Floats  # (rows,), with NaN for a cell that was filled
    knee: float | None = None  # if it was clustered on a log scale
    notation: Ranks | Dates | None = None
    is_longitude: bool = False


class Typical(NamedTuple):
    """A column's value to quote in place of its mean: a median, a rank's word or a date."""

    kind: str  # "median", "rank" or "date"
    overall: Any
    clusters: list[Any]  # None for a cluster that has no cell


@dataclass
class Figures:
    """The means and spreads of the columns, in the data's units."""

    mean: Floats  # (columns,)
    std: Floats  # (columns,)
    means: Floats  # (k, columns); NaN where a cluster has no weight
    deviations: Floats  # (k, columns); of `means` from `mean`, in standard deviations
    explained: Floats  # (columns,); the share of the variance that lies between the clusters
    typical: dict[int, Typical] = field(default_factory=dict)
    # The columns whose `deviations` do not follow from their means: logs and longitudes.
    rescaled: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, points: PointSet, labels: Ints, k: int) -> Self:
        overall = Scaling.fit(points, "z-score")
        assert overall is not None
        means, weights = points.means(labels, k)
        means[weights == 0] = overall.offset
        deviations = overall.apply(means)
        explained = np.minimum(np.average(deviations**2, axis=0, weights=weights), 1)
        means[weights == 0] = np.nan
        return cls(overall.offset.copy(), overall.spread, means, deviations, explained)

    def restate(self, column: SpecialColumn, points: PointSet, labels: Ints) -> None:
        """Works out a special column's figures again, from the cells that were really there.

        `points` give the rows' weights.
        """
        there = ~np.isnan(column.values) & (points.weights > 0)
        if not there.any():
            return
        j, k = column.position, len(self.means)
        values, weights, labels = column.values[there], points.weights[there], labels[there]

        def figures_of(values: Floats) -> Figures:
            return Figures.of(DensePoints(values[:, None], weights, points.control), labels, k)

        if column.is_longitude:  # Otherwise the mean of 179° and -179° would be 0°.
            values = globe.wrapped(values, globe.middle_longitude(values))
        own = clustered = figures_of(values)
        if column.is_longitude:
            own.mean, own.means = globe.wrapped(own.mean), globe.wrapped(own.means)
            self.rescaled.add(j)
        elif column.knee is not None:
            clustered = figures_of(to_log(values, column.knee))
            overall = _medians(values, weights, np.zeros_like(labels), 1)[0]
            self.typical[j] = Typical("median", overall, _medians(values, weights, labels, k))
            self.rescaled.add(j)
        elif notation := column.notation:
            words = [None if np.isnan(mean) else notation.word(mean) for mean in own.means[:, 0]]
            kind = "rank" if isinstance(notation, Ranks) else "date"
            self.typical[j] = Typical(kind, notation.word(own.mean[0]), words)
        self.mean[j], self.std[j], self.means[:, j] = own.mean[0], own.std[0], own.means[:, 0]
        self.deviations[:, j] = clustered.deviations[:, 0]
        self.explained[j] = clustered.explained[0]


def _medians(values: Floats, weights: Floats, labels: Ints, k: int) -> list[float | None]:
    """Returns each cluster's weighted median, which is a value that one of its rows has."""
    order = np.lexsort((values, labels))
    ends = np.cumsum(np.bincount(labels, minlength=k))
    medians: list[float | None] = []
    for rows in np.split(order, ends[:-1]):
        below = np.cumsum(weights[rows])
        medians.append(
            float(values[rows[below.searchsorted(below[-1] / 2)]]) if len(rows) else None
        )
    return medians
