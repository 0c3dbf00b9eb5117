"""The refinements: searches for a lower SSE, which move centers from one cluster to another.

No algorithm's own steps can make such a move.
"""

from collections.abc import Callable
from typing import NamedTuple

from kmeansd.engine.algorithms.clustering import Clustering
from kmeansd.engine.inits import Init
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet, RowKind
from kmeansd.engine.points.sparse import LocalPoints
from kmeansd.engine.refinements.breathing import breathing
from kmeansd.engine.refinements.fast import FAST_START, finish_early
from kmeansd.engine.refinements.genetic import genetic_bytes, genetic_search
from kmeansd.engine.refinements.one_column import one_column_optimum
from kmeansd.engine.refinements.random_swap import random_swap
from kmeansd.engine.refinements.search import search
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.options import IN_MEMORY, ON_SHARDS, Support


class Refinement(NamedTuple):
    """A search, with the facts that plans, docs and the API need.

    `function(points, start, stopping, rng)` goes from the clustering `start` to better centers, and
    returns them. The algorithm then starts from those. If `function` is None, there is no search.
    """

    function: Callable[..., Floats] | None
    source: str
    summary: str
    lloyd_runs: Callable[[int], float] = lambda k: 4  # its rough cost in runs of Lloyd's, from k
    # Its peak bytes, where that may be more than Lloyd's algorithm takes.
    memory: Callable[[int, int, int, int], int] = lambda rows, columns, row_cells, k: 0
    start: Init | None = None  # If given, it replaces the run's init.
    # How the algorithm is run afterwards. It takes the algorithm, then the arguments of its `run`.
    finish: Callable[..., Clustering] = lambda algorithm, *arguments: algorithm.run(*arguments)
    # Another search that goes first, and is followed by the algorithm. This one starts from that
    # result, which stands unless this one ends with a lower objective.
    follows: "Refinement | None" = None
    snapshots: int = 0  # how many snapshots of Lloyd's state it holds at once
    takes: RowKind = DensePoints  # It is given a dense copy of any other rows.
    support: Support = IN_MEMORY


_DEFAULT = Refinement(
    search,
    "kmeansd",
    "The default's own search when init is auto, and none after a named init.",
    takes=LocalPoints,
    support=Support(shards=True, suggested_for_sparse=1),
)
REFINEMENTS = {
    "auto": _DEFAULT,
    "none": Refinement(
        None,
        "kmeansd",
        "Run the algorithm from the initial centers as they are.",
        lambda k: 0,
        takes=PointSet,
        support=ON_SHARDS,
    ),
    "breathing": Refinement(
        breathing,
        "Fritzke 2020",
        "Adds centers where the error is greatest and removes the least useful, while that helps.",
        takes=LocalPoints,
        support=Support(suggested_for_sparse=2),
    ),
    "random-swap": Refinement(
        random_swap,
        "Fränti 2018",
        "Tries up to 5000 moves of a random center to a random row, and keeps those that help.",
        lambda k: min(k * k, 250),
        snapshots=2,
    ),
    "genetic": Refinement(
        genetic_search,
        "Fränti 2000",
        "Breeds clusterings by pooling two parents' centers and merging the cheapest pairs.",
        lambda k: min(20 * k, 100),
        genetic_bytes,
        follows=_DEFAULT,
        takes=LocalPoints,
        support=Support(suggested_for_sparse=3),
    ),
}

# What `refine=auto` stands for at each effort.
EFFORTS = {
    "fast": REFINEMENTS["none"]._replace(start=FAST_START, finish=finish_early),
    "normal": _DEFAULT,
    "thorough": REFINEMENTS["genetic"],
}
# What `refine=auto` stands for on data of one column, at any effort.
ONE_COLUMN = Refinement(
    one_column_optimum,
    "Grønlund et al. 2017",
    "The least SSE there is, by dynamic programming.",
    lambda k: 400 / (k + 20),
    lambda rows, columns, row_cells, k: 104 * rows,
    takes=PointSet,
)
