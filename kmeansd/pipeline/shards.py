"""Turns a source's shards into those that the engine takes, by pairing each with the recipe."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import orjson

from kmeansd.base.notices import Notice
from kmeansd.base.origins import NO_LINE, Origins
from kmeansd.engine import Control
from kmeansd.engine.sharded import HeldShard, Shard, ShardRows, Shards
from kmeansd.pipeline.empty_cells import CELLS_FILLED, ROWS_DROPPED, EmptyCells
from kmeansd.pipeline.recipe import Recipe
from kmeansd.pipeline.tracing import input_ids, traced
from kmeansd.sources.source import FileShard
from kmeansd.tables import Table
from kmeansd.tables.columns.matrix import find_empty_cells, ids_of

# Hands shards to whatever works on them: this process's threads, or Dask's workers.
Dispatch = Callable[[Sequence[Shard]], Shards]
# Remarks are stored in the journal, so a shard whose lines are more broken up than this has none.
_MOST_RUNS = 10_000


@dataclass(frozen=True)
class RecipeShard:
    """A piece of a file and the job's recipe, with which any process can read the piece as rows."""

    piece: FileShard
    recipe: Recipe

    def naming_faults(self) -> AbstractContextManager[None]:
        """Rewords any error from the `with` block, to name the file and the row's number there."""
        return self.piece.naming_faults()

    def read(self) -> ShardRows:
        """Reads the piece as rows.

        Their `remarks` hold the warnings from reading, the tallies of empty cells and the rows'
        origins, as JSON values, for `reading_warnings` and `joined_origins` to merge.
        """
        columns, weight = self.recipe.columns, self.recipe.roles.get("weight_column")
        table, positions = self._columns(columns if weight is None else [*columns, weight])
        rows, empty = self.recipe.rows_at(
            table, positions[: len(columns)], *positions[len(columns) :]
        )
        rows, url = traced(rows, table), self.piece.file.url
        remarks = {
            "gaps": {
                each.fate: {"count": each.rows, "first": each.first_row, "columns": each.columns}
                for each in empty
            },
            "warnings": [each | {"message": f"{url}: {each['message']}"} for each in rows.warnings],
            "origins": rows.origins and _brief(rows.origins).to_record(),
        }
        return ShardRows(rows.points, rows.weights, rows.input_rows, rows.cell_names, remarks)

    def ids(self) -> bytes | None:
        """Reads the rows' ids as a JSON list. Returns None if the job has no `id_column`."""
        if (name := self.recipe.roles.get("id_column")) is None:
            return None
        table, (position,) = self._columns([name])
        return orjson.dumps(input_ids(ids_of(table, position), table))

    def column_totals(self) -> np.ndarray:
        """Returns two rows: each clustered column's sum, and its count of non-empty cells."""
        table, positions = self._columns(self.recipe.columns)
        points = self.recipe.points_at(table, positions)
        # This is called only to refuse cells that would spoil a sum.
        find_empty_cells(table, positions, points, "mean")
        counts = np.count_nonzero(~np.isnan(points), axis=0)
        return np.array([np.nansum(points, axis=0, dtype=np.float64), counts])

    def _columns(self, names: Sequence[str]) -> tuple[Table, list[int]]:
        """Reads at least the named columns, and returns the table and their positions in it."""
        table = self.piece.table(names)
        position_of = {column.name: position for position, column in enumerate(table.columns)}
        return table, [position_of[name] for name in names]


def under_recipe(pieces: Sequence[FileShard], recipe: Recipe) -> list[RecipeShard]:
    """Pairs each piece of a file with the recipe."""
    return [RecipeShard(piece, recipe) for piece in pieces]


def completed_recipe(
    recipe: Recipe, pieces: Sequence[FileShard], dispatch: Dispatch, control: Control
) -> Recipe:
    """Returns the recipe with the columns' true means, if it fills empty cells with means.

    The recipe was learned from the source's first rows only, so this takes a pass over all shards.
    """
    if recipe.missing != "mean":
        return recipe
    shards = dispatch(under_recipe(pieces, recipe))
    totals, counts = np.sum(list(shards.map(_column_totals, control)), axis=0)
    return replace(recipe, fill=(totals / np.maximum(counts, 1)).tolist())


def whole_tables(shards: Shards, control: Control) -> list[Table]:
    """Reads every column of each shard, for a job that is to run in memory."""
    return list(shards.map(_whole_table, control))


def reading_warnings(
    recipe: Recipe, remarks: Sequence[Any], input_rows: np.ndarray
) -> list[Notice]:
    """Merges the shards' remarks into the job's warnings.

    Of the warnings from reading, the first with each code is kept. The tallies of empty cells are
    added up. `input_rows` has the number of rows in each shard.
    """
    firsts = {each["code"]: each for own in reversed(remarks) for each in own["warnings"]}
    starts, merged = (np.cumsum(input_rows) - input_rows).tolist(), dict[str, EmptyCells]()
    for start, own in zip(starts, remarks, strict=True):
        for fate, found in own["gaps"].items():
            empty = EmptyCells(fate, found["count"], start + found["first"], found["columns"])
            merged[fate] = merged[fate].merge(empty) if fate in merged else empty
    in_order = [merged[fate] for fate in (ROWS_DROPPED, CELLS_FILLED) if fate in merged]
    return [*firsts.values(), *recipe.empty_cell_warnings(in_order, int(input_rows.sum()))]


def joined_origins(remarks: Sequence[Any]) -> Origins | None:
    """Merges the origins in the shards' remarks. A journal of an earlier release has none."""
    if not all(own.get("origins") for own in remarks):
        return None
    return Origins.joined(Origins.from_record(own["origins"]) for own in remarks)


def _brief(origins: Origins) -> Origins:
    """Returns a shard's origins, without its lines if they take too much room."""
    if len(origins.runs) <= _MOST_RUNS:
        return origins
    return replace(origins, runs=Origins.starting_at(NO_LINE, origins.rows).runs)


def _recipe_shard(held: HeldShard) -> RecipeShard:
    """Returns the `RecipeShard` that the engine holds in `held`."""
    assert isinstance(held.shard, RecipeShard)
    return held.shard


def _whole_table(held: HeldShard) -> Table:
    return _recipe_shard(held).piece.table()


def _column_totals(held: HeldShard) -> Any:
    return _recipe_shard(held).column_totals()
