"""A clustering's profile: the columns that it explains, and what sets each cluster apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kmeansd.base.attributes import EMPTY
from kmeansd.engine.measures.profile_figures import Figures, SpecialColumn
from kmeansd.engine.measures.profile_wording import PHRASES, WORTH_SAYING, Wording
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints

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
    special: Iterable[SpecialColumn] = (),
    row_numbers: Ints | None = None,
    ids: Sequence[str | None] | None = None,
    outliers: Sequence[int] = (),
) -> dict[str, Any]:
    """Returns the profile, in the form that the API gives.

    `points` are in the data's own units, and may be a weighted sample, whereas `sizes` are of the
    whole clusters. `distances` are from each row to its center, and `names` are the columns'.
    `categories` has the positions of each category's columns, which hold 0 or 1. `row_numbers` has
    each row's number in the input, by which `ids` and `outliers` know it. Outliers are left out of
    the means and the examples. The figures of the `special` columns are worked out one by one.
    """
    kept: Ints | slice = slice(None)
    if len(outliers):
        numbers = np.arange(points.rows) if row_numbers is None else row_numbers
        kept = np.flatnonzero(~np.isin(numbers, outliers))
        points, row_numbers = points.subset(kept), numbers[kept]
        labels, distances = labels[kept], distances[kept]
    figures = Figures.of(points, labels, len(sizes))
    for each in special:
        figures.restate(each._replace(values=each.values[kept]), points, labels)
    sparse = isinstance(points, SparsePoints)
    category_of = {column: name for name, own in (categories or {}).items() for column in own}

    wording = Wording(zip(names, map(category_of.get, range(len(names))), strict=True))
    describe = wording.list_names if sparse else wording.summarize

    def describe_column(column: int) -> dict[str, Any]:
        described = {
            "name": names[column],
            "category": category_of.get(column),
            "explained": float(figures.explained[column]),
            "mean": float(figures.mean[column]),
            "std": float(figures.std[column]),
            "cluster_means": np.ma.masked_invalid(figures.means[:, column]).tolist(),
        }
        if column in figures.rescaled:
            described["cluster_deviations"] = figures.deviations[:, column].tolist()
        if typical := figures.typical.get(column):
            described |= {"typical_is": typical.kind, "typical": typical.overall}
            described["cluster_typical"] = typical.clusters
        return described

    def describe_feature(cluster: int, column: int) -> dict[str, Any]:
        described = {
            "name": names[column],
            "category": category_of.get(column),
            "mean": float(figures.means[cluster, column]),
            "overall": float(figures.mean[column]),
            "deviation": float(figures.deviations[cluster, column]),
        }
        if typical := figures.typical.get(column):
            described |= {"typical_is": typical.kind, "typical": typical.clusters[cluster]}
            described["overall_typical"] = typical.overall
        return described

    def describe_row(row: int) -> dict[str, Any]:
        number = row if row_numbers is None else int(row_numbers[row])
        return {"row": number} if ids is None else {"row": number, "id": ids[number]}

    def describe_cluster(cluster: int, examples: list[int]) -> dict[str, Any]:
        own = figures.deviations[cluster]
        chosen = _top_columns(own) if sparse else _most_distinctive(own, categories or {}, names)
        features = [describe_feature(cluster, column) for column in chosen]
        return {
            "size": int(sizes[cluster]),
            "summary": describe(features) if sizes[cluster] else "No rows",
            "features": features,
            "examples": list(map(describe_row, examples)),
        }

    by_explained = np.argsort(-figures.explained, kind="stable")[:MOST_COLUMNS].tolist()
    nearest = _nearest_rows(labels, np.where(points.weights > 0, distances, np.inf), len(sizes))
    clusters = [describe_cluster(*pair) for pair in enumerate(nearest)]
    for cluster, column in () if sparse else _telling_apart(clusters, figures.deviations):
        clusters[cluster]["summary"] += ", " + describe([describe_feature(cluster, column)])
    return {"columns": list(map(describe_column, by_explained)), "clusters": clusters}


def _telling_apart(clusters: list[dict[str, Any]], deviations: Floats) -> Iterator[tuple[int, int]]:
    """Yields each cluster whose summary says what another's does, with a column that parts them.

    That is the one in which it lies farthest from them, on the other side of the overall mean.
    """
    alike = defaultdict(list)
    for number, cluster in enumerate(clusters):
        said = [f for f in cluster["features"][:PHRASES] if abs(f["deviation"]) >= WORTH_SAYING]
        if len(said) == PHRASES:
            alike[frozenset((each["name"], each["deviation"] > 0) for each in said)].append(number)
    for group in (each for each in alike.values() if len(each) > 1):
        total = deviations[group].sum(axis=0)
        for number in group:
            own = deviations[number]
            others = (total - own) / (len(group) - 1)
            gaps = np.abs(own - others) * (own * others < 0) * (np.abs(own) >= WORTH_SAYING)
            if gaps.any():
                yield number, int(gaps.argmax())


def _most_distinctive(
    deviations: Floats, categories: Mapping[str, Sequence[int]], names: Sequence[str]
) -> list[int]:
    """Returns the few columns in which a cluster is farthest from the mean, the farthest first.

    `deviations` are the cluster's, in standard deviations. A category counts once, as strongly as
    its strongest column. It is named by the value that the cluster has most in excess, rather than
    one that it lacks, but a tick box is always named by its tick.
    """
    strengths = np.abs(deviations)
    for category, own in categories.items():
        columns = list(own)
        strongest, named = strengths[columns].max(), columns[deviations[columns].argmax()]
        if len(columns) == 2 and names[named] == f"{category}={EMPTY}":
            named = columns[1 - columns.index(named)]
        strengths[columns], strengths[named] = 0, strongest
    ranked = np.argsort(-strengths, kind="stable")[:FEATURES]
    return ranked[strengths[ranked] > 0].tolist()


def _top_columns(deviations: Floats) -> list[int]:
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
