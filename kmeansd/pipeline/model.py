"""Defines the model that a fit learns, which is all that it takes to label a new table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from kmeansd.base.notices import Notice
from kmeansd.engine import Codebook, Control
from kmeansd.pipeline.labels import Labels
from kmeansd.pipeline.rows import Rows

if TYPE_CHECKING:
    from kmeansd.pipeline.recipe import Recipe
    from kmeansd.tables import ReadOptions, Table, TableLimits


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

    @property
    def columns(self) -> list[str]:
        """The names of the clustered columns. Those of a bare array are x1, x2 and so on."""
        if self.recipe:
            return self.recipe.columns
        return [f"x{number}" for number in range(1, self.codebook.centers.shape[1] + 1)]

    def predict(self, table: "Table", empty_values: Sequence[str] | None = None) -> Prediction:
        """Labels a table's rows. `empty_values`, if given, replace those that the fit had."""
        return self.label(self._table_recipe().rows_of(table, empty_values))

    def predict_file(self, path: Path, options: "ReadOptions", limits: "TableLimits") -> Prediction:
        """Labels the rows in a file of any format, reading it like the fitted file if possible."""
        return self.label(self._table_recipe().rows_in_file(path, options, limits))

    def label(self, rows: Rows, control: Control | None = None) -> Prediction:
        """Labels rows that are already numbers, each with its nearest center."""
        labels = Labels(*self.codebook.predict(rows.points, rows.cell_names, control))
        return Prediction(labels.in_input(rows.kept, rows.input_rows, rows.ids), rows.warnings)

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
        return {**self.codebook.to_dict(), "recipe": recipe}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Model":
        codebook = Codebook.from_dict(record)
        if not record.get("recipe"):
            return cls(codebook)
        from kmeansd.pipeline.recipe import Recipe

        return cls(codebook, Recipe.from_record(record["recipe"]))
