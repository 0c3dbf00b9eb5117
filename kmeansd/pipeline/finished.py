"""Defines the interface through which the profile and the plots read a finished fit, wherever it is
kept.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from kmeansd import engine
from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import is_sparse
from kmeansd.engine.details.baseline import Baseline
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.options.clustering import UNUSUAL_FRACTION
from kmeansd.pipeline.exported import ExportedModel
from kmeansd.pipeline.model import Model
from kmeansd.pipeline.territories import with_territories


class LabelledRows(NamedTuple):
    """The rows that were clustered, or a weighted sample of them, with their labels."""

    points: Floats  # in the data's units
    weights: Floats | None  # in a sample, each is the weight of all the rows that it stands for
    labels: Ints
    distances: Floats
    row_numbers: Ints | None  # in the input; None if these are all of its rows
    stands_for: Floats | None = None  # in a sample, how many rows each stands for
    filled: np.ndarray | None = None  # as in `Rows`
    texts: Sequence[str] | None = None  # with `text_columns`

    def baseline(self, model: Model, sizes: Ints, unusual_fraction: float | None) -> Baseline:
        """Sums up these rows, but for those of no weight, which took no part in the fit."""
        points, labels, stands_for = self.points, self.labels, self.stands_for
        if self.weights is not None and not self.weights.all():
            counted = np.flatnonzero(self.weights)
            points, labels = points[counted], labels[counted]
            stands_for = None if stands_for is None else stands_for[counted]
            sizes = np.bincount(labels, stands_for, len(sizes))
        fitted, fraction = engine.Data(points, stands_for), unusual_fraction or UNUSUAL_FRACTION
        return Baseline.of(model.codebook, fitted, labels, sizes, fraction)


class Finished(ABC):
    """A finished fit: a stored job, a version of a named model, or a `Fit`.

    Each method fetches its value only when it is called, so a caller pays only for what it uses.
    """

    @property
    def has_rows(self) -> bool:
        """Whether it may have single rows and their labels. A model has none."""
        return True

    @abstractmethod
    def model(self) -> Model: ...

    @abstractmethod
    def result(self) -> engine.Result: ...

    @abstractmethod
    def select_by(self) -> str:
        """Returns the value of `select_by`, which names the score that picked the winning run."""

    def labelled_rows(self) -> LabelledRows:
        """Returns the clustered rows. One that `has_rows` must override this."""
        raise Invalid("A model keeps no rows or labels.")

    def ids(self) -> Sequence[str] | Mapping[int, str] | None:
        """Returns the rows' ids, indexed by row number, or None if the rows have no ids.

        At least the rows that `labelled_rows` returns are covered.
        """
        return None

    @abstractmethod
    def exported(self) -> ExportedModel:
        """Returns the model with its options and, unless the rows are gone, its profile."""

    def whole_model(self) -> Model:
        """Returns the model with all that details and drift need, as far as that can be had.

        A fit that still has its rows works that out from them now.
        """
        return self.model()

    def profile(self) -> dict[str, Any]:
        """Works out what sets each cluster apart, and returns it in the form that the API gives."""
        rows, result, model = self.labelled_rows(), self.result(), self.model()
        points = engine.Data(rows.points, rows.weights).point_set(engine.Control())
        clustering = points, rows.labels, rows.distances, result.sizes.tolist()
        about_rows: dict[str, Any] = {
            "row_numbers": rows.row_numbers,
            "ids": self.ids(),
            "outliers": result.outliers or (),
        }
        if rows.texts is not None:
            from kmeansd.pipeline.topics import profile_topics  # It loads polars.

            labelled = rows.texts, rows.weights, rows.labels, rows.distances
            return profile_topics(result, *labelled, **about_rows)
        attributes, recipe = model.codebook.attributes, model.recipe
        if recipe and not is_sparse(rows.points):
            filled = _filled_cells(rows, recipe.fill)
            about_rows["special"] = engine.special_columns(
                rows.points, recipe.columns, attributes, recipe.notations, filled
            )
        if attributes:
            centers = result.centers.tolist()
            profile = engine.profile_with_attributes(*clustering, attributes, centers, **about_rows)
        else:
            profile = engine.profile_clusters(*clustering, model.columns, **about_rows)
        return with_territories(profile, result)


def outlier_distance(distances: Floats, outliers: list[int]) -> float:
    """Returns the distance halfway from the nearest of the outliers to the row before it."""
    nearest, others = distances[outliers].min(), np.delete(distances, outliers)
    return float(nearest + others[others <= nearest].max(initial=0)) / 2


def _filled_cells(rows: LabelledRows, fill: Sequence[float] | None) -> np.ndarray | None:
    """Returns a mask of the cells that were empty and were given `fill`, or None if none was."""
    if fill is None:
        return None
    if rows.filled is not None:
        return np.unpackbits(rows.filled, axis=1, count=len(fill)).astype(bool)
    # A sample of shards has no record of them. But a cell that equals a mean to all of its many
    # digits was given that mean.
    many_digits = [float(f"{mean:.6g}") != mean for mean in fill]
    return (rows.points == np.asarray(fill, rows.points.dtype)) & many_digits
