"""One run: an init, perhaps a refinement, an algorithm, and the measures of the result."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.engine.algorithms import Algorithm
from kmeansd.engine.algorithms.clustering import Clustering, Stopping
from kmeansd.engine.following.numbering import best_order, flows_between
from kmeansd.engine.inits import INITS
from kmeansd.engine.job.arrangement import arranged, final_order, interchangeable
from kmeansd.engine.job.options import GIVEN, Options, Run
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.stats import RunStats
from kmeansd.engine.measures import MEASURES, Partition, Undefined
from kmeansd.engine.points.dense import as_kind
from kmeansd.engine.points.duplicates import distinct_rows
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.refinements import REFINEMENTS, Refinement
from kmeansd.engine.refinements.inliers import likely_inliers
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.scaling import project_centers


def execute_run(
    prepared: PreparedData, run: Run, control: Control, start: Floats | None = None
) -> tuple[Clustering, RunStats]:
    """Executes one run, and returns its clustering and its figures.

    `start`, if given, holds encoded centers that stand in for `initial_centers`.
    """
    options, (k, init, _) = prepared.options, run.candidate
    algorithm = options.algorithm_of(run.candidate)
    points = prepared.points(algorithm.objective, control.quiet())
    rng = np.random.default_rng(run.seed)
    warnings: list[Notice] = []

    started = initialized = time.perf_counter()
    inliers = _inliers(points, run, options, rng)
    distinct = distinct_rows(inliers, k)
    given = prepared.given_centers("initial_centers", algorithm.objective)
    centers = given if start is None else start
    fixed = prepared.given_centers("fixed_centers", algorithm.objective)
    if fixed is not None and (centers is not None or k == len(fixed)):
        free = fixed[:0] if centers is None else centers[len(centers) + len(fixed) - k :]
        centers = np.vstack([fixed, free])
    # Fixed centers and limits on loads or on each cluster call for all k, however few the rows.
    may_shrink = fixed is None and not (options.load_limits or options.listed_limits)
    if distinct is not None and may_shrink:
        clustering = algorithm.run_on_few_rows(points, distinct, k, centers, options.stopping)
        if len(clustering.centers) < k:
            message = (
                f"Too few distinct rows for k={k}: the result has k={len(clustering.centers)}."
            )
            warnings.append(warning("fewer_distinct_points", message))
    else:
        search = options.search_of(init, points.columns)
        if distinct is not None or k == options.fixed_count:
            search = REFINEMENTS["none"]
        in_place = centers is not None and search.function is None
        if centers is None and distinct is not None:
            centers = np.resize(distinct, (k, points.columns))
        elif centers is None:
            centers = (search.start or INITS[init]).centers(inliers, k, rng, options.init_options)
            centers = project_centers(points, centers)

        def arrange(found: Floats) -> Floats:
            searching = rng if search.function else None
            return found if in_place else arranged(points, found, options, fixed, searching)

        initialized = time.perf_counter()
        refined = partial(
            _refined,
            inliers=inliers,
            algorithm=algorithm,
            arrange=arrange,
            stopping=options.stopping,
            rng=rng,
        )
        searches_given = init == GIVEN and not in_place
        first_labels = algorithm.objective.assign(points, centers)[0] if searches_given else None
        clustering = _cluster(points.under(control), centers, search, refined)
        if first_labels is not None:  # A search moves centers anywhere, and so loses their order.
            flows = flows_between(first_labels, clustering.labels, (k, k))
            order = best_order(flows, interchangeable(options, k))
            clustering = renumbered(points, clustering, algorithm, order)
        if init != GIVEN and not options.listed_limits and k > options.fixed_count:
            order = final_order(clustering.centers, options)
            clustering = renumbered(points, clustering, algorithm, order)
    finished = time.perf_counter()

    partition = _partition(prepared, points, clustering, algorithm)
    metrics = measure(partition, options)
    return clustering, RunStats(
        run=run.number,
        sse=clustering.sse,
        initial_sse=clustering.initial_sse,
        objective=clustering.objective,
        iterations=clustering.iterations,
        converged=clustering.converged,
        init_seconds=initialized - started,
        seconds=finished - started,
        metrics=metrics,
        warnings=warnings + partition.warnings,
    )


def _inliers(points: PointSet, run: Run, options: Options, rng: np.random.Generator) -> PointSet:
    """Returns the rows that the init and the search may see: all but the likely outliers."""
    unsearched = run.candidate.init == GIVEN and options.refinement_of(GIVEN) == "none"
    if unsearched or not options.outlier_fraction:
        return points
    return points.subset(likely_inliers(points, run.candidate.k, options.outlier_fraction, rng))


def _cluster(
    points: PointSet,
    centers: Floats,
    search: Refinement,
    refined: Callable[[PointSet, Floats, Refinement], Clustering],
) -> Clustering:
    """Takes the initial centers through the search and the algorithm, by calling `refined`.

    If the search follows another, both are run and the lower objective wins.
    """
    control = points.control
    if search.follows is None:
        return refined(points, centers, search)
    first = refined(points.under(control.stage(0, 0.1)), centers, search.follows)
    if control.out_of_time():
        return first
    second = refined(points.under(control.stage(0.1, 1)), first.centers, search)
    second.initial_sse = first.initial_sse
    # A search may see only a sample, and lowers the SSE whatever the algorithm's objective.
    return second if second.objective < first.objective else first


def _refined(
    points: PointSet,
    centers: Floats,
    search: Refinement,
    inliers: PointSet,
    algorithm: Algorithm,
    arrange: Callable[[Floats], Floats],
    stopping: Stopping,
    rng: np.random.Generator,
) -> Clustering:
    """Runs one search on the inliers, and then the algorithm on all rows from its centers."""
    refine, control = search.function, points.control
    if refine is None or len(centers) == 1:
        return search.finish(algorithm, points, arrange(centers), stopping, rng)
    start = algorithm.objective.label(inliers.under(control), centers)
    initial_sse = start.sse
    searched = as_kind(inliers.under(control.stage(0.1, 0.7)), search.takes)
    centers = refine(searched, start, stopping, rng)
    del start, searched  # They hold several numbers for each row.
    points = points.under(control.stage(0.7, 1))
    clustering = search.finish(algorithm, points, arrange(centers), stopping, rng)
    clustering.initial_sse = initial_sse
    return clustering


def renumbered(
    points: PointSet, clustering: Clustering, algorithm: Algorithm, order: Ints
) -> Clustering:
    """Returns the clustering with its centers in this order, and its labels to match."""
    if clustering.tied:  # A tie goes to the lower number, which may now be the other center.
        relabelled = algorithm.label(points, clustering.centers[order])
        return relabelled.after(clustering.initial_sse, clustering.iterations, clustering.converged)
    labels = np.argsort(order).astype(np.int32)[clustering.labels]
    return replace(clustering, centers=clustering.centers[order], labels=labels)


def _partition(
    prepared: PreparedData, points: PointSet, clustering: Clustering, algorithm: Algorithm
) -> Partition:
    """Returns the clustering in the form that the measures take, without the outliers."""
    trimmed = len(clustering.outliers) and prepared.options.measures
    kept = clustering.inliers if trimmed else slice(None)
    return Partition(
        points if isinstance(kept, slice) else points.subset(kept),
        clustering.centers,
        clustering.labels[kept],
        clustering.squared[kept],
        None if prepared.classes is None else prepared.classes[kept],
        prepared.given_centers("true_centers", algorithm.objective),
    )


def measure(partition: Partition, options: Options) -> dict[str, float | None]:
    """Computes the job's measures. One that is undefined is None, and adds a warning to
    `partition`.
    """
    metrics: dict[str, float | None] = {}
    for name in options.measures:
        try:
            metrics[name] = MEASURES[name].compute(partition)
        except Undefined as reason:
            metrics[name] = None
            message = f"{name} is undefined: {str(reason).rstrip('.')}."
            partition.warnings.append(warning("undefined_measure", message))
    return metrics
