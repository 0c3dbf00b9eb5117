"""Divides a job's runs among parts, by its shape alone, so that all machines agree on them."""

from kmeansd.engine.algorithms import ALGORITHMS
from kmeansd.engine.inits import INITS
from kmeansd.engine.job.footprint import footprint
from kmeansd.engine.job.options import GIVEN, Candidate, Options
from kmeansd.engine.measures import MEASURES

SHORTEST_PART_SECONDS = 0.15
LONGEST_PART_SECONDS = 2.0
PARTS_WANTED = 32


def split_into_parts(
    options: Options, rows: int, columns: int, stored_cells: int | None = None
) -> list[range]:
    """Returns ranges of the job's run numbers that each take about as long.

    `stored_cells` is given for sparse rows only.
    """
    # Each part would have to choose k again, and a packing cannot be had again from its centers.
    if options.chooses_k or options.load_limits:
        return [range(options.runs_total)]
    job = footprint(options, rows, columns, stored_cells)
    costs = {
        each: _seconds(options, each, rows, job.pass_columns())
        for each in {run.candidate for run in options.runs}
    }
    seconds = [costs[run.candidate] for run in options.runs]
    target = min(max(sum(seconds) / PARTS_WANTED, SHORTEST_PART_SECONDS), LONGEST_PART_SECONDS)
    target = max(target, sum(seconds) / job.most_parts())
    parts, start, filled = [], 0, 0.0
    for stop, cost in enumerate(seconds, 1):
        filled += cost
        if filled >= target or stop == len(seconds):
            parts.append(range(start, stop))
            start, filled = stop, 0.0
    return parts


def _seconds(options: Options, candidate: Candidate, rows: int, columns: int) -> float:
    """Returns a rough estimate of the time of one of the candidate's runs."""
    k, init, algorithm = candidate
    lloyd = 5e-4 + 3e-10 * rows * (columns + 8) * (k + 20)
    refinement = options.search_of(init, columns).lloyd_runs(k)
    seconds = lloyd * (refinement + ALGORITHMS[algorithm].lloyd_runs)
    if options.size_limits:
        seconds += 10 * lloyd
    if init != GIVEN and INITS[init].growth == "quadratic":
        seconds += 1e-9 * rows * rows * (columns + k)
    return seconds + sum(2e-10 * MEASURES[name].cost(rows, columns, k) for name in options.measures)
