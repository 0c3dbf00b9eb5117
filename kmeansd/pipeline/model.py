"""What a fit learned: all that it takes to label a new table."""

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
    """A label for each new row, and what was guessed or left out in reading them."""

    labels: Labels
    warnings: list[Notice]


@dataclass(frozen=True)
class Model:
    """A recipe, which takes a table to rows, and a codebook, which takes rows to labels.

    It holds no rows and needs no job.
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
        """Labels a table. `empty_values` replace those that the fit was given."""
        return self.label(self._table_recipe().rows_of(table, empty_values))

    def predict_file(self, path: Path, options: "ReadOptions", limits: "TableLimits") -> Prediction:
        """Labels a file of any format, which is read as the fitted one was wherever that fits."""
        return self.label(self._table_recipe().rows_in_file(path, options, limits))

    def label(self, rows: Rows, control: Control | None = None) -> Prediction:
        """Gives each of these rows, which are numbers already, its nearest center."""
        labels = Labels(*self.codebook.predict(rows.points, rows.cell_names, control))
        return Prediction(labels.in_input(rows.kept, rows.input_rows, rows.ids), rows.warnings)

    def _table_recipe(self) -> "Recipe":
        """Returns the recipe, or for a bare array one that takes a table's columns in order."""
        from kmeansd.pipeline.layout import Layout
        from kmeansd.pipeline.recipe import Recipe

        if self.recipe:
            return self.recipe
        width = len(self.columns)
        return Recipe(Layout(self.columns, list(range(width)), width, named=False), "error", None)

    def to_record(self) -> dict[str, Any]:
        """Returns the model as JSON values, in which a large list may be an array."""
        recipe = self.recipe and self.recipe.to_record()
        return {**self.codebook.to_dict(), "recipe": recipe}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Model":
        codebook = Codebook.from_dict(record)
        if not record.get("recipe"):
            return cls(codebook)
        from kmeansd.pipeline.recipe import Recipe

        return cls(codebook, Recipe.from_record(record["recipe"]))
