"""The cheapest assignment that keeps each cluster's size within its limits.

This is a transport problem. Each cluster has a price, and each row starts in the cluster where its
cost plus the price is least. `kernels/transport.py` then moves rows, and changes the prices, until
the limits are met. The better the starting prices, the fewer rows it must move.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kmeansd.engine.kernels.move_graph import Costs, MoveGraph, build_edges, list_members
from kmeansd.engine.kernels.pricing import Pricing, assign_at_prices
from kmeansd.engine.kernels.simd import LANES
from kmeansd.engine.kernels.transport import Quotas, Search, meet_quotas
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned, ceil_div

# The rows nearest to a border are queued: this many for each that had to move the time before.
QUEUED_A_MOVE = 12
LEAST_QUEUED_SHARE, MOST_QUEUED_SHARE = 1 / 32, 1 / 4
LEAST_QUEUE_ROOM = 1 << 18  # moves, in all the queues together
# Prices are foretold from one row in this many, if that leaves a cluster enough of them.
THINNING = 6
PRICE_SAMPLE_ROWS_A_CLUSTER = 12
# If fewer of the sample's rows than this change cluster, its prices foretell little but noise.
SAMPLE_MOVES_A_CLUSTER = 6
LEAST_SAMPLE_MOVES = 100  # fewer save less time than a sample takes


class Capacities(NamedTuple):
    """The least and the most rows that each cluster may have.

    `spare` counts further rows, of weight 0. They cost nothing wherever they go, so they can fill
    up a cluster that is short.
    """

    least: Ints  # (k,)
    most: Ints  # (k,)
    spare: int = 0

    def allow(self, labels: Ints) -> bool:
        """Returns whether these labels meet the limits, once the spare rows fill any shortfall."""
        sizes = np.bincount(labels, minlength=len(self.most))
        lacking = np.maximum(self.least - sizes, 0).sum()
        return bool((sizes <= self.most).all() and lacking <= self.spare)


class Transport:
    """A solver that assigns the same rows again and again, within the clusters' capacities.

    Each call starts from the prices that the one before ended with. They affect only the time
    taken, and which of two equally cheap assignments is found.
    """

    def __init__(
        self, points: DensePoints, capacities: Capacities, prices: Floats | None = None
    ) -> None:
        self.points, self.capacities = points, capacities
        self._k = k = len(capacities.most)
        # More spare rows than the lower limits call for would change nothing.
        self._rows = points.rows + min(capacities.spare, int(capacities.least.sum()))
        self._padded_k, self._width = (ceil_div(each, LANES) * LANES for each in (k, k + 1))
        self.prices = np.zeros(k) if prices is None else prices
        self._reach = np.inf  # rows whose gap to a second cluster is greater are not queued
        self._sample: Transport | None = None
        self._sample_labels: Ints | int = -1
        self._restarted = False  # whether the next prices are a sample's alone
        queues = (k, k, queue_depth(self._rows, k))
        self._by_column = aligned((points.columns, self._padded_k), np.float64, 0)
        *by_node, scratch = aligned((len(Search._fields), self._width), np.float64)
        self._search = Search._make([*by_node, scratch[: self._padded_k]])
        self._cheapest = aligned((k + 1, self._width), np.float64, np.inf)
        self._queues = *np.empty((2, k, k), np.int32), np.empty(queues, np.int32), np.empty(queues)
        # Each thread lowers floors of its own, so a large k gets few threads.
        threads = min(points.control.threads, 1 + 2 * self._rows // (k * self._padded_k))
        self._pricing_control = points.control.share(threads)
        self._pricings = [self._new_pricing() for _ in range(threads)]

    def _new_pricing(self) -> Pricing:
        """Returns one thread's working memory for `assign_at_prices`."""
        return Pricing(
            floors=aligned((self._k, self._padded_k), np.float64),
            cells=aligned((self.points.columns * LANES,), np.float64),
            weights=aligned((LANES,), np.float64),
            row_costs=aligned((self._padded_k * LANES,), np.float64, 0),
        )

    def assign(self, centers: Floats) -> Ints:
        """Returns the labels with the least weighted SSE about `centers` that meet the limits."""
        points, k = self.points, self._k
        centers = np.array(centers, np.float64, order="C")
        self._follow_sample(centers)
        self._by_column[:, :k] = centers.T
        prices = self._padded(self.prices)
        costs = Costs(points.kernel_rows, points.rows, centers, self._by_column, prices)
        labels, gaps, floors = self._assign_at_prices(costs)
        sizes = np.bincount(labels, minlength=k)
        quotas = self._quotas(self.prices, sizes)
        moves = int(np.abs(quotas.excess).sum()) // 2
        # A fresh sample's prices would leave about half of this many moves, by sampling error.
        far_off = moves > math.sqrt(THINNING * self._rows * k)
        if far_off and not self._restarted and _worth_a_sample(points.rows, k):
            del labels, gaps, floors
            self._restart_from_sample()
            return self.assign(centers)
        if moves:
            graph = self._graph(costs, labels, sizes, gaps, floors, moves)
            meet_quotas(costs, graph, quotas, self._search, points.control.stopped)
            points.control.check()
            assert not quotas.excess.any(), "the limits cannot be met"
        self._restarted, self.prices = False, self._settled_prices(quotas)
        return labels[: points.rows]

    @cached_property
    def _thinned(self) -> "Transport":
        """The same problem on one row in THINNING, with the limits scaled down to match."""
        points, (least, most, _) = self.points, self.capacities
        size = points.rows // THINNING
        # Take one from each run of THINNING rows. The seed is fixed, so they are always the same.
        rows = THINNING * np.arange(size) + np.random.default_rng(0).integers(THINNING, size=size)
        least, most = least * size // points.rows, -(-most * size // points.rows)
        spare = ceil_div((self._rows - points.rows) * size, points.rows)
        return Transport(points.subset(rows), Capacities(least, most, spare))

    def _restart_from_sample(self) -> None:
        """Drops the current prices for the sample's, and follows the sample from now on."""
        self._sample = sample = self._thinned
        if _worth_a_sample(sample.points.rows, self._k):
            sample._restart_from_sample()
        self.prices, self._sample_labels, self._restarted = sample.prices, -1, True

    def _follow_sample(self, centers: Floats) -> None:
        """Solves the sample, if one is followed, and changes the prices as much as its prices
        changed.

        Prices that are far off would leave many rows to be moved one by one. The sample is dropped
        once few of its rows change cluster.
        """
        if (sample := self._sample) is None:
            return
        before, labels = sample.prices, sample.assign(centers)
        self.prices = self.prices + (sample.prices - before)
        if self._restarted:
            self._reach = sample._reach
        moved = np.count_nonzero(labels != self._sample_labels)
        if moved < max(SAMPLE_MOVES_A_CLUSTER * self._k, LEAST_SAMPLE_MOVES):
            self._sample = None
        self._sample_labels = labels

    def _assign_at_prices(self, costs: Costs) -> tuple[Ints, Floats, Floats]:
        """Puts each row in its cheapest cluster at the current prices, whatever the limits.

        Returns the labels, each row's gap to its second cheapest cluster, and the floors for the
        `MoveGraph`.
        """
        labels, gaps = np.empty(self._rows, np.int32), np.empty(self._rows)
        k, padded_k = self._k, self._padded_k
        idle = self._pricings.copy()
        for pricing in idle:
            pricing.floors.fill(np.inf)

        def assign_span(start: int, stop: int) -> None:
            pricing = idle.pop()
            assign_at_prices(costs, pricing, labels, gaps, self._reach, start, stop)
            idle.append(pricing)

        self._pricing_control.map_ranges(
            assign_span, self._rows, k * (self.points.columns + 4) // 2
        )
        floors = self._pricings[0].floors
        for pricing in self._pricings[1:]:
            np.minimum(floors, pricing.floors, out=floors)
        floors[:, k:] = floors.flat[:: padded_k + 1] = -np.inf
        return labels, gaps, floors

    def _quotas(self, prices: Floats, sizes: Ints) -> Quotas:
        """Returns the clusters' quotas at these prices, and how far their sizes exceed them.

        A quota is the upper limit at a positive price and the lower at a negative one. At a price
        of 0, it is the cluster's size, clipped to the limits.
        """
        least, most, _ = self.capacities
        quotas = np.where(
            prices > 0,
            most,
            np.where(prices < 0, least, np.minimum(np.maximum(sizes, least), most)),
        )
        excess = np.concatenate([sizes - quotas, [quotas.sum() - self._rows]])
        with_pool = self._padded(prices)
        with_pool[self._k] = 0
        return Quotas(least, most, quotas, excess, with_pool)

    def _settled_prices(self, quotas: Quotas) -> Floats:
        """Returns the (k,) prices with which to start the next call, from the solved `quotas`."""
        prices = quotas.prices[: self._k] - quotas.prices[self._k]
        # With fixed sizes only the differences between prices count, so keep the prices small.
        if (quotas.least == quotas.most).all():
            return prices - np.sort(prices)[self._k // 2]
        # Rounding must not give a price to a cluster that is not at that limit.
        held = np.where(prices > 0, quotas.most, quotas.least) == quotas.quotas
        return np.where(held, prices, 0)

    def _graph(
        self, costs: Costs, labels: Ints, sizes: Ints, gaps: Floats, floors: Floats, moves: int
    ) -> MoveGraph:
        """Returns the graph of the cheapest moves, in which the rows near a border are queued.

        `moves` is how many rows must move. From that it also sets `_reach`, for the next call.
        """
        control, k = self.points.control, self._k
        members, positions = np.empty_like(labels), np.empty_like(labels)
        starts, cursors, near = np.zeros(k + 1, np.int64), np.empty_like(sizes), np.zeros(k, int)
        sizes.cumsum(out=starts[1:])
        graph = MoveGraph(
            labels, members, positions, starts, cursors, self._cheapest, floors, *self._queues
        )
        list_members(graph, gaps, self._reach, near)
        share = min(max(QUEUED_A_MOVE * moves / self._rows, LEAST_QUEUED_SHARE), MOST_QUEUED_SHARE)
        some_gaps = np.sort(gaps[:: ceil_div(self._rows, 1024)])
        wanted = float(some_gaps[int(share * len(some_gaps))])
        reach, self._reach = min(self._reach, wanted), wanted

        def build(start: int, stop: int) -> None:
            scratch = aligned((self._padded_k,), np.float64)
            build_edges(costs, graph, near, reach, scratch, control.stopped, start, stop)

        work = (int(near.sum()) // k + 1) * self._padded_k * (self.points.columns + 4)
        control.map_ranges(build, k, work)
        return graph

    def _padded(self, prices: Floats) -> Floats:
        """Returns the prices padded with infinity to an entry for each node, in whole vectors."""
        padded = aligned((self._width,), np.float64, np.inf)
        padded[: len(prices)] = prices
        return padded


def _worth_a_sample(rows: int, k: int) -> bool:
    """Returns whether a sample would have enough rows in each cluster to foretell the prices."""
    return rows // THINNING >= PRICE_SAMPLE_ROWS_A_CLUSTER * k


def queue_depth(rows: int, k: int) -> int:
    """Returns how many moves each edge of the `MoveGraph` can queue.

    A deep queue is slow to keep in order, and a shallow one is refilled often.
    """
    return max(1, min(math.isqrt(rows // k) + 1, max(2 * rows, LEAST_QUEUE_ROOM) // (k * k)))


def transport_bytes(rows: int, k: int) -> int:
    """Returns an estimate of the memory that a `Transport` and its samples take.

    It leaves out the samples' copies of the rows.
    """
    own = 40 * rows + (k + LANES) ** 2 * (24 + 12 * queue_depth(rows, k))
    return own + (transport_bytes(rows // THINNING, k) if _worth_a_sample(rows, k) else 0)
