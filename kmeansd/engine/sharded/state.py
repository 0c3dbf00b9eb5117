"""One shard's share of Lloyd's algorithm."""

import numpy as np

from kmeansd.engine.algorithms.lloyd_state import LloydState
from kmeansd.engine.algorithms.stepwise import Step
from kmeansd.engine.kernels import rounds
from kmeansd.engine.kernels.sums import WEIGHT, WEIGHT_LOW, add_exactly
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.sums import empty_sums
from kmeansd.engine.runtime.arrays import Floats


class ShardState(LloydState):
    """A shard's labels, bounds and sums in one run, under centers that are moved from outside."""

    def __init__(self, points: DensePoints, centers: Floats, run: int, most_passes: int) -> None:
        super().__init__(points, centers, most_passes=most_passes)
        self.run_number = run

    def step(self, centers: Floats) -> Step:
        """Assigns the shard's rows to `centers`, and returns their totals.

        It reports no moves, since a state that was lost and made anew could not count them.
        """
        if self.work >= self.review_at:
            self._review()
        self._carry_errors_to(centers)
        self.move_centers(centers)
        self.counters[rounds.PHASE] = rounds.UNASSIGNED + rounds.FINAL
        while self.resume() == rounds.SUMS_INEXACT:
            self._sum_afresh()

        # How a sum is split between its high and low parts depends on the order in which rows came
        # and went. Split it anew, so that a shard that lost its state gives the same bytes.
        kept, sums = self.kernel_state.sums, empty_sums(self.k, self.points.columns)
        sums.high[:], sums.low[:] = add_exactly(kept.high, kept.low)
        sums.totals[:] = kept.totals
        sums.totals[:, WEIGHT], sums.totals[:, WEIGHT_LOW] = add_exactly(
            kept.totals[:, WEIGHT], kept.totals[:, WEIGHT_LOW]
        )
        return Step(sums, self.sse, moves=0)

    def _carry_errors_to(self, centers: Floats) -> None:
        """Updates each cluster's SSE to be about its new center, from its sum alone."""
        sums, columns = self.kernel_state.sums, self.points.columns
        weights, move = self.cluster_weights[:, None], centers - self.centers
        excess = sums.high[:, :columns] - weights * centers + sums.low[:, :columns]
        self.errors[:] -= np.sum(move * (weights * move + 2 * excess), axis=1)
