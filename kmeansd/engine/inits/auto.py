"""The start that the default's search works from.

It is `otsu-pca-part` with rough axes, on a sample if the data is large. On sparse rows, random
partitions are tried as well. Wide rows with many clusters get `start_by_transfers` instead.
"""

import numpy as np

from kmeansd.engine.algorithms.batch_transfers import suits_batches
from kmeansd.engine.inits.divisive import OTSU_BINS, Mask, divide, up_to_otsu_threshold
from kmeansd.engine.inits.sparse_start import best_of_partitions
from kmeansd.engine.inits.support.axes import rough_axis
from kmeansd.engine.inits.support.clusters import Cluster
from kmeansd.engine.inits.support.quick import start_by_transfers
from kmeansd.engine.inits.support.registry import register
from kmeansd.engine.points.sparse import LocalPoints, SparsePoints
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.options import Support

CUTTING_SAMPLE_ROWS = 8192
CUTTING_SAMPLE_ROWS_A_CLUSTER = 32


def _sample_size(k: int) -> int:
    return max(CUTTING_SAMPLE_ROWS, CUTTING_SAMPLE_ROWS_A_CLUSTER * k)


@register(
    "auto",
    family="default",
    source="kmeansd",
    summary="Cuts along principal axes, then searches for centers that would do more elsewhere.",
    complexity="O(N D k)",
    deterministic=False,
    takes=LocalPoints,
    support=Support(shards=True, suggested_for_sparse=1),
    default_repeats=1,
    recommended="Most data: the lowest SSE",
    sparse_rows_held=lambda rows, k: 5 * min(rows, 2 * _sample_size(k)),  # It cuts up its sample.
    # This is for the samples, and for the search from a second start, which runs only where a pass
    # is cheap.
    search_bytes=1 << 25,
)
def auto(points: LocalPoints, k: int, rng: np.random.Generator) -> Floats:
    def cut(cluster: Cluster) -> Mask:
        return up_to_otsu_threshold(cluster, cluster.project(rough_axis(cluster)), OTSU_BINS)

    if suits_batches(points, k):
        return start_by_transfers(points, k, rng)
    size = _sample_size(k)
    sample = points.sample(rng, size) if points.rows > 2 * size else points
    centers = divide(sample, k, cut)
    return best_of_partitions(sample, centers, rng) if isinstance(sample, SparsePoints) else centers
