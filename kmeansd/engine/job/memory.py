"""The memory that a job will take, roughly, from its shape alone."""

from kmeansd.base.resources import available_threads
from kmeansd.engine.job.footprint import footprint
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.splitting import runs_side_by_side


def estimate_memory(
    options: Options,
    rows: int,
    columns: int,
    itemsize: int,
    weighted: bool = False,
    stored_cells: int | None = None,
) -> int:
    """The bytes that a job adds to a worker at its peak. `stored_cells` is for sparse rows."""
    job = footprint(options, rows, columns, stored_cells, itemsize, weighted)
    if options.searches_k:
        likely = options.at_k(options.planned_k)
        clustering = estimate_memory(likely, rows, columns, itemsize, weighted, stored_cells)
        return job.choosing_k_bytes() + clustering
    side_by_side = runs_side_by_side(options, rows, columns)
    runs = min(available_threads(), options.runs_total) if side_by_side else 1
    return sum(form.held_bytes() + runs * form.run_bytes() for form in job.forms())
