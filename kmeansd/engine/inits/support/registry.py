"""The registry of inits. An init is one function, which is registered here with its facts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np

from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.points.dense import DensePoints, as_kind
from kmeansd.engine.points.point_set import PointSet, RowKind
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.options import IN_MEMORY, Support

Function = TypeVar("Function", bound=Callable[..., Floats])


@dataclass(frozen=True)
class InitOption:
    """A number that a caller may set in `init_options`."""

    name: str
    type: type[int] | type[float]
    default: float | None  # None: the method derives it from the data
    summary: str
    minimum: float = 0
    maximum: float | None = None


@dataclass(frozen=True, kw_only=True)
class Init:
    """A way to choose initial centers, with the facts that plans, docs and the API need.

    `function(points, k, rng, **options)` returns up to k centers. Call it through `centers`.
    """

    name: str
    function: Callable[..., Floats]
    family: str
    source: str
    summary: str
    complexity: str
    deterministic: bool
    takes: RowKind = DensePoints  # It is given a dense copy of any other rows.
    support: Support = IN_MEMORY
    default_repeats: int = 10  # A deterministic init runs once, whatever this is.
    order_invariant: bool = False  # whether its centers are the same in any order of the rows
    weights: bool = True  # whether it accepts weighted rows
    growth: Literal["linear", "loglinear", "quadratic"] = "linear"  # of its time, with the rows
    max_rows: int | None = None
    alternative: str | None = None  # a linear init to suggest past `max_rows`
    recommended: str | None = None  # the situation that it suits
    compiled: bool = False  # whether it has a kernel of its own, which must be warmed up
    # Peak bytes beside the matrix, from rows and columns. The default is what `Seeding` takes.
    memory: Callable[[int, int], int] = lambda rows, columns: rows * (4 * columns + 48)
    # How many centers it holds at once, from k and the given options. They are counted for sparse
    # rows, which dense centers can outweigh.
    centers_held: Callable[[int, Mapping[str, Any]], int] = lambda k, options: k
    # From rows and k: how many sparse rows it holds copies of at once.
    sparse_rows_held: Callable[[int, int], int] = lambda rows, k: 0
    # The search that comes with this init may double a run's memory, but adds at most this much.
    search_bytes: int = 0
    options: Sequence[InitOption] = ()

    def centers(
        self,
        points: PointSet,
        k: int,
        rng: np.random.Generator,
        options: Mapping[str, Any] | None = None,
    ) -> Floats:
        """Returns exactly k centers. If the method finds fewer, maximin supplies the rest.

        Options that are not given take their defaults, and those of other inits are ignored.
        """
        given = options or {}
        values = {option.name: given.get(option.name, option.default) for option in self.options}
        points = as_kind(points, self.takes)
        centers = np.array(self.function(points, k, rng, **values), np.float64, order="C")
        if len(centers) == k:
            return centers
        seeding = start_seeding(points)
        for center in centers:
            seeding.add(center)
        return seeding.add_farthest(k)


INITS: dict[str, Init] = {}


def register(name: str, **facts: Any) -> Callable[[Function], Function]:
    """Returns a decorator that enters a function in INITS. `facts` are the fields of `Init`."""

    def add(function: Function) -> Function:
        INITS[name] = Init(name=name, function=function, **facts)
        return function

    return add
