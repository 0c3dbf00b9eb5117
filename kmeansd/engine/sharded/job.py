"""A job on shards: statistics, a sample, the runs on that sample, Lloyd's passes, and labels."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.engine.following.earlier import Earlier
from kmeansd.engine.inits import INITS
from kmeansd.engine.job.choosing_k.choice import KChoice, choose_k
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.outcome import Outcome, best_run, codebook_of, finish
from kmeansd.engine.job.parts import PartResult
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.points.data import Data
from kmeansd.engine.points.duplicates import distinct_rows
from kmeansd.engine.runtime.blas import single_threaded_blas
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.sharded.following import follow_on_shards
from kmeansd.engine.sharded.journal import Journal
from kmeansd.engine.sharded.labelling import ShardLabels, label_rows
from kmeansd.engine.sharded.runs import Part, run_part_on_shards
from kmeansd.engine.sharded.sampling import Totals, WeightedSample, importance_sample, sample_size
from kmeansd.engine.sharded.shards import Shards
from kmeansd.engine.sharded.statistics import InputStatistics, statistics_of


def _prepare(
    sample: WeightedSample | InputStatistics,
    statistics: InputStatistics,
    options: Options,
    control: Control,
) -> PreparedData:
    """Prepares a sample for runs in memory, under the scaling of all rows and not its own."""
    scaling = statistics.scaling(options.normalize)
    return PreparedData(Data(sample.points, sample.weights), options, control, scaling=scaling)


class ShardedJob:
    """A job on shards. Call `gather_statistics` and then `cluster`.

    Both skip the work that the journal already holds, so another process can take the job over.
    """

    def __init__(
        self, shards: Shards, options: Options, journal: Journal, control: Control
    ) -> None:
        self._shards, self._options, self._journal = shards, options, journal
        report = control.on_progress or (lambda *_: None)
        # The closure must not hold `self`: a cycle would keep the shards after the job has ended.
        self._objectives = objectives = list[float]()
        # A run on the sample is only the start of one, and must not be reported as done.
        self._control = copy.copy(control).share(
            control.threads,
            lambda done: report(
                min(done, 0.999) * options.runs_total, min(objectives, default=None)
            ),
        )
        self._control.on_progress = None

    def gather_statistics(self, shape: tuple[int, int]) -> InputStatistics:
        """Makes the first pass, which checks the rows, measures the columns and draws a uniform
        sample.

        `shape` sets the sample's share of the rows, and its number of rows may be an estimate.
        """
        options, control = self._options, self._control.stage(0, 0.1)
        share = sample_size(options.planned_k, shape[1]) / shape[0]
        compute = partial(statistics_of, self._shards, options.normalize, share, control)
        statistics = self._journal.once("statistics", InputStatistics, compute)
        if (k := options.k_min if options.chooses_k else options.planned_k) > statistics.rows:
            raise Invalid(
                f"k is {k}, which is more than the number of rows, {statistics.rows}.", "/k"
            )
        return statistics

    def cluster(
        self,
        statistics: InputStatistics,
        keep: Callable[[ShardLabels], None] | None = None,
        earlier: Earlier | None = None,
    ) -> tuple[Outcome, WeightedSample]:
        """Clusters all rows. Returns the outcome, and a weighted sample for plots and the profile.

        The outcome's labels are those of the sample. `keep` is given each shard's labels in turn.
        `earlier` is the clustering that the job follows, if any.
        """
        with single_threaded_blas():
            choice = self._choose_k(statistics) if self._options.chooses_k else None
            options, control = self._options, self._control.quiet()
            for_runs = self._sample_for_runs(statistics)
            parts = self._run_parts(for_runs)
            results = [PartResult.from_dict(part.result) for part in parts]
            results[0].k_choice = choice

            winner, result = best_run(options, results)
            _, weights, errors = next(p for p, r in zip(parts, results, strict=True) if r is result)
            assert result.centers is not None and weights is not None and errors is not None
            centers, totals, won = result.centers, Totals(weights, errors), None
            if earlier:
                fresh, rows = (winner, centers, totals), statistics.rows
                won = follow_on_shards(
                    self._shards, for_runs, earlier, fresh, rows, self._journal, control
                )
                centers, totals = won.centers, won.totals
            codebook = codebook_of(for_runs, winner, centers)
            clusters, sample = label_rows(
                self._shards, codebook, totals, statistics, keep, self._control.stage(0.9, 1)
            )
            prepared = _prepare(sample, statistics, options, control)
            if not (earlier and won):
                return finish(prepared, results, control, clusters), sample
            winning = PartResult([won.contest.winner], centers)
            outcome = finish(prepared, results, control, clusters, winning)
            mean_weight = float(totals.weights.sum()) / statistics.rows
            reported = won.contest.reported_in(outcome.result, earlier, won.flows, mean_weight)
            return outcome._replace(result=reported), sample

    def _choose_k(self, statistics: InputStatistics) -> KChoice:
        """Chooses k on the uniform sample, and fixes the job's options at that k."""
        options, control = self._options, self._control.quiet()
        control.deadline = None  # A worker that goes on from the journal must come to the same k.
        uniform = _prepare(statistics, statistics, options, control)
        uniform.check()
        choice = choose_k(uniform, control)
        self._options = options.at_k(choice.k)
        return choice

    def _sample_for_runs(self, statistics: InputStatistics) -> PreparedData:
        """Returns the sample that inits and searches work on, drawn by importance.

        With `initial_centers` there is nothing to find, and the uniform sample will do.
        """
        options, control, k = self._options, self._control.quiet(), max(self._options.ks)
        uniform = _prepare(statistics, statistics, options, control)
        uniform.check()
        if not options.init:
            return uniform

        def draw() -> WeightedSample:
            objective = options.algorithm_of(options.runs[0].candidate).objective
            points = uniform.points(objective, control)
            pilot = distinct_rows(points, k)
            if pilot is None:
                pilot = INITS["greedy-k-means++"].centers(points, k, np.random.default_rng(0))
            size, stage = sample_size(k, points.columns), self._control.stage(0.1, 0.25)
            return importance_sample(self._shards, uniform.encoder(objective), pilot, size, stage)

        sample = self._journal.once("sample", WeightedSample, draw)
        return _prepare(sample, statistics, options, control)

    def _run_parts(self, sample: PreparedData) -> list[Part]:
        """Executes all the job's runs, and returns their parts.

        Objectives are compared on all rows, so each run is then a part of its own. A measure picks
        its winner on the sample, so the runs are then one part, and only the winner sees all rows.
        """
        count, parts = self._options.runs_total, []
        width = 1 if self._options.select_by == "objective" else count
        for start in range(0, count, width):
            runs = range(start, start + width)
            stage = self._control.stage(*(0.25 + 0.65 * n / count for n in (start, runs.stop)))
            if part := run_part_on_shards(self._shards, sample, runs, self._journal, stage):
                parts.append(part)
                self._objectives.append(part.result["best_objective"])
        return parts
