"""Estimates a job's memory and time from its options and the shape of its rows."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from kmeansd.base.resources import available_threads
from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.assignment.packing import packing_bytes
from kmeansd.engine.assignment.strategy import SLACK_CELLS, worth_threads
from kmeansd.engine.assignment.transport import transport_bytes
from kmeansd.engine.inits import INITS
from kmeansd.engine.job.choosing_k.sample import sample_bytes
from kmeansd.engine.job.choosing_k.survey import MEASURED_ROWS
from kmeansd.engine.job.combinations import may_be_made_dense
from kmeansd.engine.job.options import Options
from kmeansd.engine.kernels.simd import LANES, STRIP
from kmeansd.engine.points.sparse import CELL_WORK

# For each cell of sparse rows' centers: the table, the sums, and a search's or the result's copies.
SPARSE_CENTER_BYTES = 64
# The worker that finishes a job reads every part's centers, which for sparse rows are wide.
PARTS_CENTER_CELLS = 1 << 22
# Up to this many cells, threads do better on a run each than on one run together.
SIDE_BY_SIDE_CELLS = 1 << 21


@dataclass(frozen=True)
class Footprint(ABC):
    """The cost of a job on rows of one shape and one kind of storage.

    What a method adds to it is declared with that method.
    """

    options: Options
    rows: int
    sent_columns: int
    itemsize: int
    weighted: bool

    @abstractmethod
    def held_bytes(self) -> int:
        """Returns the bytes that are held for as long as the job lasts."""

    @abstractmethod
    def run_bytes(self) -> int:
        """Returns the bytes that one run adds at its peak."""

    def choosing_k_bytes(self) -> int:
        """Returns the bytes that choosing k adds."""
        # Each k that is tried has its centers worked out at their full width, with their sums.
        k = min(self.k, max(self.options.k_min, self.rows // 2), MEASURED_ROWS)
        return sample_bytes(self.rows, self.columns, self._row_bytes()) + 40 * k * self.columns

    def _row_bytes(self) -> int:
        """Returns the size of an average row in double precision."""
        return 8 * self.columns

    def forms(self) -> list["Footprint"]:
        """Returns a footprint for each form in which the job may hold its rows at the same time."""
        return [self]

    def pass_columns(self) -> int:
        """Returns how many columns dense rows would have if a pass over them took as long."""
        return self.columns

    def most_parts(self) -> float:
        """Returns the most parts that the job may be split into."""
        return math.inf

    @property
    def columns(self) -> int:
        """The number of columns once the rows are encoded."""
        return self.options.encoded_columns(self.sent_columns)

    @property
    def k(self) -> int:
        """The largest k that the job may try."""
        return max(self.options.ks)

    def _encoded_copies(self) -> int:
        """Returns how many encoded copies of the rows are held.

        There is one for unit-length objectives and one for the others, but rows that need no
        scaling are used as they are.
        """
        unit_lengths = {objective.unit_length for objective in self.options.objectives}
        return len(unit_lengths) - (self.options.normalize == "none" and False in unit_lengths)

    def _subset_copies(self) -> int:
        """Returns how many copies are made of the rows that count, the inliers and a resample."""
        return self.weighted + self._inlier_copies() + bool(self.options.stability)

    def _inlier_copies(self) -> int:
        """Returns how many copies trimming makes: one for the search, and one for the algorithm."""
        return 2 * bool(self.options.outlier_fraction)

    def _algorithm_bytes(self, matrix: int) -> int:
        """Returns the most memory that one of its algorithms adds to rows of `matrix` bytes."""
        return max(ALGORITHMS[name].memory(self.rows, matrix) for name in self.options.algorithm)

    def _search_bytes(self, row_cells: int) -> int:
        searches = (self.options.search_of(name, self.columns) for name in self.options.starts)
        return max(search.memory(self.rows, self.columns, row_cells, self.k) for search in searches)


class DenseFootprint(Footprint):
    def held_bytes(self) -> int:
        matrices = (1 + self._encoded_copies() + self._subset_copies()) * self._matrix_bytes()
        if self.options.attributes:  # The rows as sent are a narrower matrix beside the encoded.
            sent = self.itemsize * self.rows * (self.sent_columns + 1)
            matrices = 2 * sent + (1 + self._inlier_copies()) * self._matrix_bytes()
        return matrices + (24 + 32 * self.weighted + 24 * self.options.has_loads) * self.rows

    def run_bytes(self) -> int:
        options, rows, columns, k = self.options, self.rows, self.columns, self.k
        bounds = 4 * min(SLACK_CELLS, math.ceil(rows / STRIP) * (k + STRIP))
        bounds *= 1 + max(options.search_of(name, columns).snapshots for name in options.starts)
        lloyd = rows * (4 * columns + 56) + bounds + self._algorithm_bytes(self._matrix_bytes())
        if options.size_limits:
            # Beside the solver: a step's labels and costs, and the rows that give the first prices.
            lloyd = max(lloyd, transport_bytes(rows, k) + 40 * rows + self._matrix_bytes() // 5)
        if options.load_limits:
            lloyd = max(lloyd, packing_bytes(rows, k, self._matrix_bytes() // rows))
        inits = [INITS[name] for name in options.init]
        start = max((init.memory(rows, columns) for init in inits), default=0)
        run = max(lloyd, start, self._search_bytes(columns)) + 160 * k * columns
        return run + min(run, max((init.search_bytes for init in inits), default=0))

    def _matrix_bytes(self) -> int:
        return (8 if self.options.attributes else self.itemsize) * self.rows * self.columns


@dataclass(frozen=True)
class SparseFootprint(Footprint):
    cells: int

    def held_bytes(self) -> int:
        # Encoded rows share their indices with those that were sent.
        encoded = self.itemsize * self.cells * self._encoded_copies()
        centers = min(PARTS_CENTER_CELLS, (self.options.runs_total - 1) * self.k * self.columns)
        return self._matrix_bytes() * (1 + self._subset_copies()) + encoded + 40 * centers

    def run_bytes(self) -> int:
        rows, k, inits = self.rows, self.k, [INITS[name] for name in self.options.init]
        drawn = max((init.centers_held(k, self.options.init_options) for init in inits), default=k)
        copied = sum(init.sparse_rows_held(rows, k) for init in inits)
        run = 160 * rows + SPARSE_CENTER_BYTES * (drawn + 2 * LANES) * self.columns
        run += self._algorithm_bytes(self._matrix_bytes()) + 12 * self.cells * copied // rows
        return max(run, self._search_bytes(self.cells // rows + 1))

    def choosing_k_bytes(self) -> int:
        return super().choosing_k_bytes() + 8 * min(self.rows, MEASURED_ROWS) ** 2

    def forms(self) -> list[Footprint]:
        dense = DenseFootprint(self.options, self.rows, self.sent_columns, 8, self.weighted)
        return [self, dense] if self._may_be_made_dense() else [self]

    def pass_columns(self) -> int:
        as_costly = 2 + CELL_WORK * (self.cells + self.k * self.columns) // self.rows
        return self.columns if self._may_be_made_dense() else min(self.columns, as_costly)

    def most_parts(self) -> float:
        return max(1, PARTS_CENTER_CELLS // (self.k * self.columns))

    def _row_bytes(self) -> int:
        return 16 * (self.cells // self.rows + 1)

    def _matrix_bytes(self) -> int:
        return (4 + self.itemsize) * self.cells

    def _may_be_made_dense(self) -> bool:
        return may_be_made_dense(self.options, self.rows, self.columns)


def footprint(
    options: Options,
    rows: int,
    columns: int,
    stored_cells: int | None,
    itemsize: int = 8,
    weighted: bool = False,
) -> Footprint:
    """Returns the footprint for these rows. `stored_cells` is None if they are dense."""
    if stored_cells is None:
        return DenseFootprint(options, rows, columns, itemsize, weighted)
    return SparseFootprint(options, rows, columns, itemsize, weighted, stored_cells)


def runs_side_by_side(options: Options, rows: int, columns: int) -> bool:
    """Returns whether each thread should take a run of its own, instead of all sharing one run."""
    columns = options.encoded_columns(columns)
    small = rows * (columns + 8) <= SIDE_BY_SIDE_CELLS
    return small and worth_threads(rows, columns, max(options.ks))


def estimate_memory(
    options: Options,
    rows: int,
    columns: int,
    itemsize: int,
    weighted: bool = False,
    stored_cells: int | None = None,
) -> int:
    """Returns roughly the bytes that a job adds to a worker at its peak.

    `stored_cells` is given for sparse rows only.
    """
    job = footprint(options, rows, columns, stored_cells, itemsize, weighted)
    if options.chooses_k:
        likely = options.at_k(options.planned_k)
        clustering = estimate_memory(likely, rows, columns, itemsize, weighted, stored_cells)
        return job.choosing_k_bytes() + clustering
    side_by_side = runs_side_by_side(options, rows, columns)
    runs = min(available_threads(), options.runs_total) if side_by_side else 1
    return sum(form.held_bytes() + runs * form.run_bytes() for form in job.forms())
