"""The kernel that finds each row's cheapest cluster, counting its cost there plus the price.

Each lane holds a row, not a cluster, since comparing clusters across lanes would take longer than
measuring them.
"""

from typing import Any, NamedTuple

import numpy as np

from kmeansd.engine.kernels.jit import inline, kernel
from kmeansd.engine.kernels.lanes import load_transposed
from kmeansd.engine.kernels.move_graph import Costs
from kmeansd.engine.kernels.rows import lay_in_lanes, weight_of
from kmeansd.engine.kernels.simd import (
    LANES,
    fma,
    greater,
    lesser,
    load,
    select,
    splat,
    store,
    store_doubles,
    store_words,
)
from kmeansd.engine.runtime.arrays import Floats, Ints


class Pricing(NamedTuple):
    """One thread's working memory. The thread prices LANES rows at a time: the rows at hand."""

    floors: Floats  # (k, k padded): those of `MoveGraph`, over this thread's rows
    cells: Floats  # (columns * LANES,): the rows at hand
    weights: Floats  # (LANES,)
    row_costs: Floats  # (k padded * LANES,): the cost of each row at hand in each cluster


@inline
def _add_column(costs: Costs, offset: int, cells: Any, squares: Any) -> Any:
    """Returns `squares` plus the squared differences between the rows' cells and one center's.

    It must round as `move_graph` does, since the moves found there are compared with the floors
    found here.
    """
    difference = cells - costs.by_column.flat[np.uint64(offset)]
    return fma(difference, difference, squares)


@inline
def _four_distances(costs: Costs, cells: Floats, first: int) -> tuple[Any, Any, Any, Any]:
    """Returns the squared distances from the rows at hand to the four centers from `first` on.

    Four sums at a time hide each other's latency.
    """
    one = two = three = four = splat(0.0)
    for column in range(costs.rows.columns):
        values, offset = load(cells, column * LANES), column * costs.by_column.shape[1] + first
        one = _add_column(costs, offset, values, one)
        two = _add_column(costs, offset + 1, values, two)
        three = _add_column(costs, offset + 2, values, three)
        four = _add_column(costs, offset + 3, values, four)
    return one, two, three, four


@inline
def _cheapest_clusters(costs: Costs, pricing: Pricing) -> tuple[Any, Any, Any]:
    """Finds the cheapest cluster of each row at hand, and fills `pricing.row_costs`.

    Returns three vectors: the cluster, the cost there without its price, and the gap to the second
    cheapest with the prices.
    """
    weights, homes, own, number = load(pricing.weights, 0), splat(0.0), splat(0.0), splat(0.0)
    best = second = splat(np.inf)
    for first in range(0, len(costs.centers), 4):
        for index, squares in enumerate(_four_distances(costs, pricing.cells, first)):
            cost = squares * weights
            store(pricing.row_costs, (first + index) * LANES, cost)
            scores = cost + costs.prices[np.uint64(first + index)]
            homes, own = select(scores < best, number, homes), select(scores < best, cost, own)
            best, second = lesser(scores, best), lesser(second, greater(best, scores))
            number = number + 1.0
    return homes, own, second - best


@inline
def _lower_floors(pricing: Pricing, labels: Ints, first: int, last: int, own: Any) -> None:
    """Lowers the floors of the edges that leave the rows' clusters to the costs of their moves.

    The rows are `first` to `last`, inclusive. `own` is each one's cost in its own cluster.
    """
    width = pricing.floors.shape[1]
    for block in range(0, width, LANES):
        for lane, moves in enumerate(load_transposed(pricing.row_costs, block * LANES, own)):
            offset = labels[np.uint64(min(first + lane, last))] * width + block
            store(pricing.floors, offset, lesser(moves, load(pricing.floors, offset)))


@kernel
def assign_at_prices(
    costs: Costs, pricing: Pricing, labels: Ints, gaps: Floats, reach: float, start: int, stop: int
) -> None:
    """Labels rows `start` to `stop` with the cluster in which cost plus price is least.

    `gaps` gets how much more the second cheapest would be. A row whose gap is over `reach` will not
    be queued in the `MoveGraph`, so its moves lower `pricing.floors` here.
    """
    for first in range(start, stop, LANES):
        lay_in_lanes(costs.rows, first, min(stop, costs.counted) - 1, pricing.cells)
        for lane in range(LANES):
            row = min(first + lane, stop - 1)
            pricing.weights[lane] = weight_of(costs.rows, row) if row < costs.counted else 0.0
        homes, own, apart = _cheapest_clusters(costs, pricing)
        store_words(labels, first, homes, stop - first)
        store_doubles(gaps, first, apart, stop - first)
        if reach < np.inf:
            # A row near a border will be queued. This makes its moves infinite, so that they lower
            # no floor.
            own = select(apart <= reach, -np.inf, own)
            _lower_floors(pricing, labels, first, stop - 1, own)
