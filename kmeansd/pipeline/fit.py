"""Carries out a plan, on rows in memory or on shards."""

import time
from collections.abc import Callable
from typing import NamedTuple

from kmeansd import engine
from kmeansd.engine.sharded import (
    InputStatistics,
    Journal,
    ShardedJob,
    ShardLabels,
    Shards,
    WeightedSample,
)
from kmeansd.pipeline.plan import Plan
from kmeansd.pipeline.rows import Rows


def checked_data(plan: Plan, rows: Rows, control: engine.Control) -> engine.PreparedData:
    """Returns the rows prepared for the plan's runs, or raises Invalid if a run would."""
    prepared = engine.PreparedData(rows.data, plan.options, control, rows.cell_names)
    prepared.check()
    return prepared


def fit_rows(plan: Plan, rows: Rows, control: engine.Control) -> engine.Outcome:
    """Makes all of the plan's runs in this process, and returns the outcome.

    Workers make the same runs, but divided into parts.
    """
    prepared = checked_data(plan, rows, control)
    part = engine.run_part(prepared, range(plan.options.runs_total), control)
    return engine.finish_following(prepared, [part], plan.earlier, control)


class ShardedOutcome(NamedTuple):
    """The outcome of a job on shards. It has a sample of the rows, and never all of them."""

    outcome: engine.Outcome  # whose labels and distances are those of the sample
    sample: WeightedSample  # for the profile and the plots
    statistics: InputStatistics
    loaded_at: float  # when the first pass ended, by `time.perf_counter`


def fit_shards(
    plan: Plan,
    shards: Shards,
    control: engine.Control,
    journal: Journal | None = None,
    keep: Callable[[ShardLabels], None] | None = None,
) -> ShardedOutcome:
    """Clusters the shards, resuming from any progress that `journal` holds.

    The labels of all rows are not returned. Instead `keep`, if given, is called with each shard's
    labels in turn.
    """
    job = ShardedJob(shards, plan.options, journal or Journal(), control)
    statistics = job.gather_statistics(plan.size.shape)
    loaded_at = time.perf_counter()
    return ShardedOutcome(*job.cluster(statistics, keep, plan.earlier), statistics, loaded_at)
