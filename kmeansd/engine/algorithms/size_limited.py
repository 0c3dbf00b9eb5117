"""Lloyd's algorithm, with the cheapest assignment that meets size limits."""

from dataclasses import dataclass, field

import numpy as np

from kmeansd.engine.algorithms import Algorithm
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.limited_steps import LimitedAssigner, MomentumAssigner
from kmeansd.engine.algorithms.stepwise import iterate_steps
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.assignment.size_limits import SizeLimits
from kmeansd.engine.assignment.transport import Capacities, Transport
from kmeansd.engine.points.dense import as_dense
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, lexicographic_order


@dataclass(frozen=True)
class SizeLimited(Algorithm):
    """An algorithm whose clusters keep to size limits.

    It first runs without the limits, and keeps that result if it happens to meet them.
    """

    limits: SizeLimits = field(kw_only=True)
    momentum: bool = field(kw_only=True)  # whether the steps may depart from Lloyd's

    def run(
        self, points: PointSet, centers: Floats, stopping: Stopping, rng: np.random.Generator
    ) -> Clustering:
        control = points.control
        free = super().run(points.under(control.stage(0, 0.1)), centers, stopping, rng)
        if self.limits.capacities(points, len(centers)).allow(free.labels):
            return free
        initial_sse = free.initial_sse
        del free
        return self._iterate(points.under(control.stage(0.1, 1)), centers, stopping, initial_sse)

    def label(self, points: PointSet, centers: Floats) -> Clustering:
        """Gives the rows the cheapest labels that meet the limits at these centers."""
        return self._label_within(points, centers, self.limits.capacities(points, len(centers)))

    def run_on_few_rows(
        self, points: PointSet, distinct: Floats, k: int, given: Floats | None, stopping: Stopping
    ) -> Clustering:
        """Makes each distinct row a center, and splits equal rows among copies of it to meet the
        limits.
        """
        free = super().run_on_few_rows(points, distinct, k, given, stopping)
        capacities = self.limits.capacities(points, k)
        counts, copies = np.bincount(free.labels), np.ones(len(distinct), np.int64)
        # Without a least size, clusters that the rows have no need of are left out.
        room = 0 if capacities.least.any() else capacities.most[0]
        rows = points.rows + points.weightless_rows
        while copies.sum() < k and ((counts > copies * room).any() or copies.sum() * room < rows):
            copies[(counts / copies).argmax()] += 1
        if copies.sum() == len(distinct):
            return free
        centers = np.repeat(distinct, copies, axis=0) if given is None else given
        last = self._iterate(points, centers, stopping, self.objective.label(points, centers).sse)
        if given is not None:
            return last
        in_order = self.label(points, last.centers[lexicographic_order(last.centers)])
        return in_order.after(last.initial_sse, last.iterations, last.converged)

    def label_weightless(self, points: PointSet, clustering: Clustering) -> Clustering:
        """Labels the rows of weight 0 at the least squared distance, in the room that the others
        left.
        """
        k, rows = len(clustering.centers), points.rows + len(clustering.labels)
        least, most, _ = self.limits.for_rows(rows, k)
        sizes = np.bincount(clustering.labels, minlength=k)
        left = Capacities(np.maximum(least - sizes, 0), most - sizes)
        return self._label_within(points, clustering.centers, left)

    def _iterate(
        self, points: PointSet, centers: Floats, stopping: Stopping, initial_sse: float
    ) -> Clustering:
        """Takes Lloyd's steps under the limits from `centers`, and returns the clustering."""
        if self.fixed == len(centers):
            return self.label(points, centers).after(initial_sse, 0, converged=True)
        if not stopping.max_iterations:
            return self.label(points, centers)
        assigner = self._assigner(points, len(centers), stopping)
        last = iterate_steps(assigner, centers, stopping, final_labels=False)
        centers, iterations, converged = last.centers, last.iterations, last.converged
        del assigner, last
        # Label afresh: the steps broke ties by their history, and a worker that finishes the job
        # from the centers alone must come to the same labels.
        return self.label(points, centers).after(initial_sse, iterations, converged)

    def _assigner(self, points: PointSet, k: int, stopping: Stopping) -> LimitedAssigner:
        """Returns the assigner that keeps k clusters within the limits, with `momentum` if it is
        set.
        """
        solver = Transport(as_dense(points), self.limits.capacities(points, k))
        if self.momentum:
            return MomentumAssigner(points, self.objective, solver, stopping.tolerance, self.fixed)
        return LimitedAssigner(points, self.objective, solver, self.fixed)

    def _label_within(
        self, points: PointSet, centers: Floats, capacities: Capacities
    ) -> Clustering:
        """Returns the cheapest clustering at these centers whose sizes are within `capacities`."""
        free = self.objective.label(points, centers)
        if capacities.allow(free.labels):
            return free
        del free
        # Sort the centers first, so that ties break the same way after the result renumbers them.
        order = lexicographic_order(centers)
        capacities = capacities._replace(least=capacities.least[order], most=capacities.most[order])
        labels, squared = nearest(points, centers[order])
        if not capacities.allow(labels):
            assigner = LimitedAssigner(
                points, self.objective, Transport(as_dense(points), capacities)
            )
            labels, squared = assigner.assign(centers[order])
        labels = order.astype(np.int32)[labels]
        clustering = self.objective.clustering(points, centers, labels, squared)
        clustering.tied = False
        return clustering
