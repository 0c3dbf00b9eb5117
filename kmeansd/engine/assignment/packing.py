"""A cheap assignment of whole rows that keeps every cluster within its limits on load and size.

This is a generalized assignment problem, which is NP-hard. The `Relaxation` gives prices and labels
that nearly fit, and `kernels/annealing.py` repairs and improves those.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from kmeansd.engine.assignment.relaxation import Relaxation, parcel_count
from kmeansd.engine.assignment.transport import transport_bytes
from kmeansd.engine.kernels.annealing import Ledger, Movers, Schedule, anneal
from kmeansd.engine.kernels.choices import SIZE
from kmeansd.engine.runtime.arrays import Floats, Ints


class Breadth(NamedTuple):
    """How much of the problem an annealing looks at."""

    choices: int  # for each row
    movers_a_cluster: float  # The rows nearest to a border are the ones that may move.
    cold_tries: int  # how many moves it tries, once cold, before it gives up


NARROW, WIDE = Breadth(6, 48, 500_000), Breadth(16, np.inf, 2_000_000)
WARM_TRIES, WARM_SWEEPS, COLD_SWEEPS = 40_000, (60, 200), (150, 2000)
# These are in units of the typical loss of moving a row across a border.
FIRST_TEMPERATURE, LAST_TEMPERATURE, REACH = 0.6, 0.03, 1.0
FIRST_RATE, LEAST_RATE = 1.0, 0.2  # of the fine for one row too many, or its load
# A few rows tell little of that loss, and are cheap to anneal again from these times the heat.
HEATS, ROWS_OF_ALL_ANNEALINGS = (1, 4, 16, 64), 160
RISE, FALL = 1.2, 0.9
SURCHARGE = 0.1  # of a row, or of its load
PARTNERS = 12
BORDER_ROWS_A_CLUSTER = 3
MOVERS_A_MISPLACED_ROW = 12


class Packing:
    """A solver that assigns the same rows again and again, within the limits.

    It never gives labels that cost more, at the new centers, than those it gave before.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._points, self._room = relaxation, relaxation.points, relaxation.room
        self._labels: Ints | None = None
        self._rounding_helps = True
        self._random = np.zeros(1, np.uint64)

    def assign(self, centers: Floats) -> Ints:
        """Returns labels that meet the limits, or raises `NoPacking` if it finds none."""
        merit, last = partial(self._merit, centers), self._labels
        if last is None:
            best = self._first_packing(centers)
        else:
            best = self._afresh(centers, self._rounded(centers)) if self._rounding_helps else last
            if merit(last) <= merit(best):
                best = min(last, self._annealed(centers, last, NARROW), key=merit)
        self._labels = best
        return best

    def _first_packing(self, centers: Floats) -> Ints:
        """Tries ever dearer ways to meet the limits, and raises `NoPacking` if none does."""
        room, start, merit = self._room, self._rounded(centers), partial(self._merit, centers)
        best = self._afresh(centers, start)
        if room.breach(best):
            best = min(best, self._annealed(centers, start, WIDE), key=merit)
        if room.breach(best):  # As where tight limits on sizes and on loads pull apart.
            self._rounding_helps = False
            best = min(best, self._annealed(centers, room.dealt, WIDE), key=merit)
        if room.breach(best):
            raise room.no_packing(best)
        return best

    def _afresh(self, centers: Floats, start: Ints) -> Ints:
        """Returns the best of the annealings from the relaxation's labels."""
        heats = HEATS[: max(1, ROWS_OF_ALL_ANNEALINGS // len(start))]
        found = (self._annealed(centers, start, NARROW, heat) for heat in heats)
        return min(found, key=partial(self._merit, centers))

    def _merit(self, centers: Floats, labels: Ints) -> tuple[float, float]:
        """Returns a key by which labels sort by their breach of the limits, and then their cost."""
        squared = self._points.squared_distances(centers, labels)
        return self._room.breach(labels), self._points.weigh(squared).sum()

    def _rounded(self, centers: Floats) -> Ints:
        """Returns the relaxation's labels. Coarse parcels are cut again, to lessen their error."""
        relaxation, rows = self._relaxation, self._points.rows
        labels = relaxation.assign(centers)
        for _ in range(2 if parcel_count(rows, self._room.k) == rows else 0):
            relaxation.cut(labels)
            labels = relaxation.assign(centers)
        return labels

    def _annealed(self, centers: Floats, start: Ints, breadth: Breadth, heat: float = 1) -> Ints:
        """Returns the best labels that an annealing from `start` meets. They may break limits."""
        room, control = self._room, self._points.control
        rows, movers, loss = self._movers(centers, start, breadth)
        one_row = np.array([room.loads.total / len(start) or 1, 1])  # its load and its size
        prices = np.array([self._relaxation.prices, np.zeros(room.k)])
        rates = np.outer(FIRST_RATE * loss / one_row, np.ones(room.k))
        ledger = Ledger(room.totals(start), *room.bounds, prices, rates, SURCHARGE * one_row)
        warm = int(np.clip(WARM_TRIES // len(rows), *WARM_SWEEPS))
        schedule = Schedule(
            temperature=heat * FIRST_TEMPERATURE * loss,
            cooling=(LAST_TEMPERATURE / (heat * FIRST_TEMPERATURE)) ** (1 / warm),
            warm_sweeps=warm,
            most_sweeps=warm + int(np.clip(breadth.cold_tries // len(rows), *COLD_SWEEPS)),
            calm_sweeps=movers.clusters.shape[1] - 1,
            rise=RISE,
            fall=FALL,
            least_rates=LEAST_RATE * loss / one_row,
            reach=heat * REACH * loss,
            partners=PARTNERS,
        )
        anneal(movers, ledger, schedule, self._random, control.stopped)
        control.check()
        labels = start.copy()
        labels[rows] = movers.clusters[np.arange(len(rows)), movers.best_slots]
        return labels

    def _movers(
        self, centers: Floats, labels: Ints, breadth: Breadth
    ) -> tuple[Ints, Movers, float]:
        """Returns the rows that may move, their choices, and the typical loss at a border."""
        points, room, prices = self._points, self._room, self._relaxation.prices
        rows, units = np.arange(points.rows), room.loads.units
        clusters, scores = self._relaxation.choices(centers, rows, min(breadth.choices, room.k))
        own = points.weigh(points.squared_distances(centers, labels))
        away = clusters[:, 0] != labels
        gaps = np.where(away, scores[:, 0], scores[:, 1]) - (own + units * prices[labels])
        # The prices leave out the limits on sizes, so the borders may have further to move.
        misplaced = room.beyond(labels)[SIZE].clip(0).sum()
        loss = _typical_loss(np.abs(gaps), own, BORDER_ROWS_A_CLUSTER * room.k + int(misplaced))
        count = breadth.movers_a_cluster * room.k + MOVERS_A_MISPLACED_ROW * misplaced
        if count < points.rows:
            rows = np.sort(np.argsort(gaps, kind="stable")[: int(count)])
            clusters, scores, labels, own = clusters[rows], scores[rows], labels[rows], own[rows]
        scores -= units[rows, None] * prices[clusters]
        # A row's present cluster is always among its choices.
        at_home = clusters == labels[:, None]
        slots = np.where(at_home.any(axis=1), at_home.argmax(axis=1), clusters.shape[1] - 1)
        present = np.arange(len(rows)), slots
        clusters[present], scores[present] = labels, own
        after, before = np.empty((2, len(rows)), np.int64)
        heads = np.full(room.k, -1)
        movers = Movers(units[rows], clusters, scores, slots, slots.copy(), after, before, heads)
        return rows, movers, loss


def _typical_loss(gaps: Floats, costs: Floats, rows: int) -> float:
    """Returns the gap to a second cluster that this many rows are within."""
    telling = gaps[(gaps > 1e-9 * costs.mean()) & (gaps < np.inf)]
    if not len(telling):
        return float(costs.mean()) or 1.0
    rank = min(rows, len(telling) // 3)
    return float(np.partition(telling, rank)[rank])


def packing_bytes(rows: int, k: int, row_bytes: int) -> int:
    """Returns an estimate of the most memory that a `Packing` and its relaxation take."""
    parcels = parcel_count(rows, k)
    relaxation = transport_bytes(parcels, k) + parcels * (40 + 6 * row_bytes // 5)
    return relaxation + rows * (100 + 28 * min(WIDE.choices, k))
