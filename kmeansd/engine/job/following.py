"""Finishes a job that follows an earlier clustering.

The job's own runs are the fresh search. The earlier centers, moved to fit the rows, win unless that
ended lower by `min_gain`. The winner is then numbered after the earlier clusters.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kmeansd.base.errors import Invalid, NoPacking
from kmeansd.engine.algorithms import ALGORITHMS, Algorithm
from kmeansd.engine.algorithms.clustering import Clustering
from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.following.changes import changes_since
from kmeansd.engine.following.earlier import ADDED, Earlier
from kmeansd.engine.following.numbering import Flows, flows_between, settled_order
from kmeansd.engine.job.arrangement import arranged, interchangeable
from kmeansd.engine.job.candidates import candidate_entry
from kmeansd.engine.job.feasibility import with_feasible_ks
from kmeansd.engine.job.options import GIVEN, Candidate, Run
from kmeansd.engine.job.outcome import Outcome, best_run, finish, label_all_rows
from kmeansd.engine.job.parts import PartResult
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.result import Result
from kmeansd.engine.job.run import execute_run, renumbered
from kmeansd.engine.job.stats import RunStats
from kmeansd.engine.kernels.utilities import nearest_other
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.refinements.breathing import least_useful
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.blas import single_threaded_blas
from kmeansd.engine.runtime.control import Control
from kmeansd.options.clustering import MIN_GAIN

# What a result shows as the init of the run from the earlier centers.
FOLLOWS = "follows"
TRIALS = 8  # rows that are drawn for each added center


class Contest(NamedTuple):
    """The best fresh run, and the run from the earlier centers if one could be made."""

    fresh: RunStats
    moved: RunStats | None
    min_gain: float | None
    select_by: str

    @property
    def gain(self) -> float | None:
        """How much lower the fresh search ended, as a share of its own objective, up to 1."""
        if self.moved is None:
            return None
        excess = self.moved.objective - self.fresh.objective
        return min(excess / self.fresh.objective, 1) if self.fresh.objective else float(excess > 0)

    @property
    def winner(self) -> RunStats:
        if self.moved is None or self.gain is None:
            return self.fresh
        least = MIN_GAIN if self.min_gain is None else self.min_gain
        return self.fresh if self.gain > least else self.moved

    def reported_in(
        self, result: Result, earlier: Earlier, flows: Flows, mean_weight: float
    ) -> Result:
        """Returns the result with its `changes`, and with the run from the earlier centers."""
        changes = changes_since(earlier, flows, result.centers, mean_weight) | {"gain": self.gain}
        result = replace(result, changes=changes)
        if self.moved is None:
            return result
        if self.winner is self.moved:
            result = replace(result, init=FOLLOWS, refine="none")
        if len({each["k"] for each in result.candidates}) > 1 or result.k_choice:
            return result  # Those candidates compare values of k, which this run has no say in.
        candidate = Candidate(result.k, FOLLOWS, result.algorithm)
        entry = candidate_entry(candidate, [self.moved], self.select_by)
        return replace(result, candidates=[*result.candidates, entry])


def finish_following(
    prepared: PreparedData, parts: list[PartResult], earlier: Earlier | None, control: Control
) -> Outcome:
    """Does what `finish` does, for a job that may follow an earlier clustering."""
    if earlier is None:
        return finish(prepared, parts, control)
    choice, control = parts[0].k_choice, control.quiet()
    at_k = prepared.at_k(choice.k) if choice else prepared
    options = at_k.options
    fresh, part = best_run(options, parts)
    run = options.runs[fresh.run]
    algorithm = options.algorithm_of(run.candidate)
    points = at_k.points(algorithm.objective, control)
    assert part.centers is not None
    clustering = part.clustering or algorithm.label(points, part.centers)
    with single_threaded_blas():
        moved = None
        if options.load_limits and ended_alike(earlier, fresh.objective, points.rows):
            # The same packing was found again. One made from the centers alone would differ.
            old_labels = _numbered_by_centers(at_k, earlier, algorithm, clustering, control)
        else:
            old_labels = _earlier_labels(at_k, earlier, run.candidate, control)
            if len(clustering.centers) == run.candidate.k:  # Else the distinct rows are too few.
                moved = _run_from_earlier(at_k, earlier, run, control)
        contest = Contest(fresh, moved and moved[1], options.min_gain, options.select_by)
        if moved and contest.winner is not fresh:
            clustering = moved[0]
        k, winner = len(clustering.centers), PartResult([contest.winner])

        def flows_under(order: Ints) -> Flows:
            unmoved = np.array_equal(order, np.arange(k))
            ordered = clustering if unmoved else renumbered(points, clustering, algorithm, order)
            winner.centers, winner.clustering = ordered.centers, ordered
            labels = label_all_rows(at_k, algorithm, ordered, control)[0]
            return flows_between(old_labels, labels, (earlier.k, k))

        _, flows = settled_order(flows_under, interchangeable(options, k))
    outcome = finish(prepared, parts, control, winning=winner)
    mean_weight = float(points.weights.sum()) / len(old_labels)
    return outcome._replace(result=contest.reported_in(outcome.result, earlier, flows, mean_weight))


def starts_from(
    earlier: Earlier, prepared: PreparedData, run: Run, control: Control
) -> list[Floats]:
    """Returns the earlier centers, encoded for the run, with more or fewer if its k differs.

    The first start has them where they were in the data's units. If the scaling has changed, a
    second has them where they were in scaled units, which suits rows that have all drifted alike.
    """
    options, k = prepared.options, run.candidate.k
    objective = options.algorithm_of(run.candidate).objective
    points, encoder = prepared.points(objective, control), prepared.encoder(objective)
    added = ADDED in earlier.center_columns
    mean = encoder.decode_centers(points.mean[None]) if added else None
    centers, before = encoder.encode_centers(earlier.centers_now(mean)), earlier.codebook.centers
    if centers.shape == before.shape and np.allclose(centers, before, 1e-12, 1e-12):
        centers = before.copy()  # Decoding has rounded them, which could move a row on a tie.
    starts = [centers]
    if encoder.scaling and earlier.codebook.scaling and not encoder.unit_rows:
        count = len(options.attributes.numbers) if options.attributes else points.columns
        numbers = np.flatnonzero(earlier.center_columns[:count] >= 0)
        drifted = centers.copy()
        drifted[:, numbers] = before[:, earlier.center_columns[numbers]]
        starts += [] if np.allclose(drifted, centers) else [drifted]
    fixed = prepared.given_centers("fixed_centers", objective)
    if k == earlier.k and (fixed is None or np.allclose(centers[: len(fixed)], fixed)):
        return starts
    return [arranged(points, _resized(points, each, run), options, fixed, None) for each in starts]


def _resized(points: PointSet, centers: Floats, run: Run) -> Floats:
    """Returns the centers with some added or removed, so that they are as many as the run's k."""
    k = run.candidate.k
    if k > len(centers):
        seeding = start_seeding(points)
        seeding.add(centers)
        return seeding.add_greedily(np.random.default_rng(run.seed), k, TRIALS)
    while len(centers) > k:
        centers = _with_fewer(points, centers, k)
    return centers


def _with_fewer(points: PointSet, centers: Floats, k: int) -> Floats:
    """Removes centers, down to k at most: those whose rows would be cheapest to hand to another."""
    weights = np.bincount(nearest(points, centers)[0], points.weights, len(centers))
    neighbors = [nearest_other(centers, index) for index in range(len(centers))]
    losses = weights * np.square(centers - centers[neighbors]).sum(axis=1)
    return np.delete(centers, least_useful(losses, len(centers) - k, neighbors.__getitem__), 0)


def ended_alike(earlier: Earlier, objective: float, rows: int) -> bool:
    """Says whether these are the earlier rows, as far as their number and their objective tell."""
    if earlier.objective is None or rows != earlier.sizes.sum():
        return False
    tolerance = 1e-6 if earlier.codebook.dtype == "float32" else 1e-10
    return math.isclose(objective, earlier.objective, rel_tol=tolerance)


def _run_from_earlier(
    prepared: PreparedData, earlier: Earlier, run: Run, control: Control
) -> tuple[Clustering, RunStats] | None:
    """Makes the run again from the earlier centers. Returns None if they lead to no packing.

    On the earlier rows the centers stay as they are. A run may end before they have come to rest,
    and going on from there would change labels though nothing else has changed.
    """
    starts, rows = starts_from(earlier, prepared, run, control), prepared.data.points.shape[0]
    run = run._replace(candidate=run.candidate._replace(init=GIVEN))

    def execute(start: Floats, max_iterations: int) -> tuple[Clustering, RunStats] | None:
        options = replace(prepared.options, refine="none", max_iterations=max_iterations)
        try:
            return execute_run(prepared.with_options(options), run, control, start.copy())
        except NoPacking:
            return None

    if (rows, run.candidate.k) == (earlier.sizes.sum(), earlier.k):
        unmoved = execute(starts[0], 0)
        if unmoved and ended_alike(earlier, unmoved[1].objective, rows):
            return unmoved[0], replace(unmoved[1], converged=earlier.converged)
    ended = filter(None, (execute(start, prepared.options.max_iterations) for start in starts))
    return min(ended, key=lambda pair: pair[1].objective, default=None)


def _earlier_labels(
    prepared: PreparedData, earlier: Earlier, candidate: Candidate, control: Control
) -> Ints:
    """Returns the labels that the earlier centers give the rows, within the job's limits.

    If k has changed, the earlier centers may be unable to meet those, and the nearest is taken.
    """
    options, codebook = prepared.options, earlier.codebook
    data = replace(prepared.data, points=earlier.rows_as_before(prepared.data), filled=None)
    cell_names = replace(prepared.cell_names, columns=None)
    lists_fit = earlier.k == candidate.k or not options.listed_limits
    if (options.size_limits or options.load_limits) and lists_fit:
        name = next(n for n, each in ALGORITHMS.items() if each.objective.metric == codebook.metric)
        options = replace(
            options,
            k=[earlier.k],
            select_by="objective",
            algorithm=[name],
            normalize="none",
            fixed_centers=None,
            attributes=codebook.attributes,
        )
        with suppress(Invalid):
            with_feasible_ks(options, data.points.shape[0], data.loads)
            before = PreparedData(data, options, control, cell_names, codebook.scaling)
            algorithm = options.algorithm_of(Candidate(earlier.k, GIVEN, name))
            found = algorithm.label(before.points(algorithm.objective, control), codebook.centers)
            return label_all_rows(before, algorithm, found, control)[0]
    return codebook.predict(data.points, cell_names, control)[0]


def _numbered_by_centers(
    prepared: PreparedData,
    earlier: Earlier,
    algorithm: Algorithm,
    clustering: Clustering,
    control: Control,
) -> Ints:
    """Returns the rows' labels in the earlier numbers, for a clustering that is the earlier one."""
    centers = prepared.encoder(algorithm.objective).decode_centers(clustering.centers)
    before = earlier.codebook.transform(earlier.centers_as_before(centers))
    numbers = nearest(DensePoints(before, None, control), earlier.codebook.centers)[0]
    return numbers[clustering.labels]
