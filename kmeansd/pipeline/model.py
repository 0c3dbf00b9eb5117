"""Defines the model that a fit learns, which is all that it takes to label a new table."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.base.short_names import ShortNames
from kmeansd.engine import Codebook, Control, Data
from kmeansd.engine.details import records
from kmeansd.engine.details.baseline import Baseline
from kmeansd.engine.details.drift import FEWEST_ROWS, Drift, drift_of
from kmeansd.engine.details.reasons import reasons_for
from kmeansd.engine.details.runner_up import runners_up
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.pipeline.labels import Labels
from kmeansd.pipeline.rows import Rows

if TYPE_CHECKING:
    from kmeansd.pipeline.recipe import Recipe
    from kmeansd.tables import ReadOptions, Table, TableLimits

# A reason is a column's name, which every row may repeat.
LONGEST_REASON = 200


class Wanted(NamedTuple):
    """What a prediction is to work out, beyond each row's cluster and distance."""

    details: bool = False
    drift: bool = False


LABELS_ONLY = Wanted()
NO_SCORES = warning(
    "no_scores",
    "This model has no scores and cannot detect drift, because the rows that it was fitted to were "
    "gone before they could be summed up. Fit it again.",
)


class Prediction(NamedTuple):
    """A label for each new row, and warnings of what was guessed or left out in reading them."""

    labels: Labels
    warnings: list[Notice]
    drift: Drift | None = None  # if it was wanted, and the model and the rows allow a test


@dataclass(frozen=True)
class Model:
    """A recipe, which turns a table into rows, and a codebook, which gives rows their labels.

    It holds none of the fitted rows, and works without the job that made it.
    """

    codebook: Codebook
    recipe: "Recipe | None" = None  # None if it was fitted on a bare array
    cluster_names: Mapping[int, str] = field(default_factory=dict)  # of those that have one
    # Only details and drift need these two, so a fit leaves them to `Finished.whole_model`.
    baseline: Baseline | None = None
    outlier_distance: float | None = None  # beyond which `outlier_fraction` set rows aside

    @property
    def columns(self) -> list[str]:
        """The names of the clustered columns. Those of a bare array are x1, x2 and so on."""
        if self.recipe:
            return self.recipe.row_columns
        return [f"x{number}" for number in range(1, self.codebook.centers.shape[1] + 1)]

    @property
    def embedding_name(self) -> str | None:
        """The name of its embedding, if it is a model of texts."""
        return self.recipe.embedding.name if self.recipe and self.recipe.embedding else None

    def predict(
        self,
        table: "Table",
        empty_values: Sequence[str] | None = None,
        wanted: Wanted = LABELS_ONLY,
    ) -> Prediction:
        """Labels a table's rows. `empty_values`, if given, replace those that the fit had."""
        return self.label(self.table_recipe().rows_of(table, empty_values), wanted=wanted)

    def predict_file(
        self,
        path: Path,
        options: "ReadOptions",
        limits: "TableLimits",
        wanted: Wanted = LABELS_ONLY,
    ) -> Prediction:
        """Labels the rows in a file of any format, reading it like the fitted file if possible."""
        return self.label(self.table_recipe().rows_in_file(path, options, limits), wanted=wanted)

    def label(
        self, rows: Rows, control: Control | None = None, wanted: Wanted = LABELS_ONLY
    ) -> Prediction:
        """Labels rows that are already numbers, each with its nearest center."""
        control, warnings, drift = control or Control(), rows.warnings, None
        labels = Labels(*self.codebook.predict(rows.points, rows.cell_names, control))
        if wanted.drift and self.baseline and len(labels) >= FEWEST_ROWS:
            points, attributes = Data(rows.points).point_set(control), self.codebook.attributes
            drift = drift_of(points, labels.clusters, self.baseline, self.columns, attributes)
            warnings = [*warnings, drift.warning()] if drift.detected else warnings
        if wanted.details:
            labels = self.with_details(labels, rows.points, control)
            warnings = warnings if self.baseline else [*warnings, NO_SCORES]
        labels = labels.in_input(rows.kept, rows.input_rows, rows.ids)
        return Prediction(
            labels.located(rows.origins) if wanted.details else labels, warnings, drift
        )

    def with_details(self, labels: Labels, points: Floats, control: Control) -> Labels:
        """Returns the labels of these rows with the details that follow from their numbers."""
        seconds, second_distances = runners_up(self.codebook, points, labels.clusters, control)
        farthest = np.inf if self.outlier_distance is None else self.outlier_distance
        return replace(
            self._with_scores(self.with_names(labels), points, control),
            seconds=seconds,
            second_distances=second_distances,
            outliers=(labels.distances > farthest).astype(object),
        )

    def with_names(self, labels: Labels) -> Labels:
        """Returns the labels with their clusters' names."""
        names = np.full(len(self.codebook.centers) + 1, None)  # The last is for a dropped row's -1.
        for cluster, name in self.cluster_names.items():
            names[cluster] = name
        return replace(labels, names=names[labels.clusters])

    def _with_scores(self, labels: Labels, points: Floats, control: Control) -> Labels:
        """Adds how unusual each row is, and why. With no baseline, those columns are null."""
        reasons = np.full(len(labels), None)
        if not self.baseline:
            scores = np.full(len(labels), np.nan)
            return replace(labels, scores=scores, unusual=reasons, reasons=reasons)
        scores, references = self.baseline.scorer.scores(self.codebook, points, control)
        odd, reason = np.flatnonzero(scores > 1), _reason_maker(self.columns)
        reasons.fill([])
        if self.recipe and self.recipe.embedding:  # Its axes would tell a reader nothing.
            texts = self.recipe.columns[:3]
            reason = _reason_maker(texts)
            found: Iterable[Iterable[int]] = [range(len(texts))] * len(odd)
        else:
            found = reasons_for(self.codebook, points[odd], references[odd], control)
        for row, columns in zip(odd, found, strict=True):
            reasons[row] = list(map(reason, columns))
        return replace(labels, scores=scores, unusual=(scores > 1).astype(object), reasons=reasons)

    def table_recipe(self) -> "Recipe":
        """Returns the recipe. A model of a bare array has none, so for it this makes one that takes
        a table's columns in order.
        """
        from kmeansd.pipeline.layout import Layout
        from kmeansd.pipeline.recipe import Recipe

        if self.recipe:
            return self.recipe
        width = len(self.columns)
        return Recipe(Layout(self.columns, list(range(width)), width, named=False), "error", None)

    def to_record(self) -> dict[str, Any]:
        """Returns the model as JSON values, except that a large list may be a NumPy array."""
        recipe = self.recipe and self.recipe.to_record()
        names = {str(cluster): name for cluster, name in sorted(self.cluster_names.items())}
        return {
            **self.codebook.to_dict(),
            "recipe": recipe,
            "cluster_names": names,
            "baseline": self.baseline and self.baseline.to_dict(),
            "outlier_distance": self.outlier_distance,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Model":
        """Reads a record. Raises ValueError if its names or baseline do not fit its centers."""
        codebook, recipe = Codebook.from_dict(record), None
        if record.get("recipe"):
            from kmeansd.pipeline.recipe import Recipe

            recipe = Recipe.from_record(record["recipe"])
        names = {int(cluster): name for cluster, name in record.get("cluster_names", {}).items()}
        k = len(codebook.centers)
        if not all(0 <= cluster < k and isinstance(name, str) for cluster, name in names.items()):
            raise ValueError(f"cluster_names must give text for clusters from 0 to {k - 1}.")
        baseline, farthest = record.get("baseline"), record.get("outlier_distance")
        return cls(
            codebook,
            recipe,
            names,
            None if baseline is None else Baseline.from_dict(baseline, codebook),
            None if farthest is None else records.number("outlier_distance", farthest, 0),
        )


def _reason_maker(names: Sequence[str]) -> Callable[[int], str]:
    """Returns a function that gives the name of the column at a position, cut short if long."""
    short = ShortNames(names)

    @cache
    def reason(position: int) -> str:
        name = names[position]
        return name if len(name) <= LONGEST_REASON else short.of(name, LONGEST_REASON)

    return reason
