"""New rows for a finished job: the job's columns, with empty cells treated as the job did."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.base.wording import counted
from kmeansd.tables.columns.attributes import coded_as_before
from kmeansd.tables.columns.conversion import with_converted
from kmeansd.tables.columns.matrix import Matrix, gap_notice, ids_of
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.columns.sparse import (
    load_columns,
    positions_by_index,
    steps_for,
    with_sparse_columns,
)
from kmeansd.tables.selection import RECIPE_VERSION
from kmeansd.tables.table import Table, quote_all


def select_for_predict(table: Table, recipe: Mapping[str, Any]) -> Matrix:
    if recipe["version"] > RECIPE_VERSION:
        raise ValueError("The job was stored by a newer kmeansd. Upgrade kmeansd.")
    table, steps = with_sparse_columns(table), steps_for(table)
    finder = ColumnFinder(table)
    by_position = positions_by_index if table.sparse and not table.named else _by_position
    positions = _by_name(table, finder, recipe) or by_position(table, recipe)
    places = dict(zip(recipe["columns"], positions, strict=True))
    table = with_converted(table, [places[name] for name in recipe.get("converted", ())])
    attributes = Attributes.from_dict(recipe.get("attributes"))
    table, unseen = coded_as_before(table, positions, attributes)
    points = steps.gather(table, positions)
    matrix = Matrix(points, list(recipe["columns"]), table.rows, warnings=table.warnings + unseen)
    gaps, columns = steps.find_gaps(table, positions, points, recipe["missing"])
    if columns:
        dropped = recipe["fill"] is None
        matrix.kept = np.flatnonzero(~gaps) if dropped else None
        matrix.points = points[~gaps] if dropped else steps.filled(points, recipe["fill"])
        categories = bool(attributes and attributes.categories)
        matrix.warnings.append(gap_notice(table, gaps, columns, dropped, categories))
    if recipe["id_column"] is not None and table.named:
        position = finder.by_name(recipe["id_column"], "/data")
        load_columns(table, [] if position is None else [position])
        matrix.ids = ids_of(table, position)
    return matrix


def _by_name(table: Table, finder: ColumnFinder, recipe: Mapping[str, Any]) -> list[int] | None:
    if not table.named:
        return None
    found = {name: finder.by_name(name, "/data") for name in recipe["columns"]}
    positions = [position for position in found.values() if position is not None]
    if len(set(positions)) == len(found):
        return positions
    if not recipe["named"]:
        return None
    lacking = [name for name, position in found.items() if position is None] or list(found)
    raise Invalid(
        f"The job was fitted on {quote_all(lacking)}, which the new rows lack. Their columns "
        f"are {quote_all([column.name for column in table.columns])}.",
        "/data",
    )


def _by_position(table: Table, recipe: Mapping[str, Any]) -> list[int]:
    """The rows are laid out as the job's input was, or else hold just the result's columns."""
    width, needed = len(table.columns), len(recipe["columns"])
    as_input = width == recipe["width"] > max(recipe["positions"])  # nested fields lie past it
    if as_input and not (recipe["named"] and width == needed):
        return list(recipe["positions"])
    if width == needed:
        return list(range(width))
    numeric = [
        position
        for position, column in enumerate(table.columns)
        if column.type in ("number", "mixed") and not column.names_rows
    ]
    if len(numeric) == needed and "attributes" not in recipe:
        return numeric
    hint = " Send one row as [[...]]." if table.reading.get("layout") == "flat" else ""
    raise Invalid(
        f"The job was fitted on {counted(needed, 'column')} "
        f"({quote_all(recipe['columns'])}), but the new rows have {width:,}.{hint}",
        "/data",
    )
