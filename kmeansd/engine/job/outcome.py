"""Makes a job's result from its finished parts."""

import math
from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms import Algorithm
from kmeansd.engine.algorithms.clustering import Clustering
from kmeansd.engine.algorithms.trimmed import outlier_count
from kmeansd.engine.codebook import Codebook
from kmeansd.engine.job.candidates import tabulate_candidates
from kmeansd.engine.job.choosing_k.choice import KChoice
from kmeansd.engine.job.modes import modes_of
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.parts import PartResult
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.result import Result
from kmeansd.engine.job.stability import stability_of
from kmeansd.engine.job.stats import RunStats
from kmeansd.engine.job.warnings import (
    choice_warnings,
    outlier_warnings,
    result_warnings,
    scan_warnings,
    tiny_cluster_warnings,
)
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control


class Outcome(NamedTuple):
    """Everything that a successful job produces: its result, its rows' labels and its codebook."""

    result: Result
    labels: Ints  # (rows,)
    distances: Floats  # (rows,)
    codebook: Codebook


class ClusterTotals(NamedTuple):
    """Each cluster's number of rows, total weight and SSE."""

    sizes: Ints  # (k,)
    weights: Floats  # (k,)
    errors: Floats  # (k,)


def best_run(options: Options, parts: list[PartResult]) -> tuple[RunStats, PartResult]:
    """Returns the winning run, and the part that holds its centers."""
    return min(
        ((stats, part) for part in parts for stats in part.runs),
        key=lambda pair: pair[0].rank(options.select_by),
    )


def codebook_of(prepared: PreparedData, run: RunStats, centers: Floats) -> Codebook:
    """Returns the codebook of a run: its encoded centers, with the scaling and metric it used."""
    options = prepared.options
    return _codebook(prepared, options.algorithm_of(options.runs[run.run].candidate), centers)


def _codebook(prepared: PreparedData, algorithm: Algorithm, centers: Floats) -> Codebook:
    objective, attributes = algorithm.objective, prepared.options.attributes
    encoder = prepared.encoder(objective)
    return Codebook(centers, objective.metric, encoder.scaling, encoder.dtype.name, attributes)


def label_all_rows(
    prepared: PreparedData, algorithm: Algorithm, clustering: Clustering, control: Control
) -> tuple[Ints, Floats]:
    """Returns the clustering's labels and distances, with those of the rows of negligible weight.

    Those rows took no part in the runs, so they are labelled and put back now.
    """
    labels, distances = clustering.labels, clustering.distances()
    if not len(rows := prepared.weightless):
        return labels, distances
    weightless = _codebook(prepared, algorithm, clustering.centers).encode(
        prepared.data.points[rows], prepared.cell_names.of(rows), control
    )
    more = algorithm.label_weightless(weightless, clustering)
    before = rows - np.arange(len(rows))
    return np.insert(labels, before, more.labels), np.insert(distances, before, more.distances())


def finish(
    prepared: PreparedData,
    parts: list[PartResult],
    control: Control,
    all_rows: ClusterTotals | None = None,
    winning: PartResult | None = None,
) -> Outcome:
    """Picks the winning run among the parts, labels the rows by it, and returns the outcome.

    If `prepared` holds only a sample, as on shards, `all_rows` has the clusters' totals over all
    rows, and those are reported. `winning`, if given, holds the one run that is to win instead.
    """
    choice = parts[0].k_choice
    prepared = prepared.at_k(choice.k) if choice else prepared
    options = prepared.options
    runs = sorted((stats for part in parts for stats in part.runs), key=lambda stats: stats.run)
    winner, part = best_run(options, [winning] if winning else parts)
    _, candidate, seed = options.runs[winner.run]
    algorithm = options.algorithm_of(candidate)
    objective = algorithm.objective
    points, encoder = prepared.points(objective, control), prepared.encoder(objective)
    assert part.centers is not None
    clustering = part.clustering or algorithm.label(points, part.centers)

    k = len(clustering.centers)
    attributes, codebook = options.attributes, codebook_of(prepared, winner, clustering.centers)
    centers = encoder.decode_centers(codebook.centers)
    if fixed := options.fixed_centers:  # Decoding would round them.
        centers = np.vstack([fixed, centers[len(fixed) :]])
    labels, distances = label_all_rows(prepared, algorithm, clustering, control)
    if all_rows is None:
        sizes, errors = np.bincount(labels, minlength=k), clustering.cluster_sse(points)
        tiny = outlier_warnings(prepared, labels, sizes)
    else:
        sizes, weights, errors = all_rows
        tiny = tiny_cluster_warnings(sizes, weights)
    runs_done = len(runs) + sum(len(each.unpacked) for each in parts)
    warnings = winner.warnings + result_warnings(options, runs_done, sizes, control) + tiny
    stability = _stability(points, clustering, options, winner, choice)
    if choice:
        warnings += choice_warnings(options, choice, stability)
    elif options.k == "auto":
        warnings += scan_warnings(options, candidate.k, points, clustering)
    init_seconds = sum(stats.init_seconds for stats in runs)
    outliers = np.empty(0, np.intp)
    if options.outlier_fraction:
        outliers = _outliers(prepared, clustering, distances)
    outlier_rows = prepared.cell_names.numbers_of(outliers).tolist()
    modes = None
    if attributes and attributes.categories:
        modes = modes_of(prepared.data, attributes, labels, centers, outliers)
    loads = prepared.loads
    result = Result(
        k=k,
        init=candidate.init,
        algorithm=candidate.algorithm,
        refine=options.refinement_of(candidate.init),
        seed=seed,
        # Without scaling this is the codebook's own array, which no caller may change.
        centers=centers.copy(),
        sse=winner.sse,
        initial_sse=winner.initial_sse,
        objective=winner.objective,
        iterations=winner.iterations,
        converged=winner.converged,
        metrics=winner.metrics,
        sizes=sizes,
        cluster_sse=errors,
        candidates=tabulate_candidates(options, runs, choice),
        warnings=warnings,
        timing={
            "init_seconds": init_seconds + (choice.seconds if choice else 0),
            "cluster_seconds": sum(stats.seconds for stats in runs) - init_seconds,
        },
        outliers=outlier_rows if options.outlier_fraction else None,
        columns=attributes.columns if attributes else None,
        modes=modes,
        loads=loads.amounts(loads.totals(labels, k)) if loads else None,
        min_load=np.full(k, options.min_load, np.float64) if options.min_load else None,
        max_load=np.full(k, options.max_load, np.float64) if options.max_load else None,
        fixed=options.fixed_count or None,
        k_choice=choice.to_dict() if choice else None,
        stability=stability,
    )
    return Outcome(result, labels, distances, codebook)


def _stability(
    points: PointSet,
    clustering: Clustering,
    options: Options,
    run: RunStats,
    choice: KChoice | None,
) -> list[float | None] | None:
    """Returns each cluster's stability, if it was asked for or if it chose k."""
    if not (options.stability or (choice and choice.by == "stability")):
        return None
    known = choice.run if choice and run.run == 0 else None
    if known and np.array_equal(known.centers, clustering.centers):
        overlaps = known.stability
    else:
        overlaps = stability_of(points, clustering, options, options.runs[run.run].candidate)
    return [None if math.isnan(each) else each for each in overlaps.tolist()]


def _outliers(prepared: PreparedData, clustering: Clustering, distances: Floats) -> Ints:
    """Returns the outliers' positions among all rows, given all rows' distances.

    What the clustering left of the fraction goes to the farthest rows of weight 0.
    """
    rows, weightless = len(distances), prepared.weightless
    counted = np.delete(np.arange(rows), weightless)[clustering.outliers]
    left = outlier_count(rows, prepared.options.outlier_fraction) - len(counted)
    farthest_first = weightless[np.argsort(-distances[weightless], kind="stable")]
    return np.union1d(counted, farthest_first[:left])
