"""A clustering's profile: the columns that it explains, and what sets each cluster apart."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kmeansd.engine.measures.profile_wording import list_names, summarize
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.scaling import Scaling

MOST_COLUMNS = 1000  # The profile describes at most this many columns, the best explained.
FEATURES = 5  # the most features for a cluster of dense rows
TOP_COLUMNS = 10  # the most features for a cluster of sparse rows
EXAMPLES = 3  # the most example rows for a cluster


def profile_clusters(
    points: PointSet,
    labels: Ints,
    distances: Floats,
    sizes: Sequence[int],
    names: Sequence[str],
    *,
    categories: Mapping[str, Sequence[int]] | None = None,
    row_numbers: Ints | None = None,
    ids: Sequence[str | None] | None = None,
    outliers: Sequence[int] = (),
) -> dict[str, Any]:
    """Returns the profile, in the form that the API gives.

    `points` are in the data's own units, and may be a weighted sample, whereas `sizes` are of the
    whole clusters. `distances` are from each row to its center, and `names` are the columns'.
    `categories` has the positions of each category's columns, which hold 0 or 1. `row_numbers` has
    each row's number in the input, by which `ids` and `outliers` know it. Outliers are left out of
    the means and the examples.
    """
    if len(outliers):
        numbers = np.arange(points.rows) if row_numbers is None else row_numbers
        kept = np.flatnonzero(~np.isin(numbers, outliers))
        points, row_numbers = points.subset(kept), numbers[kept]
        labels, distances = labels[kept], distances[kept]
    overall = Scaling.fit(points, "z-score")
    assert overall is not None
    means, weights = points.means(labels, len(sizes))
    means[weights == 0] = overall.offset
    deviations = overall.apply(means)  # (k, columns)
    # The share of each column's variance that lies between the clusters.
    explained = np.minimum(np.average(deviations**2, axis=0, weights=weights), 1)
    sparse = isinstance(points, SparsePoints)
    choose, describe = (_top_columns, list_names) if sparse else (_most_distinctive, summarize)
    category_of = {column: name for name, own in (categories or {}).items() for column in own}

    def describe_column(column: int) -> dict[str, Any]:
        return {
            "name": names[column],
            "category": category_of.get(column),
            "explained": float(explained[column]),
            "mean": float(overall.offset[column]),
            "std": float(overall.spread[column]),
            "cluster_means": np.ma.array(means[:, column], mask=weights == 0).tolist(),
        }

    def describe_row(row: int) -> dict[str, Any]:
        number = row if row_numbers is None else int(row_numbers[row])
        return {"row": number} if ids is None else {"row": number, "id": ids[number]}

    def describe_cluster(cluster: int, examples: list[int]) -> dict[str, Any]:
        features = [
            {
                "name": names[column],
                "category": category_of.get(column),
                "mean": float(means[cluster, column]),
                "overall": float(overall.offset[column]),
                "deviation": float(deviations[cluster, column]),
            }
            for column in choose(deviations[cluster], categories or {})
        ]
        return {
            "size": int(sizes[cluster]),
            "summary": describe(features) if sizes[cluster] else "No rows",
            "features": features,
            "examples": list(map(describe_row, examples)),
        }

    by_explained = np.argsort(-explained, kind="stable")[:MOST_COLUMNS].tolist()
    nearest = _nearest_rows(labels, np.where(points.weights > 0, distances, np.inf), len(sizes))
    return {
        "columns": list(map(describe_column, by_explained)),
        "clusters": [describe_cluster(*pair) for pair in enumerate(nearest)],
    }


def _most_distinctive(deviations: Floats, categories: Mapping[str, Sequence[int]]) -> list[int]:
    """Returns the few columns in which a cluster is farthest from the mean, the farthest first.

    `deviations` are the cluster's, in standard deviations. A category counts once, as strongly as
    its strongest column. It is named by the value that the cluster has most in excess, rather than
    one that it lacks.
    """
    strengths = np.abs(deviations)
    for columns in map(list, categories.values()):
        strongest, named = strengths[columns].max(), columns[deviations[columns].argmax()]
        strengths[columns], strengths[named] = 0, strongest
    ranked = np.argsort(-strengths, kind="stable")[:FEATURES]
    return ranked[strengths[ranked] > 0].tolist()


def _top_columns(deviations: Floats, _: object) -> list[int]:
    """Returns the few columns in which a cluster is farthest above the mean, the farthest first.

    This is for sparse rows. Of thousands of terms, those that a cluster lacks say nothing about it.
    """
    raised = np.flatnonzero(deviations > 0)
    return raised[np.argsort(-deviations[raised], kind="stable")[:TOP_COLUMNS]].tolist()


def _nearest_rows(labels: Ints, distances: Floats, k: int) -> list[list[int]]:
    """Returns, for each cluster, the numbers of the few rows nearest to its center.

    A row at an infinite distance is never chosen, and `distances` is overwritten. It makes a pass
    for each example, since sorting all rows would take far longer.
    """
    nearest: list[list[int]] = [[] for _ in range(k)]
    for _ in range(EXAMPLES):
        least = np.full(k, np.inf)
        np.minimum.at(least, labels, distances)
        tied = np.flatnonzero((distances == least[labels]) & np.isfinite(distances))
        clusters, firsts = np.unique(labels[tied], return_index=True)
        for cluster, row in zip(clusters.tolist(), tied[firsts].tolist(), strict=True):
            nearest[cluster].append(row)
        distances[tied[firsts]] = np.inf
    return nearest
