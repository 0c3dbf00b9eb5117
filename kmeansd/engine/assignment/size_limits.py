"""The limits that a caller may set on the number of rows in each cluster."""

from typing import NamedTuple

import numpy as np

from kmeansd.engine.assignment.transport import Capacities
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import ceil_div


class SizeLimits(NamedTuple):
    """The least and the most rows that a cluster may have, or a demand for balanced sizes.

    A size is a count of rows, whatever their weights, and includes rows of weight 0. A limit is one
    number for all clusters, or a list with one for each.
    """

    min_size: int | list[int] | None = None
    max_size: int | list[int] | None = None
    balanced: bool | None = None

    def feasible_ks(self, rows: int) -> range:
        """Returns the values of k for which this many rows can meet the limits.

        `balanced` rules out no k. Neither limit may be a list.
        """
        assert not isinstance(self.min_size, list) and not isinstance(self.max_size, list)
        return range(ceil_div(rows, self.max_size or rows), rows // (self.min_size or 1) + 1)

    def capacities(self, points: PointSet, k: int) -> Capacities:
        """Returns each cluster's limits for these points, whose rows of weight 0 are spare."""
        spare = points.weightless_rows
        return self.for_rows(points.rows + spare, k)._replace(spare=spare)

    def for_rows(self, rows: int, k: int) -> Capacities:
        """Returns each cluster's limits when k clusters share this many rows, with none spare."""
        if self.balanced:
            return Capacities(np.full(k, rows // k), np.full(k, ceil_div(rows, k)))
        most = np.minimum(np.full(k, self.max_size or rows), rows)
        return Capacities(np.full(k, self.min_size or 0), most)
