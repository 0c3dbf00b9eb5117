"""Fresh starts for the default on sparse rows.

On text, a search seldom leaves the local optimum that it is in, and several optima have nearly the
best SSE. With few clusters, starts from random partitions find them.
"""

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.algorithms.sparse_moves import SparseSearchState
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats

MOST_PARTITIONS = 24
# The budget for all partitions together. One costs the stored cells and columns times k, so more
# clusters get fewer partitions: with more clusters, fewer such starts succeed.
PARTITION_WORK = 26_000_000
# If this many starts end within PARTITIONS_AGREE of the same SSE, as a share of it, there is taken
# to be no other optimum to look for.
FIRST_STARTS = 4
PARTITIONS_AGREE = 5e-6
PARTITION_STOPPING = Stopping(50, 2e-5)


def best_of_partitions(points: SparsePoints, centers: Floats, rng: np.random.Generator) -> Floats:
    """Returns the means of the best local optimum reached from `centers` or a random partition.

    An empty cluster gives no mean. If k is 1 or no partition is affordable, it returns `centers`.
    """
    k = len(centers)
    partitions = min(MOST_PARTITIONS, PARTITION_WORK // (k * (points.matrix.nnz + points.columns)))
    if not partitions or k == 1:
        return centers
    alone, generators = points.under(points.control.share(1)), [None, *rng.spawn(partitions)]

    def settle(own: np.random.Generator | None) -> tuple[float, np.ndarray]:
        """Returns the SSE and labels that a random partition ends in, or for None, `centers`."""
        state = SparseSearchState(alone, centers)
        if own:
            state.relabel((own.permutation(points.rows) % k).astype(np.int32))
        state.run(PARTITION_STOPPING)
        return state.sse, state.labels()

    ends = points.control.map(settle, generators[:FIRST_STARTS])
    errors = [sse for sse, _ in ends]
    if (
        max(errors) - min(errors) > PARTITIONS_AGREE * min(errors)
        and not alone.control.out_of_time()
    ):
        ends += points.control.map(settle, generators[FIRST_STARTS:])
    means, weights = points.means(min(ends, key=lambda end: end[0])[1], k)
    return means[weights > 0]
