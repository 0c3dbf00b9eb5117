"""A part is a range of a job's runs, which any worker can execute."""

import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kmeansd.base.errors import NoPacking
from kmeansd.engine.algorithms.clustering import Clustering
from kmeansd.engine.job.choosing_k.choice import KChoice, choose_k
from kmeansd.engine.job.footprint import runs_side_by_side
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.run import execute_run
from kmeansd.engine.job.stats import RunStats
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.runtime.blas import single_threaded_blas
from kmeansd.engine.runtime.control import Control

# If no packing is found at the chosen k, the choice is made again from this many times that k.
GROWTH_TO_PACK = 1.03


@dataclass
class PartResult:
    """The figures of a part's runs, and the centers of the best of them."""

    runs: list[RunStats] = field(default_factory=list)
    centers: Floats | None = None  # (k, columns), encoded
    # The best run's clustering. It is not stored, but where it is at hand it saves a labelling.
    clustering: Clustering | None = None
    # This is not stored either, since a job that chooses its k has a single part.
    k_choice: KChoice | None = None
    # Why each run that found no packing failed, by its number. A job with loads has one part too.
    unpacked: dict[int, NoPacking] = field(default_factory=dict)

    @property
    def best_objective(self) -> float | None:
        return min((stats.objective for stats in self.runs), default=None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "runs_done": len(self.runs),
            "best_objective": self.best_objective,
            "figures": [vars(stats) for stats in sorted(self.runs, key=lambda stats: stats.run)],
            "centers": None if self.centers is None else self.centers.tolist(),
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "PartResult":
        centers = None if record["centers"] is None else np.array(record["centers"], np.float64)
        return cls([RunStats(**stats) for stats in record["figures"]], centers)


def run_part(prepared: PreparedData, runs: range, control: Control) -> PartResult:
    """Executes the runs with these numbers, after choosing k if the job calls for that.

    Once the time budget is spent no further run begins, except the job's first. It raises
    `NoPacking` if no run finds one, unless it may choose a larger k.
    """
    while not (part := _try_part(prepared, runs, control)).runs and part.unpacked:
        options = prepared.options
        if part.k_choice is None or part.k_choice.k >= options.k_max:
            raise part.unpacked[max(part.unpacked)]
        larger = min(math.ceil(part.k_choice.k * GROWTH_TO_PACK), options.k_max)
        prepared = prepared.with_options(replace(options, k_min=larger))
    return part


def _try_part(prepared: PreparedData, runs: range, control: Control) -> PartResult:
    part = _RunningPart(prepared, control)
    if prepared.options.chooses_k:
        part.choose_k()
    side_by_side = len(runs) >= control.threads and runs_side_by_side(
        part.prepared.options, *prepared.data.points.shape
    )

    def run(number: int) -> None:
        if number == 0 or not control.out_of_time():
            part.run(number, 1 if side_by_side else control.threads)

    with single_threaded_blas():
        control.share(control.threads if side_by_side else 1).map(run, runs)
    return part.result


class _RunningPart:
    """Gathers the results and the progress of runs that may be side by side."""

    def __init__(self, prepared: PreparedData, control: Control) -> None:
        self.result = PartResult()
        self.prepared, self._control = prepared, control
        self._best_rank: tuple[float, int] | None = None
        self._under_way: dict[int, float] = {}
        self._lock = threading.Lock()

    def choose_k(self) -> None:
        """Chooses k and fixes the part's options at it. This counts as half of the first run's
        progress.
        """
        control = self._control.share(
            self._control.threads, lambda done: self._advance(0, done / 2)
        )
        with single_threaded_blas():
            self.result.k_choice = choice = choose_k(self.prepared, control)
        self.prepared = self.prepared.at_k(choice.k)

    def run(self, number: int, threads: int) -> None:
        """Executes one run, records its figures, and keeps the best clustering so far."""
        options = self.prepared.options
        control = self._control.share(threads, lambda fraction: self._advance(number, fraction))
        try:
            clustering, stats = execute_run(self.prepared, options.runs[number], control)
        except NoPacking as error:
            self.result.unpacked[number] = error.with_traceback(None)  # That holds arrays.
            return
        rank = stats.rank(options.select_by)
        with self._lock:
            self._under_way.pop(number, None)
            self.result.runs.append(stats)
            if self._best_rank is None or rank < self._best_rank:
                self._best_rank = rank
                self.result.centers, self.result.clustering = clustering.centers, clustering
            self._report()

    def _advance(self, number: int, fraction: float) -> None:
        """Reports that this fraction of a run is done."""
        with self._lock:
            self._under_way[number] = min(max(fraction, self._under_way.get(number, 0)), 0.99)
            self._report()

    def _report(self) -> None:
        if self._control.on_progress:
            # Runs that are under way must not add up to look like a finished one.
            done = len(self.result.runs) + max(self._under_way.values(), default=0)
            self._control.on_progress(done, self.result.best_objective)
