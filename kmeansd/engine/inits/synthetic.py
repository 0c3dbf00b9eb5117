"""Methods whose centers are random points that need not be rows."""

import numpy as np

from kmeansd.engine.inits.support.registry import InitOption, register
from kmeansd.engine.inits.support.sparse_clusters import cluster_of
from kmeansd.engine.inits.support.ties import distinct
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.options import ON_SHARDS

STEINLEY_TRIALS = 5000
FEWEST_TRIALS = 10
# By default, the trials together read about this many cells.
TRIAL_CELLS = 100_000_000
# Trials run side by side, as many as fit in arrays of this size.
_TRIAL_BATCH_CELLS = 1 << 20


@register(
    "jancey",
    family="sampling",
    source="Jancey 1966",
    summary="Random points, uniform in the box that holds the data.",
    deterministic=False,
    takes=LocalPoints,
    support=ON_SHARDS,
    order_invariant=True,
    complexity="O(N D)",
)
def jancey(points: LocalPoints, k: int, rng: np.random.Generator) -> Floats:
    return distinct(points.low + rng.random((k, points.columns)) * (points.high - points.low))


@register(
    "thiesson",
    family="sampling",
    source="Thiesson et al. 1997",
    summary="A cloud of random points around the mean of the data.",
    deterministic=False,
    takes=LocalPoints,
    support=ON_SHARDS,
    order_invariant=True,
    complexity="O(N D)",
    options=[
        InitOption(
            "spread",
            float,
            0.1,
            "The cloud's standard deviation, as a share of each column's.",
            minimum=0,
            maximum=10,
        )
    ],
)
def thiesson(points: LocalPoints, k: int, rng: np.random.Generator, *, spread: float) -> Floats:
    whole = cluster_of(points)
    deviations = spread * whole.deviations
    return distinct(whole.mean + deviations * rng.standard_normal((k, points.columns)))


@register(
    "steinley",
    family="sampling",
    source="Steinley 2003",
    summary="The means of the best of many random partitions.",
    deterministic=False,
    support=ON_SHARDS,
    weights=False,
    complexity="O(N D) × trials",
    options=[
        InitOption(
            "trials",
            int,
            None,
            f"Random partitions to try. By default {STEINLEY_TRIALS:,}, or on large data "
            f"{TRIAL_CELLS:,} over the number of cells, but at least {FEWEST_TRIALS}.",
            minimum=1,
            maximum=1_000_000,
        )
    ],
)
def steinley(
    points: DensePoints, k: int, rng: np.random.Generator, *, trials: int | None
) -> Floats:
    cells = points.rows * points.columns
    trials = trials or int(np.clip(TRIAL_CELLS // cells, FEWEST_TRIALS, STEINLEY_TRIALS))
    batch = max(1, _TRIAL_BATCH_CELLS // cells)
    best, most_explained = np.zeros((1, points.columns)), -1.0
    for done in range(0, trials, batch):
        offsets, sizes = _random_partitions(points, k, min(batch, trials - done), rng)
        # The total sum of squares is fixed, so the trial with the most between its clusters has the
        # least SSE.
        explained = np.einsum("tk,tkd,tkd->t", sizes, offsets, offsets)
        winner = explained.argmax()
        if explained[winner] > most_explained:
            best, most_explained = offsets[winner][sizes[winner] > 0], explained[winner]
    return distinct(points.mean + best)


def _random_partitions(
    points: DensePoints, k: int, trials: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Makes `trials` random partitions, and returns their clusters' offsets and sizes.

    An offset is the cluster's mean less the mean of the data. The shapes are (trials, k, columns)
    and (trials, k).
    """
    from scipy.sparse import csc_array

    totals: Floats = np.zeros((trials * k, points.columns + 1))
    for _, block in points.blocks():
        groups = rng.integers(k, size=(len(block), trials)) + k * np.arange(trials)
        membership = csc_array(
            (np.ones(groups.size), groups.ravel(), trials * np.arange(len(block) + 1)),
            shape=(trials * k, len(block)),
        )
        totals += membership @ np.column_stack([block - points.mean, np.ones(len(block))])
    totals = totals.reshape(trials, k, -1)
    return totals[..., :-1] / np.maximum(totals[..., -1:], 1), totals[..., -1]
