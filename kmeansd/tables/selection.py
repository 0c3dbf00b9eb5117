"""From a table to the matrix that a job clusters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import warning
from kmeansd.options import ColumnOptions, given_for
from kmeansd.tables.columns.advice import advise
from kmeansd.tables.columns.attributes import AttributeColumns
from kmeansd.tables.columns.choice import ROLES, asked_positions, check_numbers, default_positions
from kmeansd.tables.columns.conversion import with_converted
from kmeansd.tables.columns.matrix import Matrix, find_gaps, gap_notice, ids_of, numbers_of
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.columns.preparation import Preparation, prepare
from kmeansd.tables.columns.sparse import (
    label_positions,
    load_columns,
    sparse_recipe,
    steps_for,
    with_sparse_columns,
)
from kmeansd.tables.table import LARGEST_EXACT_INTEGER, Table, quote, quote_all

_MISSING_RULES = ("drop", "mean", "error")
RECIPE_VERSION = 2


@dataclass(frozen=True)
class Selection(ColumnOptions):
    def __post_init__(self) -> None:
        if self.missing not in _MISSING_RULES:
            raise Invalid(f"missing must be one of {quote_all(_MISSING_RULES)}.", "/missing")


def select_as_asked(table: Table, fields: Mapping[str, Any]) -> tuple[dict[str, Any], Matrix]:
    """A request's fields, with those that `prepare=auto` fills in, and the matrix for them."""
    chosen = prepare(table, fields) if fields.get("prepare") == "auto" else Preparation({}, {})
    fields = {**chosen.fields, **fields}
    selection = Selection(**given_for(ColumnOptions, fields))
    scaled = fields.get("normalize", "none") != "none"
    matrix = select(table, selection, scaled, fields.get("category_weight", 1))
    matrix.warnings[:0] = chosen.warnings
    return fields, matrix


def select(table: Table, selection: Selection, scaled: bool, category_weight: float = 1) -> Matrix:
    """`scaled` says that the job will normalize, so that no column can dominate by its units."""
    table = with_sparse_columns(table)
    finder = ColumnFinder(table)
    roles = {
        role: finder.find(wanted, f"/{role}")
        for role in ROLES
        if (wanted := getattr(selection, role)) is not None
    }
    load_columns(table, roles.values())
    warnings = list(table.warnings)
    added = AttributeColumns(table, finder, selection, roles)
    if selection.columns is None:
        reserved = {*roles.values(), *label_positions(table)}
        positions = default_positions(table, reserved, warnings, added.positions)
    else:
        positions = asked_positions(table, finder, selection.columns, roles, warnings)
    numbers = [j for j in positions if j not in added.positions]
    # Booleans and strings are numbers only where the caller names them.
    named = added.geo if selection.columns is None else numbers + added.geo
    converted = [j for j in named if table.columns[j].numbers is None]
    table = with_converted(table, converted)
    check_numbers(table, numbers + added.geo)
    table, positions = added.coded(table), numbers + added.positions

    names = [table.columns[position].name for position in positions]
    matrix = Matrix(steps_for(table).gather(table, positions), names, table.rows, warnings=warnings)
    if "weight_column" in roles:
        matrix.weights = numbers_of(table, roles["weight_column"]).astype(np.float64)
    fill = None
    if selection.missing == "mean":
        means = steps_for(table).column_means(matrix.points).tolist()
        fill = added.fill_values(matrix.points, means)
    _settle_gaps(matrix, table, positions, roles.get("weight_column"), selection, fill)
    attributes = added.settle(matrix, fill, category_weight)
    if "label_column" in roles:
        matrix.classes = _classes(matrix, table, roles["label_column"])
    matrix.ids = ids_of(table, roles.get("id_column"))
    if table.sparse is None:
        warnings += advise(matrix, [table.columns[j] for j in positions], scaled, attributes)
    matrix.recipe = {
        "version": RECIPE_VERSION,
        "columns": names,
        "positions": positions,
        "width": sum(column.parent is None for column in table.columns),
        "converted": [table.columns[position].name for position in converted],
        "named": table.named,
        "missing": selection.missing,
        "fill": fill,
        "id_column": table.columns[roles["id_column"]].name if "id_column" in roles else None,
        **sparse_recipe(table),
        **({"attributes": attributes.to_dict()} if attributes else {}),
    }
    return matrix


def _settle_gaps(
    matrix: Matrix,
    table: Table,
    positions: list[int],
    weight: int | None,
    selection: Selection,
    fill: Sequence[float] | None,
) -> None:
    """Drops the rows with empty cells, or gives those cells their column's `fill`."""
    steps, missing = steps_for(table), selection.missing
    dropped, columns = steps.find_gaps(table, positions, matrix.points, missing)
    if fill is not None:
        if columns:
            matrix.points = steps.filled(matrix.points, fill)
            categories = bool(selection.category_columns)
            matrix.warnings.append(gap_notice(table, dropped, columns, False, categories))
        dropped, columns = np.zeros_like(dropped), []
    if weight is not None and matrix.weights is not None:
        unweighed, column = find_gaps(table, [weight], matrix.weights[:, None], missing)
        dropped, columns = dropped | unweighed, columns + column
    if columns:
        if dropped.all():
            names = quote_all([table.columns[position].name for position in columns])
            raise Invalid(
                f"Every row has an empty cell, in {names}. Choose other columns, or set missing "
                "to 'mean'.",
                "/missing",
            )
        matrix.kept = np.flatnonzero(~dropped)
        matrix.points = matrix.points[matrix.kept]
        if matrix.weights is not None:
            matrix.weights = matrix.weights[matrix.kept]
        matrix.warnings.append(gap_notice(table, dropped, columns, dropped=True))


def _classes(matrix: Matrix, table: Table, position: int) -> np.ndarray:
    column = table.columns[position]
    labels = column.numbers
    if labels is None or (abs(labels) >= LARGEST_EXACT_INTEGER).any():
        labels = column.spelled().rank("dense").cast(pl.Float64).to_numpy()
    if matrix.kept is not None:
        labels = labels[matrix.kept]
    if unlabelled := np.count_nonzero(np.isnan(labels)):
        matrix.warnings.append(
            warning(
                "empty_labels",
                f"{quote(column.name)} is empty in {unlabelled:,} of the rows. They "
                "are clustered, and count as one more class.",
            )
        )
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)
