"""The warnings about a result as a whole."""

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.engine.algorithms.clustering import Clustering
from kmeansd.engine.job.choosing_k.choice import KChoice
from kmeansd.engine.job.choosing_k.sample import Sample
from kmeansd.engine.job.options import Options
from kmeansd.engine.job.prepared import PreparedData
from kmeansd.engine.job.stability import STABLE
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.blas import single_threaded_blas
from kmeansd.engine.runtime.control import Control

# A cluster is tiny if it has at most SMALL_SHARE of the mean size and of the mean weight, and also
# at most TINY_SHARE of the mean size or a handful of rows.
SMALL_SHARE, TINY_SHARE, HANDFUL_OF_ROWS = 0.2, 0.01, 4
ROWS_NAMED = 5

_NOT_NATURAL = "Take the clusters as a way to divide the rows, not as natural groups."


def result_warnings(
    options: Options, runs_done: int, sizes: Ints, control: Control
) -> list[Notice]:
    """Returns the warnings about empty clusters and about a time budget that ran out."""
    warnings = _empty_cluster_warnings(sizes)
    if runs_done < options.runs_total or control.out_of_time():
        message = (
            f"The time budget ran out. This is the best of the {runs_done} of {options.runs_total} "
            "runs that had begun, and the same request may give another result."
        )
        warnings.append(warning("time_budget_spent", message))
    return warnings


def _empty_cluster_warnings(sizes: Ints) -> list[Notice]:
    if sizes.all():
        return []
    message = f"{np.count_nonzero(sizes == 0)} of the {len(sizes)} centers are nearest to no row."
    return [warning("empty_clusters", message)]


def choice_warnings(
    options: Options, choice: KChoice, stability: list[float | None] | None
) -> list[Notice]:
    """Returns the warnings about a k that `choose_k` chose: weak structure, or a k at a limit."""
    if choice.separated or options.of_texts:  # Topics overlap, so gaps are not expected.
        return _at_edge(options, choice.k) if choice.k > 2 and not options.is_constrained else []
    ks = f"from {min(choice.tried)} to {max(choice.tried)}"
    gaps = f"No k that was tried, {ks}, gives clusters with gaps between them"
    if choice.by != "stability":
        message = f"{gaps}, so a small one, {choice.k}, was chosen."
        return [warning("weak_structure", f"{message} {_NOT_NATURAL}")]
    if any(each.verdict.separated for each in choice.tried.values()):
        gaps = f"The gaps between the rows give only a coarser split than k={choice.k}"
    message = f"{gaps}. The finest division that resamples gave again, k={choice.k}, was chosen."
    # k was chosen on a sample, and the job's own clusters may be others.
    shaky = np.flatnonzero([(each or 0) < STABLE for each in stability or []])
    if len(shaky):
        message += f" Still, the stability of {_listed('cluster', shaky)} is under {STABLE}."
    return [warning("weak_structure", f"{message} Noise can divide stably too. {_NOT_NATURAL}")]


def scan_warnings(
    options: Options, k: int, points: PointSet, clustering: Clustering
) -> list[Notice]:
    """Returns the warnings about a k that a measure picked among all from `k_min` to `k_max`."""
    labels = clustering.labels
    if len(clustering.outliers):
        points, labels = points.subset(clustering.inliers), labels[clustering.inliers]
    with single_threaded_blas():
        sample = Sample(points, np.random.default_rng(options.seed))
        if sample.verdict(labels[sample.rows]).separated:
            return _at_edge(options, k)
    message = (
        f"At k={k}, the best by {options.select_by}, not all clusters have gaps between them. "
        f"{_NOT_NATURAL} Without k_max and select_by, k=auto looks for a k at which they do."
    )
    return [warning("weak_structure", message), *_at_edge(options, k)]


def _at_edge(options: Options, k: int) -> list[Notice]:
    """Returns a warning if k is the smallest or the largest that the job could try."""
    if k == options.k_max:
        edge, advice = "largest", "Raise k_max to look further."
    elif k == options.k_min:
        edge = "smallest"
        advice = (
            "Lower k_min to look further." if k > 2 else "The rows may form no clusters at all."
        )
    else:
        return []
    return [warning("k_at_edge", f"The best k, {k}, is the {edge} that was tried. {advice}")]


def outlier_warnings(prepared: PreparedData, labels: Ints, sizes: Ints) -> list[Notice]:
    """Returns a warning if some clusters are tiny, naming their rows and an `outlier_fraction`."""
    weights = prepared.data.weights
    tiny = _tiny(sizes, sizes if weights is None else np.bincount(labels, weights, len(sizes)))
    if not tiny.any() or prepared.options.is_constrained:
        return []
    rows = prepared.cell_names.numbers_of(np.flatnonzero(tiny[labels])) + 1
    share = min(prepared.options.outlier_fraction + len(rows) / len(labels), 0.5)
    verb = "raise" if prepared.options.outlier_fraction else "set"
    message = (
        f"{_holding(tiny)} only {_listed('row', rows)}. To spend no center on outliers, "
        f"{verb} outlier_fraction to {share:.2g} or a little more."
    )
    return [warning("tiny_clusters", message)]


def tiny_cluster_warnings(sizes: Ints, weights: Floats) -> list[Notice]:
    """Returns a warning if some clusters are tiny, for a job on shards.

    Such a job has no labels at hand to name the rows by, and cannot offer `outlier_fraction`.
    """
    tiny = _tiny(sizes, weights)
    if not tiny.any():
        return []
    return [warning("tiny_clusters", f"{_holding(tiny)} only {sizes[tiny].sum():,} of the rows.")]


def _tiny(sizes: Ints, weights: Floats) -> np.ndarray:
    """Returns a mask of the clusters that are tiny in both size and weight, but not empty."""
    size, weight = sizes.sum() / len(sizes), weights.sum() / len(sizes)
    most = min(SMALL_SHARE * size, max(HANDFUL_OF_ROWS, TINY_SHARE * size))
    return (sizes > 0) & (sizes <= most) & (weights <= SMALL_SHARE * weight)


def _holding(tiny: np.ndarray) -> str:
    """Returns the start of a sentence, such as "Clusters 2 and 5 hold"."""
    return f"{_listed('Cluster', np.flatnonzero(tiny))} {'hold' if tiny.sum() > 1 else 'holds'}"


def _listed(noun: str, numbers: Ints) -> str:
    """Returns a phrase such as "rows 3, 7 and 9", which names only the first few."""
    *first, last = map(str, numbers[:ROWS_NAMED])
    if len(numbers) > ROWS_NAMED:
        first, last = [*first, last], f"{len(numbers) - ROWS_NAMED:,} more"
    return f"{noun}s {', '.join(first)} and {last}" if first else f"{noun} {last}"
