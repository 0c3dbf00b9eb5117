"""Sets up the threads, time budget and progress bar of a fit in the caller's own process."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

from kmeansd import engine
from kmeansd.base.resources import available_threads
from kmeansd.engine.job.fields import read_value
from kmeansd.options.kinds import Integer

default_threads = cache(available_threads)


@contextmanager
def controlled(
    options: engine.Options, threads: int | None, progress: bool
) -> Iterator[engine.Control]:
    """Yields the `Control` for one fit. With `progress`, a bar is shown during the `with` block."""
    budget = options.time_budget_seconds
    control = engine.Control(
        default_threads() if threads is None else read_value("threads", Integer(1, 1024), threads),
        deadline=None if budget is None else time.time() + budget,
    )
    with _progress_bar(options.runs_total, progress) as control.on_progress:
        yield control


@contextmanager
def _progress_bar(runs: int, shown: bool) -> Iterator[Callable[[float, float | None], None] | None]:
    """Shows a bar on standard error, and yields the function that moves it.

    Unless `shown`, it only yields None.
    """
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
