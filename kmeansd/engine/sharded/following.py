"""Does on shards what `job/following.py` does in memory."""

import operator
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms.clustering import Stopping
from kmeansd.engine.codebook import Codebook
from kmeansd.engine.following.earlier import Earlier
from kmeansd.engine.following.numbering import Flows, flows_between, settled_order
from kmeansd.engine.job.following import Contest, ended_alike, starts_from
from kmeansd.engine.job.outcome import codebook_of
from kmeansd.engine.job.parts import PartResult
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.stats import RunStats
from kmeansd.engine.points.data import Data
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.sharded.journal import Journal
from kmeansd.engine.sharded.runs import Part, Start, run_from
from kmeansd.engine.sharded.sampling import Totals
from kmeansd.engine.sharded.shards import HeldShard, Shards


class Winner(NamedTuple):
    """The run that has won, with its clusters numbered after the earlier ones."""

    centers: Floats
    totals: Totals
    contest: Contest
    flows: Flows


def follow_on_shards(
    shards: Shards,
    sample: PreparedData,
    earlier: Earlier,
    fresh: tuple[RunStats, Floats, Totals],
    rows: int,
    journal: Journal,
    control: Control,
) -> Winner:
    """Sets a run from the earlier centers against the best fresh one, and numbers the winner.

    `fresh` has that run's figures, centers and totals, and `rows` is the number of all rows.
    """
    options, (stats, centers, totals) = sample.options, fresh
    run, moved = options.runs[stats.run], None

    def from_earlier() -> Part:
        starts = starts_from(earlier, sample, run, control)
        execute = partial(run_from, shards, sample, stats, journal=journal, control=control)
        if (rows, len(centers)) == (earlier.sizes.sum(), earlier.k):
            unmoved = execute(Start(starts[0], True, options.runs_total, Stopping(0)))
            if ended_alike(earlier, unmoved.result["best_objective"], rows):
                unmoved.result["figures"][0]["converged"] = earlier.converged
                return unmoved
        numbered = enumerate(starts, options.runs_total + 1)
        ended = [execute(Start(each, True, n, options.stopping)) for n, each in numbered]
        return min(ended, key=lambda part: part.result["best_objective"])

    if len(centers) == run.candidate.k:  # Else the distinct rows are too few.
        part = journal.once("follows", Part, from_earlier)
        moved = PartResult.from_dict(part.result)
    contest = Contest(stats, moved.runs[0] if moved else None, options.min_gain, options.select_by)
    if moved and contest.winner is not stats:
        assert moved.centers is not None and part.weights is not None and part.errors is not None
        centers, totals = moved.centers, Totals(part.weights, part.errors)

    def flows_under(order: Ints) -> Flows:
        function = partial(_flows, earlier=earlier, now=codebook_of(sample, stats, centers[order]))
        return reduce(operator.add, shards.map(function, control))

    order, flows = settled_order(flows_under, np.zeros(len(centers), int))
    totals = Totals(totals.weights[order], totals.errors[order])
    return Winner(centers[order], totals, contest, flows)


def _flows(held: HeldShard, earlier: Earlier, now: Codebook) -> Flows:
    """Counts one shard's rows by their earlier label and their new one."""
    rows, control = held.rows, held.control
    before = earlier.rows_as_before(Data(rows.points))
    old = earlier.codebook.predict(before, replace(rows.cell_names, columns=None), control)[0]
    new = now.predict(rows.points, rows.cell_names, control)[0]
    return flows_between(old, new, (earlier.k, len(now.centers)))
