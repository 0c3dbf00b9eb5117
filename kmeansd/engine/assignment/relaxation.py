"""The cheapest assignment within load limits, if rows could be split between clusters.

The loads are laid end to end and cut into equal parcels, each of which stands for the row at its
middle. Limits on loads are then limits on the number of parcels, which `Transport` meets. Its
prices are those of a unit of load in each cluster.
"""

import numpy as np

from kmeansd.engine.assignment.load_limits import Room
from kmeansd.engine.assignment.transport import Capacities, Transport
from kmeansd.engine.kernels.choices import LOAD, list_choices
from kmeansd.engine.kernels.move_graph import Costs
from kmeansd.engine.kernels.simd import LANES
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div

PARCELS_A_CLUSTER = 64
MOST_PARCELS_A_ROW = 6


def parcel_count(rows: int, k: int) -> int:
    """Returns how many parcels the loads are cut into: one a row, or more for small clusters."""
    return max(rows, min(PARCELS_A_CLUSTER * k, MOST_PARCELS_A_ROW * rows))


class Relaxation:
    """A solver that prices the same rows again and again. Its labels only nearly meet the limits.

    It knows nothing of limits on sizes.
    """

    def __init__(self, points: DensePoints, room: Room) -> None:
        self.points, self.room = points, room
        self.prices = np.zeros(room.k)  # of a unit of load
        # The worth, at the prices, of the load by which the last labels differ from the parcels'.
        self.rounding_cost = 0.0
        self._count = parcel_count(points.rows, room.k)
        self._parcel = room.loads.total / self._count  # its load
        self._transport: Transport | None = None

    def cut(self, labels: Ints) -> None:
        """Cuts the parcels anew, a cluster at a time, so that they are true to these totals."""
        self._transport = None  # Free its memory first.
        points, units = self.points, self.room.loads.units
        if not self._parcel:
            return
        order = np.argsort(labels, kind="stable")
        middles = (np.arange(self._count) + 0.5) * self._parcel
        self._rows = rows = order[np.searchsorted(units[order].cumsum(), middles)]
        self._without_parcel = np.flatnonzero(np.bincount(rows, minlength=points.rows) == 0)
        parcels = points.with_rows(rows, points.weights[rows] * (self._parcel / units[rows]))
        self._transport = Transport(parcels, self._capacities(), self.prices * self._parcel)

    def assign(self, centers: Floats) -> Ints:
        """Sets the prices, and returns labels in which each row goes with one of its parcels.

        A row that has none goes where it is cheapest at the prices.
        """
        if self._transport is None:  # No row has any load.
            return self.choices(centers, np.arange(self.points.rows), 1)[0][:, 0]
        k, of_parcels = self.room.k, self._transport.assign(centers)
        self.prices = self._transport.prices / self._parcel
        labels = np.empty(self.points.rows, np.int32)
        labels[self._rows] = of_parcels
        labels[self._without_parcel] = self.choices(centers, self._without_parcel, 1)[0][:, 0]
        in_parcels = np.bincount(of_parcels, minlength=k) * self._parcel
        surplus = self.room.loads.totals(labels, k) - in_parcels
        self.rounding_cost = float((self.prices * surplus).sum())
        return labels

    def choices(self, centers: Floats, rows: Ints, width: int) -> tuple[Ints, Floats]:
        """Returns the `width` best clusters of each of these rows, and its scores in them.

        A score is the row's cost plus the price of its load. It is infinite where it cannot fit.
        """
        points, k = self.points, self.room.k
        centers = np.array(centers, np.float64, order="C")
        by_column = aligned((points.columns, ceil_div(k, LANES) * LANES), np.float64, 0)
        by_column[:, :k] = centers.T
        costs = Costs(points.kernel_rows, points.rows, centers, by_column, self.prices)
        clusters, scores = np.empty((len(rows), width), np.int32), np.empty((len(rows), width))
        units, most = self.room.loads.units, self.room.bounds[1][LOAD]

        def list_span(start: int, stop: int) -> None:
            span, scratch = slice(start, stop), aligned(by_column.shape[1:], np.float64)
            list_choices(costs, units, most, rows[span], clusters[span], scores[span], scratch)

        points.control.map_ranges(list_span, len(rows), k * (points.columns + 8))
        return clusters, scores

    def _capacities(self) -> Capacities:
        """Returns the limits in whole parcels: rounded inward, if the parcels can meet those."""
        least, most = (each[LOAD] / self._parcel for each in self.room.bounds)
        most = np.floor(most) if np.floor(most).sum() >= self._count else np.ceil(most)
        least = np.ceil(least) if np.ceil(least).sum() <= self._count else np.floor(least)
        return Capacities(np.minimum(least, most).astype(np.int64), most.astype(np.int64))
