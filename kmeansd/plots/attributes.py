"""Builds the `View` for the clusters plot when the rows have categories or coordinates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kmeansd.base import globe
from kmeansd.base.attributes import Attributes
from kmeansd.plots.view import View, view_of


@dataclass(frozen=True)
class _ExpandedRows:
    """A stand-in for the rows with each category expanded to a column for each of its values.

    Rows are expanded when they are indexed, so only those that are drawn ever take that memory.
    """

    points: np.ndarray
    attributes: Attributes

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.points), len(self.attributes.columns)

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        return self.attributes.expand(self.points[rows])


def view_with_attributes(
    points: np.ndarray,
    labels: np.ndarray,
    centers: np.ndarray,
    attributes: Attributes,
    transform: Callable[[np.ndarray], np.ndarray] | None,
) -> View:
    """Returns the view of the expanded rows. Rows that hold only a location are shown as a map."""
    rows: Any = _ExpandedRows(points, attributes)
    view = view_of(rows, labels, centers, attributes.columns, transform)
    return as_map(view) if attributes.names == attributes.geo else view


def as_map(view: View) -> View:
    """Turns a view of latitudes and longitudes into a map, with east to the right.

    If the locations straddle 180°, the longitudes continue past it, so that neighbours stay
    together.
    """
    middle = globe.middle_longitude(view.points[:, 1])
    points, centers = (
        np.column_stack([globe.wrapped(locations[:, 1], middle), locations[:, 0]])
        for locations in (view.points, view.centers)
    )
    return replace(view, points=points, centers=centers, axis_names=view.axis_names[::-1])
