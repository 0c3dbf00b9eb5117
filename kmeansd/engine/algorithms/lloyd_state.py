"""Lloyd's algorithm on dense rows, with its whole loop in one kernel."""

import numpy as np

from kmeansd.engine.algorithms.clustering import CenterShift, Stopping
from kmeansd.engine.algorithms.compiled_loop import CompiledLoop
from kmeansd.engine.assignment.empty_clusters import fill_empty_clusters
from kmeansd.engine.assignment.incremental import Assignment
from kmeansd.engine.assignment.schedule import LayoutSchedule
from kmeansd.engine.assignment.strategy import Strategy, choose_strategy
from kmeansd.engine.kernels import iterate as loop
from kmeansd.engine.kernels import rounds
from kmeansd.engine.kernels.assign import NO_SECOND
from kmeansd.engine.kernels.sums import ERROR, WEIGHT
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats


class LloydState(Assignment, CompiledLoop):
    """Lloyd's algorithm on dense rows, as a state that can be run, changed and run again."""

    def __init__(
        self,
        points: DensePoints,
        centers: Floats,
        strategy: Strategy | None = None,
        most_passes: int | None = None,
    ) -> None:
        """Lays out the rows for the kernel.

        A state that is run only once should be given `most_passes`, so that it does not regroup the
        rows when too few passes are left to pay for it.
        """
        strategy = strategy or choose_strategy(points.rows, points.columns, len(centers))
        super().__init__(points, centers, strategy, summed=True)
        self.counters, self.scalars = self.kernel_state.counters, self.kernel_state.scalars
        self._schedule = LayoutSchedule(self, most_passes)

    @classmethod
    def with_spares(cls, points: DensePoints, centers: Floats, spares: int) -> "LloydState":
        """Returns a state with room for `spares` more centers, which start out inactive."""
        state = cls(points, np.vstack([centers, np.repeat(centers[:1], spares, axis=0)]))
        state.deactivate(np.arange(len(centers), state.k))
        return state

    @property
    def review_at(self) -> int:
        return self._schedule.review_at

    @property
    def errors(self) -> Floats:
        """Each cluster's SSE, as a view of the kernel's totals."""
        return self.kernel_state.sums.totals[:, ERROR]

    @property
    def cluster_weights(self) -> Floats:
        return self.kernel_state.sums.totals[:, WEIGHT]

    def run(self, stopping: Stopping, shift: CenterShift | None = None) -> tuple[int, bool]:
        outcome = super().run(stopping, shift)
        self.counters[loop.SECOND] = NO_SECOND
        return outcome

    def freeze(self) -> None:
        """Stops any further change to the rows' layout, so that snapshots stay valid."""
        self._schedule.freeze(self)

    def snapshot(self) -> list[np.ndarray]:
        """Returns a copy of all that iterations change, for `restore`. Call `freeze` first."""
        return [array.copy() for array in self._changing_arrays()]

    def restore(self, snapshot: list[np.ndarray]) -> None:
        for array, saved in zip(self._changing_arrays(), snapshot, strict=True):
            array[:] = saved

    def _changing_arrays(self) -> list[np.ndarray]:
        kernel_state, bounds = self.kernel_state, self.kernel_state.bounds
        return [
            *kernel_state.centers,
            *kernel_state.sums,
            kernel_state.labels.current,
            bounds.slack,
            bounds.recessions,
            bounds.ceilings,
            bounds.owners,
            self.scalars,
        ]

    def _review(self) -> None:
        self._schedule.review(self)

    def _sum_afresh(self) -> None:
        fresh = self.points.sum_clusters(self.labels(), self.centers)
        for kept, array in zip(self.kernel_state.sums, fresh, strict=True):
            kept[:] = array
        self.scalars[[rounds.SSE, rounds.PEAK_SSE]] = self.errors.sum()

    def _refill(self) -> None:
        labels = self.labels()
        squared = self.points.squared_distances(self.centers, labels)
        fill_empty_clusters(self.points, labels, squared, np.flatnonzero(self.active))
        self.relabel(labels)
