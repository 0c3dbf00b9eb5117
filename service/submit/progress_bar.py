"""Shows a job's progress on standard error, when that is a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from kmeansd_client import Progress


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Yields an `on_progress` callback that draws a bar. The bar is erased afterwards."""
    console = Console(stderr=True)
    with bars.Progress(
        bars.TextColumn("{task.description:<10}"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TextColumn("{task.fields[note]}"),
        bars.TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    ) as bar:

        def show(progress: Progress) -> None:
            stage, fraction, note = _describe(progress)
            if [task.description for task in bar.tasks] != [stage]:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=None if fraction is None else 1, note=note)
            bar.update(bar.task_ids[0], completed=fraction, note=note)

        yield show


def _describe(progress: Progress) -> tuple[str, float | None, str]:
    """Returns the stage's name, the share of it that is done (None if unknown), and a note."""
    if progress.stage == "uploading":
        return (
            ("Uploading", progress.fraction, "") if progress.fraction < 1 else ("Reading", None, "")
        )
    if progress.job is None or progress.stage == "queued":
        return progress.stage.capitalize(), None, ""
    runs = "{runs_done:,.0f} of {runs_total:,} runs".format_map(progress.job.progress)
    return "Clustering", progress.fraction, runs
