"""A part of a job on shards: its runs on the sample, and the best of them on all rows."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kmeansd.base.notices import warning
from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.job.options import GIVEN
from kmeansd.engine.job.parts import PartResult, run_part
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.run import measure
from kmeansd.engine.job.stats import RunStats
from kmeansd.engine.measures import Partition
from kmeansd.engine.runtime.arrays import Floats, lexicographic_order
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.sharded.journal import Journal
from kmeansd.engine.sharded.lloyd import sharded_lloyd
from kmeansd.engine.sharded.sampling import Totals, cluster_totals
from kmeansd.engine.sharded.shards import Shards


class Part(NamedTuple):
    """A part as the journal holds it: a `PartResult` as a dict, and each cluster's weight and SSE.

    The last two are None until the part's best run has been continued on all rows.
    """

    result: dict[str, Any]
    weights: Floats | None = None
    errors: Floats | None = None


class Start(NamedTuple):
    """How the passes of one run over all rows begin."""

    centers: Floats
    given: bool  # whether they were not found on the sample, and so keep their order
    number: int  # by which the journal and the shards tell these passes from others
    stopping: Stopping


def run_part_on_shards(
    shards: Shards, sample: PreparedData, runs: range, journal: Journal, control: Control
) -> Part | None:
    """Executes the runs on the sample, continues the best on all rows, and returns the part.

    It skips what the journal already holds. Returns None if the time budget let no run begin.
    """
    name = f"runs-{runs.start}"
    part = journal.read(name, Part)
    if part is None:
        result = run_part(sample, runs, control.quiet())
        if not result.runs:
            return None
        journal.write(name, part := Part(result.to_dict()))
    if part.weights is None:
        part = _on_all_rows(shards, sample, PartResult.from_dict(part.result), journal, control)
        journal.write(name, part)
    return part


def _on_all_rows(
    shards: Shards, sample: PreparedData, part: PartResult, journal: Journal, control: Control
) -> Part:
    """Continues the part's best run on all rows, and gives it the figures of all rows."""
    options = sample.options
    stats = min(part.runs, key=lambda stats: stats.rank(options.select_by))
    candidate = options.runs[stats.run].candidate
    objective, given = options.algorithm_of(candidate).objective, candidate.init == GIVEN
    centers = sample.given_centers("initial_centers", objective) if given else part.centers
    assert centers is not None
    start = Start(centers, given, stats.run, options.stopping)
    ended, part.centers, totals = _continued(shards, sample, stats, start, journal, control)
    part.runs[part.runs.index(stats)] = ended
    return Part(part.to_dict(), *totals)


def run_from(
    shards: Shards,
    sample: PreparedData,
    like: RunStats,
    start: Start,
    journal: Journal,
    control: Control,
) -> Part:
    """Makes one more run on all rows, by the algorithm of the run `like`."""
    stats = replace(like, init_seconds=0.0, seconds=0.0, metrics={})
    ended, centers, totals = _continued(shards, sample, stats, start, journal, control)
    return Part(PartResult([ended], centers).to_dict(), *totals)


def _continued(
    shards: Shards,
    sample: PreparedData,
    stats: RunStats,
    start: Start,
    journal: Journal,
    control: Control,
) -> tuple[RunStats, Floats, Totals]:
    """Makes Lloyd's passes, and returns the run's figures, centers and totals over all rows."""
    options, started = sample.options, time.perf_counter()
    objective = options.algorithm_of(options.runs[stats.run].candidate).objective
    encoder, (centers, given, number, stopping) = sample.encoder(objective), start
    ended, converged = sharded_lloyd(shards, encoder, centers, stopping, number, journal, control)
    totals = cluster_totals(shards, encoder, ended.centers, control.quiet())
    order = np.arange(len(centers)) if given else lexicographic_order(ended.centers)
    centers, sse = ended.centers[order], float(totals.errors.sum())
    initial_sse = ended.initial_sse if given else stats.initial_sse
    stats = replace(
        _measured_again(stats, sample, centers, control.quiet()),
        sse=sse,
        objective=sse / 2 if objective.unit_length else sse,
        initial_sse=initial_sse if ended.iterations else sse,
        iterations=ended.iterations,
        converged=converged,
        seconds=stats.seconds + time.perf_counter() - started,
    )
    return stats, centers, Totals(totals.weights[order], totals.errors[order])


def _measured_again(
    stats: RunStats, sample: PreparedData, centers: Floats, control: Control
) -> RunStats:
    """Returns the run's figures with its measures taken again, on the sample, at the final centers.

    The measure that chose this run keeps the value that it won by.
    """
    options = sample.options
    objective = options.algorithm_of(options.runs[stats.run].candidate).objective
    points = sample.points(objective, control)
    found = objective.label(points, centers)
    truth = sample.given_centers("true_centers", objective)
    partition = Partition(points, centers, found.labels, found.squared, None, truth)
    chosen_by = {name: value for name, value in stats.metrics.items() if name == options.select_by}
    metrics = measure(partition, options) | chosen_by
    warnings = stats.warnings if options.init else partition.warnings
    if options.measures:  # One warning for them all replaces the silhouette's own.
        message = f"Estimated from a weighted sample of the rows: {', '.join(options.measures)}."
        warnings = [each for each in warnings if each["code"] != "sampled_measure"]
        warnings.append(warning("sampled_measure", message))
    return replace(stats, metrics=metrics, warnings=warnings)
