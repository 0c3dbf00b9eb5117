"""A job that runs here and now, with no queue and no store."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypedDict

import numpy as np

from kmeansd import engine
from kmeansd.base.notices import Notice
from kmeansd.base.resources import available_threads
from kmeansd.engine.job.fields import read_value
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.options.kinds import Integer

default_threads = cache(available_threads)


class Origin(TypedDict):
    """What a result remembers of its input. It is saved and pickled under these names."""

    recipe: dict[str, Any] | None  # of a table, for `select_for_predict`
    select_by: str
    fingerprint: int | None  # None for rows that were never held whole


@dataclass(frozen=True)
class InputRows:
    """A caller's rows as numbers. `kept` has their places among `count`, if some were dropped."""

    points: Floats  # (kept rows, columns), dense or sparse
    columns: Sequence[str] | None = None
    kept: Ints | None = None
    count: int = 0
    warnings: Sequence[str] = ()

    @property
    def cell_names(self) -> engine.CellNames:
        return engine.CellNames(self.kept, self.columns)

    def for_every_row(self, values: np.ndarray, if_dropped: float) -> np.ndarray:
        if self.kept is None:
            return values
        every = np.full((self.count, *values.shape[1:]), if_dropped, values.dtype)
        every[self.kept] = values
        return every


@dataclass(frozen=True)
class LocalJob:
    rows: InputRows
    options: engine.Options
    weights: Floats | None  # (kept rows,)
    classes: Ints | None  # (kept rows,)
    # The rest is for a table.
    recipe: dict[str, Any] | None = None
    warnings: list[Notice] = field(default_factory=list)
    result_fields: dict[str, Any] = field(default_factory=dict)


def run_job(job: LocalJob, threads: int | None, progress: bool) -> engine.Outcome:
    data = engine.Data(job.rows.points, job.weights, job.classes)
    with controlled(job.options, threads, progress) as control:
        prepared = engine.PreparedData(data, job.options, control, job.rows.cell_names)
        prepared.check()
        part = engine.run_part(prepared, range(job.options.runs_total), control)
        return engine.finish(prepared, [part], control)


@contextmanager
def controlled(
    options: engine.Options, threads: int | None, progress: bool
) -> Iterator[engine.Control]:
    budget = options.time_budget_seconds
    control = engine.Control(
        default_threads() if threads is None else read_value("threads", Integer(1, 1024), threads),
        deadline=None if budget is None else time.time() + budget,
    )
    with _progress_bar(options.runs_total, progress) as control.on_progress:
        yield control


@contextmanager
def _progress_bar(runs: int, shown: bool) -> Iterator[Callable[[float, float | None], None] | None]:
    if not shown:
        yield None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        "k-means",
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        "{task.description}",
        console=Console(stderr=True),
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=runs)
        yield lambda done, best: bar.update(
            task, completed=done, description="" if best is None else f"best objective {best:.6g}"
        )
        bar.update(task, completed=runs)  # A search may end before its last run.
