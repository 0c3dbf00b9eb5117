"""Defines the model that a fit learns, which is all that it takes to label a new table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kmeansd.base.notices import Notice
from kmeansd.engine import Codebook, Control
from kmeansd.engine.details.runner_up import runners_up
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.pipeline.labels import Labels
from kmeansd.pipeline.rows import Rows

if TYPE_CHECKING:
    from kmeansd.pipeline.recipe import Recipe
    from kmeansd.tables import ReadOptions, Table, TableLimits


class Wanted(NamedTuple):
    """What a prediction is to work out, beyond each row's cluster and distance."""

    details: bool = False
    drift: bool = False


LABELS_ONLY = Wanted()


class Prediction(NamedTuple):
    """A label for each new row, and warnings of what was guessed or left out in reading them."""

    labels: Labels
    warnings: list[Notice]


@dataclass(frozen=True)
class Model:
    """A recipe, which turns a table into rows, and a codebook, which gives rows their labels.

    It holds none of the fitted rows, and works without the job that made it.
    """

    codebook: Codebook
    recipe: "Recipe | None" = None  # None if it was fitted on a bare array
    cluster_names: Mapping[int, str] = field(default_factory=dict)  # of those that have one

    @property
    def columns(self) -> list[str]:
        """The names of the clustered columns. Those of a bare array are x1, x2 and so on."""
        if self.recipe:
            return self.recipe.columns
        return [f"x{number}" for number in range(1, self.codebook.centers.shape[1] + 1)]

    def predict(
        self,
        table: "Table",
        empty_values: Sequence[str] | None = None,
        wanted: Wanted = LABELS_ONLY,
    ) -> Prediction:
        """Labels a table's rows. `empty_values`, if given, replace those that the fit had."""
        return self.label(self._table_recipe().rows_of(table, empty_values), wanted=wanted)

    def predict_file(
        self,
        path: Path,
        options: "ReadOptions",
        limits: "TableLimits",
        wanted: Wanted = LABELS_ONLY,
    ) -> Prediction:
        """Labels the rows in a file of any format, reading it like the fitted file if possible."""
        return self.label(self._table_recipe().rows_in_file(path, options, limits), wanted=wanted)

    def label(
        self, rows: Rows, control: Control | None = None, wanted: Wanted = LABELS_ONLY
    ) -> Prediction:
        """Labels rows that are already numbers, each with its nearest center."""
        labels = Labels(*self.codebook.predict(rows.points, rows.cell_names, control))
        if wanted.details:
            labels = self.with_details(labels, rows.points, control or Control())
        labels = labels.in_input(rows.kept, rows.input_rows, rows.ids)
        return Prediction(labels.located(rows.origins) if wanted.details else labels, rows.warnings)

    def with_details(self, labels: Labels, points: Floats, control: Control) -> Labels:
        """Returns the labels of these rows with the details that follow from their numbers."""
        names = np.full(len(self.codebook.centers), None)
        for cluster, name in self.cluster_names.items():
            names[cluster] = name
        seconds, second_distances = runners_up(self.codebook, points, labels.clusters, control)
        return replace(
            labels,
            names=names[labels.clusters],
            seconds=seconds,
            second_distances=second_distances,
            outliers=np.full(len(labels), False, object),
        )

    def _table_recipe(self) -> "Recipe":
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
        return {**self.codebook.to_dict(), "recipe": recipe, "cluster_names": names}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Model":
        """Reads a record. Raises ValueError if it names a cluster that it does not have."""
        codebook, recipe = Codebook.from_dict(record), None
        if record.get("recipe"):
            from kmeansd.pipeline.recipe import Recipe

            recipe = Recipe.from_record(record["recipe"])
        names = {int(cluster): name for cluster, name in record.get("cluster_names", {}).items()}
        k = len(codebook.centers)
        if not all(0 <= cluster < k and isinstance(name, str) for cluster, name in names.items()):
            raise ValueError(f"cluster_names must give text for clusters from 0 to {k - 1}.")
        return cls(codebook, recipe, names)
