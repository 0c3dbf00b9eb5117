"""The state that seedings by distance, such as k-means++, keep while they choose centers."""

from collections.abc import Iterator
from functools import partial, singledispatch
from typing import NamedTuple

import numpy as np

from kmeansd.engine.assignment.layout import new_centers, new_scratch, new_strips
from kmeansd.engine.assignment.sparse import CenterTable
from kmeansd.engine.assignment.strategy import worth_packing
from kmeansd.engine.kernels.scores import NORM_LIMIT
from kmeansd.engine.kernels.seeding import Nearness, offer_centers, pick_by_mass, screen_centers
from kmeansd.engine.kernels.simd import LANES, STRIP
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import greatest_row
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints, aligned

# On rows this wide and this many, a pass for a few candidates would mostly wait for memory.
WIDE_COLUMNS = 64
CACHED_CELLS = 1 << 20
MAX_SCREENED = 128  # candidates in one pass, each of which takes a bit for every row
BOUND_ROUNDING = 1 + 1e-5  # A strip's bound is summed in float32.


class Seeding:
    """The centers chosen so far, and each row's squared distance to the nearest of them.

    This class works on rows of any kind. `start_seeding` picks a faster subclass where there is
    one.
    """

    def __init__(self, points: PointSet) -> None:
        self.points = points
        self.squared: Floats = np.full(points.rows, np.inf)  # (rows,)
        self._chosen: list[Floats] = []

    @property
    def centers(self) -> Floats:
        return np.array(self._chosen, np.float64).reshape(-1, self.points.columns)

    def add(self, centers: Floats) -> None:
        """Adds one center, or a matrix of them, and updates the rows' squared distances."""
        centers = np.atleast_2d(centers)
        self._accept(centers)
        self._chosen.extend(centers)

    def add_farthest(self, k: int) -> Floats:
        """Adds the row farthest from the centers until there are k, and returns them all."""
        while len(self._chosen) < k:
            self.add(self.points.take(greatest_row(self.points, self.squared)))
        return self.centers

    def add_greedily(self, rng: np.random.Generator, k: int, trials: int) -> Floats:
        """Adds centers by greedy k-means++ until there are k of them, and returns them all.

        Each is the one of `trials` drawn rows that lowers the SSE most.
        """
        while len(self._chosen) < k:
            drawn = self.points.take(self.draw(rng, trials))
            self.add(drawn[_first_best(self.gains(drawn)) if trials > 1 else 0])
        return self.centers

    def gains(self, candidates: Floats) -> Floats:
        """Returns how much each candidate would lower the weighted SSE, if it alone were added."""
        falls = (self.squared - self.points.squared_distances(each) for each in candidates)
        return np.array([self.points.weigh(np.maximum(fall, 0)).sum() for fall in falls])

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        """Returns `count` row numbers, drawn in proportion to weight times squared distance."""
        return self.points.draw(rng, count, self.squared)

    def _accept(self, centers: Floats) -> None:
        """Lowers each row's entry in `squared` where one of these new centers is nearer."""
        for center in centers:
            np.minimum(self.squared, self.points.squared_distances(center), out=self.squared)


def _first_best(gains: Floats) -> int:
    """Returns the index of the first gain that equals the greatest, to within rounding.

    Such ties do occur. If two candidate rows would each win just itself and the other, and they
    weigh the same, they gain the same.
    """
    return int(np.argmax(gains >= gains.max() * (1 - 1e-12)))


@singledispatch
def start_seeding(points: PointSet) -> Seeding:
    """Returns a `Seeding` with no centers yet, of the class that is fastest for these rows."""
    return Seeding(points)


class _Screened(NamedTuple):
    """Candidate centers, with what their scores say of them. It stays true as centers are added."""

    centers: Floats  # (candidates, columns)
    hopeful: Ints  # (candidates, strips): a bit mask of the rows that each may serve
    bounds: Floats  # (candidates,): the most that each can gain


@start_seeding.register(DensePoints)
class _DenseSeeding(Seeding):
    """A seeding of dense rows, which measures only those that scores say a new center may serve."""

    def __init__(self, points: DensePoints) -> None:
        super().__init__(points)
        self._rows = points.kernel_rows
        self._strips = new_strips(points, 2 if worth_packing(points.columns) else 1)
        ceilings = aligned(self._strips.squares.shape, np.float32, np.inf)
        ceilings[points.rows :] = -np.inf  # so that the padding adds nothing to a bound
        self._nearness = Nearness(self.squared, ceilings, np.zeros(len(self._strips.radii)))

    def add_greedily(self, rng: np.random.Generator, k: int, trials: int) -> Floats:
        """Adds centers as `Seeding.add_greedily` does, but draws and screens for several at once.

        A row that was drawn for a later step is kept with a chance of its squared distance now over
        its squared distance when it was drawn. By rejection sampling, that makes it a fair draw at
        that step.
        """
        if trials > MAX_SCREENED:
            return super().add_greedily(rng, k, trials)
        while len(self._chosen) < k:
            drawn = self.draw(rng, trials * self._steps_ahead(k, trials))
            floors = self.squared[drawn]
            floors[trials:] *= rng.random(len(drawn) - trials)
            screened = self._screen(self.points.take(drawn), bounded=trials > 1)
            waiting = np.arange(len(drawn))
            while len(waiting) >= trials:
                best = self._best_of(screened, waiting[:trials])
                self._offer(screened, best, accept=True)
                self._chosen.append(screened.centers[best].copy())
                waiting = waiting[trials:]
                waiting = waiting[self.squared[drawn[waiting]] > floors[waiting]]
        return self.centers

    def gains(self, candidates: Floats) -> Floats:
        return np.array(
            [
                self._offer(screened, index, accept=False)
                for screened in self._screen_in_turn(candidates)
                for index in range(len(screened.centers))
            ]
        )

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        picks = np.empty(count, np.int64)
        ends = np.cumsum(self._nearness.masses)
        pick_by_mass(self._rows, self._nearness, ends, rng.random(count), picks)
        return picks

    def _steps_ahead(self, k: int, trials: int) -> int:
        """Returns for how many centers to draw candidates at once.

        It is small beside the number of centers so far, so that few draws are rejected.
        """
        chosen, points = len(self._chosen), self.points
        if points.columns < WIDE_COLUMNS or points.rows * points.columns < CACHED_CELLS:
            return 1
        return max(1, min(chosen // 8, MAX_SCREENED // trials, k - chosen))

    def _best_of(self, screened: _Screened, tried: Ints) -> int:
        """Returns the one of `tried`, which are indices into `screened`, that gains most.

        A candidate is measured only if its bound reaches the best gain so far.
        """
        if len(tried) == 1:
            return int(tried[0])
        bounds, gains, best = screened.bounds[tried], np.zeros(len(tried)), 0.0
        for index in (-bounds).argsort().tolist():
            if bounds[index] < best:
                break
            gains[index] = self._offer(screened, int(tried[index]), accept=False)
            best = max(best, gains[index])
        return int(tried[_first_best(gains)])

    def _accept(self, centers: Floats) -> None:
        for screened in self._screen_in_turn(centers):
            self._offer(screened, 0, accept=True, count=len(screened.centers))

    def _screen_in_turn(self, centers: Floats) -> Iterator[_Screened]:
        """Yields the centers screened, without bounds, at most MAX_SCREENED at a time."""
        for start in range(0, len(centers), MAX_SCREENED):
            yield self._screen(centers[start : start + MAX_SCREENED], bounded=False)

    def _screen(self, centers: Floats, bounded: bool) -> _Screened:
        """Scores all rows against the candidates, to find the rows that each may serve.

        If `bounded`, it also bounds each one's gain. Otherwise the result's `bounds` is empty.
        """
        rows, strips, nearness = self._rows, self._strips, self._nearness
        offered, count = new_centers(centers, strips), len(centers)
        hopeful = np.empty((count, len(strips.radii)), np.uint32)

        def screen(start: int, stop: int) -> Floats:
            bounds, scratch = np.zeros(count * bounded), new_scratch(count)
            screen_centers(rows, strips, nearness, offered, scratch, hopeful, bounds, start, stop)
            return bounds

        work = STRIP * (rows.columns + 2) * (count + 4) // 16
        pieces = self.points.control.map_ranges(screen, len(strips.radii), work)
        bounds = sum(pieces[1:], pieces[0]) * (BOUND_ROUNDING / strips.scale**2)
        if bounded:
            bounds[offered.norms > NORM_LIMIT] = np.inf
        return _Screened(offered.exact, hopeful, bounds)

    def _offer(self, screened: _Screened, first: int, accept: bool, count: int = 1) -> float:
        """Returns the summed gains of the `count` screened candidates from `first` on.

        With `accept`, it lowers the rows' squared distances to include them instead, and returns 0.
        """
        arrays = self._rows, self._strips, self._nearness, screened.centers, screened.hopeful
        offer = partial(offer_centers, *arrays, (first, first + count), accept)
        # A new center serves about as many rows as each of those before it.
        work = STRIP * (self.points.columns + LANES) * count // (len(self._chosen) + 1)
        return sum(self.points.control.map_ranges(offer, len(self._strips.radii), work))


@start_seeding.register(SparsePoints)
class _SparseSeeding(Seeding):
    """A seeding of sparse rows, which measures the gains of LANES candidates in one pass."""

    points: SparsePoints

    def gains(self, candidates: Floats) -> Floats:
        gains = []
        for start in range(0, len(candidates), LANES):
            falls = CenterTable(self.points, candidates[start : start + LANES]).squared_distances()
            np.maximum(np.subtract(self.squared, falls, out=falls), 0, out=falls)
            gains.append(self.points.weigh(falls).sum(axis=1))
        return np.concatenate(gains)
