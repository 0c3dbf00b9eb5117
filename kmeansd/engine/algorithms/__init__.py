"""The algorithms that take initial centers to a local optimum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.algorithms.hartigan_wong import hartigan_wong
from kmeansd.engine.algorithms.k_medians import MANHATTAN, k_medians
from kmeansd.engine.algorithms.k_prototypes import MISMATCHES, k_prototypes, k_prototypes_with_swaps
from kmeansd.engine.algorithms.lloyd import lloyd
from kmeansd.engine.algorithms.mini_batch import mini_batch
from kmeansd.engine.algorithms.objective import COSINE, EUCLIDEAN, Objective
from kmeansd.engine.points.dense import DensePoints, as_kind
from kmeansd.engine.points.point_set import PointSet, RowKind
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.options import Support

# Limits and fixed centers take Lloyd's steps, so they do not go with an algorithm that has others.
_NO_SIZE_LIMITS = Support(size_limits=False)


@dataclass(frozen=True)
class Algorithm:
    """A way to lower an objective from given centers, with the facts that plans and docs need.

    It alone says which label a row gets, since under size limits that is not the nearest center.
    """

    function: Callable[..., Clustering]
    objective: Objective
    source: str
    summary: str
    takes: RowKind = DensePoints  # It is given a dense copy of any other rows.
    support: Support = _NO_SIZE_LIMITS
    stochastic: bool = False
    # A stochastic form that goes on searching under its own objective, for a run that is refined.
    with_search: Callable[..., Clustering] | None = None
    lloyd_runs: float = 1  # its rough cost, in runs of Lloyd's algorithm
    # Its peak bytes beyond those of Lloyd's algorithm, from the rows and the bytes of their matrix.
    memory: Callable[[int, int], int] = lambda rows, matrix: 0
    fixed: int = 0  # how many of the first centers it leaves where they are

    def run(
        self, points: PointSet, centers: Floats, stopping: Stopping, rng: np.random.Generator
    ) -> Clustering:
        """Runs from `centers` until `stopping` ends the run, and returns the clustering."""
        points = as_kind(points, self.takes)
        return self.function(points, centers, stopping, *[rng] * self.stochastic)

    def label(self, points: PointSet, centers: Floats) -> Clustering:
        """Returns the clustering that a run would return if it ended at these centers."""
        return self.objective.label(points, centers)

    def run_on_few_rows(
        self, points: PointSet, distinct: Floats, k: int, given: Floats | None, stopping: Stopping
    ) -> Clustering:
        """Returns the clustering for data with fewer than k `distinct` rows: each is a cluster.

        It is called instead of `run`. `given` holds the caller's initial centers, if there are any.
        """
        return self.objective.label(points, distinct).after(0, 0, converged=True)

    def label_weightless(self, points: PointSet, clustering: Clustering) -> Clustering:
        """Labels the rows of weight 0, which had no part in `clustering`, by its centers."""
        return self.objective.label(points, clustering.centers)


ALGORITHMS = {
    "lloyd": Algorithm(
        lloyd,
        EUCLIDEAN,
        "Lloyd 1982",
        "Standard k-means: assign each row to its nearest center, move centers to the means.",
        takes=PointSet,
        support=Support(shards=True, suggested_for_sparse=1),
    ),
    "hartigan-wong": Algorithm(
        hartigan_wong,
        EUCLIDEAN,
        "Hartigan and Wong 1979",
        "Moves single rows until no move lowers the SSE; escapes some of Lloyd's dead ends.",
        takes=LocalPoints,
        support=Support(size_limits=False, suggested_for_sparse=3),
        lloyd_runs=5,
        memory=lambda rows, matrix: matrix + 80 * rows,
    ),
    "k-medians": Algorithm(
        k_medians,
        MANHATTAN,
        "Vouros et al. 2021",
        "L1 distances and coordinate medians, which outliers pull less.",
        lloyd_runs=5,
    ),
    "k-prototypes": Algorithm(
        k_prototypes,
        MISMATCHES,
        "Huang 1998",
        "For categories: a center has each one's commonest value. k-modes, if all are categories.",
        takes=PointSet,
        with_search=k_prototypes_with_swaps,
    ),
    "spherical": Algorithm(
        lloyd,
        COSINE,
        "Dhillon and Modha 2001",
        "k-means by cosine on rows of unit length, for embeddings and text.",
        takes=PointSet,
        support=Support(
            shards=True,
            suggested_for_sparse=2,
            attributes=False,
            refusal="spherical compares directions, which rows with {columns} lack. Choose lloyd.",
        ),
    ),
    "mini-batch": Algorithm(
        mini_batch,
        EUCLIDEAN,
        "Sculley 2010",
        "Learns from small random batches, then assigns every row once. Approximate.",
        takes=PointSet,
        stochastic=True,
    ),
}
OBJECTIVES = {each.objective.metric: each.objective for each in ALGORITHMS.values()}
