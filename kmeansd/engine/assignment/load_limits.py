"""The limits that a caller may set on each cluster's total load."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kmeansd.base.errors import NoPacking
from kmeansd.base.wording import amount, counted
from kmeansd.engine.assignment.size_limits import SizeLimits
from kmeansd.engine.kernels.choices import LOAD, SIZE, deal_rows
from kmeansd.engine.points.loads import Loads
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control


class LoadLimits(NamedTuple):
    """The least and the most load that a cluster may have, or a demand for even totals.

    A limit is one amount for all clusters, or a list with one for each.
    """

    min_load: float | list[float] | None = None
    max_load: float | list[float] | None = None
    balanced: bool | None = None

    def least(self, k: int) -> Floats:
        return np.full(k, self.min_load or 0, np.float64)

    def most(self, k: int, otherwise: float = np.inf) -> Floats:
        return np.full(k, self.max_load or otherwise, np.float64)


@dataclass(frozen=True)
class Room:
    """What k clusters may hold of these loads, under the limits on both loads and sizes."""

    loads: Loads
    limits: LoadLimits
    size_limits: SizeLimits
    k: int
    control: Control

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most of each cluster. Both are (2, k): units of load, and rows.

        Even totals lie in a range as wide as the heaviest row. It is as nearly centered on their
        mean as it can be while it holds the totals of the `dealt` rows, which show that it can be
        met.
        """
        least, most = (each.copy() for each in self._stated_bounds)
        if self.limits.balanced:
            totals, width = self.totals(self.dealt)[LOAD], self.loads.heaviest
            low = np.round(totals.mean() - width / 2)
            if np.ptp(totals) <= width:
                low = np.clip(low, totals.max() - width, totals.min())
            least[LOAD] = np.maximum(least[LOAD], low)
            most[LOAD] = np.minimum(most[LOAD], low + width)
        return least, most

    @cached_property
    def _stated_bounds(self) -> tuple[Floats, Floats]:
        loads, k = self.loads, self.k
        sizes = self.size_limits.for_rows(len(loads.units), k)
        least = loads.at_least(self.limits.least(k))
        most = loads.at_most(self.limits.most(k, float(loads.amounts(loads.total))))
        return np.array([least, sizes.least]), np.array([np.minimum(most, loads.total), sizes.most])

    @cached_property
    def dealt(self) -> Ints:
        """The labels from dealing out the rows, the heaviest first, wherever they lie.

        They meet the size limits. Without those, their totals are even (Graham 1969).
        """
        units = self.loads.units
        labels, totals = np.zeros(len(units), np.int32), np.zeros((2, self.k))
        rows = np.argsort(-units, kind="stable")
        deal_rows(units, rows, *self._stated_bounds, totals, labels, self.control.stopped)
        self.control.check()
        return labels

    def totals(self, labels: Ints) -> Floats:
        """Returns the (2, k) loads and sizes of the clusters."""
        return np.array([self.loads.totals(labels, self.k), np.bincount(labels, minlength=self.k)])

    def beyond(self, labels: Ints) -> Floats:
        """Returns how far the (2, k) loads and sizes are beyond their limits; 0 or less within."""
        (least, most), totals = self.bounds, self.totals(labels)
        return np.maximum(totals - most, least - totals)

    def breach(self, labels: Ints) -> float:
        """Returns the most by which a load is beyond its limit, or infinity if any size is."""
        beyond = self.beyond(labels).max(axis=1, initial=0)
        return np.inf if beyond[SIZE] else float(beyond[LOAD])

    def check_totals(self) -> None:
        """Raises `NoPacking` if the limits could not be met even by splitting rows."""
        self._check_totals(*(each[LOAD] for each in self.bounds))

    def _check_totals(self, least: Floats, most: Floats) -> None:
        if (least > most).any() or not least.sum() <= self.loads.total <= most.sum():
            raise self.no_packing(self.dealt)

    def as_size_limits(self) -> SizeLimits:
        """Returns the same limits for rows whose loads are equal, or raises `NoPacking`."""
        least, most = self.bounds[0].max(axis=0), self.bounds[1].min(axis=0)
        self._check_totals(least, most)
        # `balanced` sizes are the same for all clusters, and would override a list of limits.
        if self.limits.balanced and not (np.ptp(least) or np.ptp(most)):
            return SizeLimits(balanced=True)
        return SizeLimits(least.astype(int).tolist(), most.astype(int).tolist())

    def no_packing(self, closest: Ints) -> NoPacking:
        """Returns the error that says what limits the `closest` labels would meet."""
        limits, k = self.limits, self.k
        totals = self.loads.amounts(self.loads.totals(closest, k))
        low, high, remedies = amount(totals.min()), amount(totals.max()), []
        for field, verb, beyond, enough in (
            ("max_load", "raise", (totals - limits.most(k)).max(), high),
            ("min_load", "lower", (limits.least(k) - totals).max(), low),
        ):
            if beyond > 0:
                by = f"by {amount(round(beyond * self.loads.scale) / self.loads.scale or beyond)}"
                listed = isinstance(getattr(limits, field), list)
                remedies.append(
                    f"{verb} each {field} {by}" if listed else f"{verb} {field} {by}, to {enough}"
                )
        if limits.balanced and np.ptp(self.totals(closest)[LOAD]) > self.loads.heaviest:
            remedies = [f"give min_load={low} and max_load={high} in place of balanced"]
        return NoPacking(
            f"No way was found to pack the rows into {counted(k, 'cluster')} within the limits. "
            f"It would do to {' and '.join(remedies) or 'leave out balanced'}.",
            "/max_load" if limits.max_load else "/min_load" if limits.min_load else "/balanced",
        )
