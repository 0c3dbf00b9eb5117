"""The profile of rows that have categories or coordinates."""

from collections.abc import Sequence
from typing import Any

from kmeansd.base import globe
from kmeansd.base.attributes import Attributes
from kmeansd.engine.measures.profile import profile_clusters
from kmeansd.engine.measures.profile_wording import WORTH_SAYING, summarize
from kmeansd.engine.points.dense import DensePoints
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
    if attributes.geo:
        points = _with_unbroken_longitudes(points, location.stop - 1)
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
    for cluster, center in zip(profile["clusters"], centers, strict=True):
        notable = [each for each in cluster["features"] if abs(each["deviation"]) >= WORTH_SAYING]
        others = [each for each in notable if each["name"] not in attributes.geo]
        if cluster["size"] and attributes.geo and (others != notable or not others):
            phrases = [_around(*center[location]), *([summarize(others[:2])] if others else [])]
            cluster["summary"] = ", ".join(phrases)
    return profile


def _with_unbroken_longitudes(points: PointSet, column: int) -> PointSet:
    """Returns a copy of the rows whose longitudes, in `column`, lie within 180° of their middle.

    Otherwise the mean of 179° and -179° would be 0°.
    """
    rows = points.take(slice(None))
    rows[:, column] = globe.wrapped(rows[:, column], globe.middle_longitude(rows[:, column]))
    return DensePoints(rows, points.given_weights, points.control)


def _around(latitude: float, longitude: float) -> str:
    """Returns a phrase such as "around 51.507°N 0.128°W"."""
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    return f"around {abs(latitude):.3f}°{north} {abs(longitude):.3f}°{east}"
