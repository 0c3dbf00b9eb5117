"""The profile of rows that are more than plain numbers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from kmeansd.base.attributes import Attributes
from kmeansd.base.notations import Dates, Notation, Ranks
from kmeansd.engine.measures.profile import profile_clusters
from kmeansd.engine.measures.profile_figures import SpecialColumn
from kmeansd.engine.measures.profile_wording import WORTH_SAYING, Wording
from kmeansd.engine.points.expanded import ExpandedPoints
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.runtime.arrays import Floats, Ints


def profile_with_attributes(
    points: PointSet,
    labels: Ints,
    distances: Floats,
    sizes: Sequence[int],
    attributes: Attributes,
    centers: Sequence[Sequence[float]],
    **rows: Any,
) -> dict[str, Any]:
    """Returns the profile that `profile_clusters` gives, for rows with categories or coordinates.

    `points` hold each category as a column of codes. `centers` are the result's, and `rows` are the
    keyword arguments of `profile_clusters` that describe the rows.

    If there are coordinates, a cluster's summary begins with its center's location, unless only
    other columns set the cluster apart.
    """
    location = slice(len(attributes.numbers), attributes.first_category)
    columns = (range(span.start, span.stop) for span in attributes.spans())
    profile = profile_clusters(
        ExpandedPoints(points, attributes),
        labels,
        distances,
        sizes,
        attributes.columns,
        categories=dict(zip(attributes.categories, columns, strict=True)),
        **rows,
    )
    wording = Wording((each["name"], each["category"]) for each in profile["columns"])
    for cluster, center in zip(profile["clusters"], centers, strict=True):
        notable = [each for each in cluster["features"] if abs(each["deviation"]) >= WORTH_SAYING]
        others = [each for each in notable if each["name"] not in attributes.geo]
        if cluster["size"] and attributes.geo and (others != notable or not others):
            phrases = [
                _around(*center[location]),
                *([wording.summarize(others[:2])] if others else []),
            ]
            cluster["summary"] = ", ".join(phrases)
    return profile


def special_columns(
    points: Floats,
    names: Sequence[str],
    attributes: Attributes | None,
    notations: Mapping[str, Notation],
    filled: np.ndarray | None,
) -> Iterator[SpecialColumn]:
    """Yields the profile's columns that have filled cells, or are logs, ranks, dates or longitudes.

    `points` are dense rows with these `names`, and `filled` is a mask of the cells that were empty.
    """
    attributes = attributes or Attributes(list(names), [], {})
    spans = dict(zip(attributes.categories, attributes.spans(), strict=True))
    with_filled = set() if filled is None else set(np.flatnonzero(filled.any(axis=0)).tolist())
    for j, name in enumerate(names):
        knee, is_longitude = attributes.logs.get(name), [name] == attributes.geo[1:]
        notation = own if isinstance(own := notations.get(name), Ranks | Dates) else None
        if not (j in with_filled or knee or notation or is_longitude):
            continue
        values = points[:, j].astype(np.float64)
        if filled is not None:
            values[filled[:, j]] = np.nan
        if name not in spans:
            yield SpecialColumn(j, values, knee, notation, is_longitude)
            continue
        for code, position in enumerate(range(spans[name].start, spans[name].stop)):
            yield SpecialColumn(position, np.where(np.isnan(values), np.nan, values == code))


def _around(latitude: float, longitude: float) -> str:
    """Returns a phrase such as "around 51.507°N 0.128°W"."""
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    return f"around {abs(latitude):.3f}°{north} {abs(longitude):.3f}°{east}"
