"""Learns a recipe from a table and a request, and turns that table into rows by the recipe."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice, warning
from kmeansd.options import ColumnOptions, given_for
from kmeansd.pipeline.empty_cells import settle_empty_cells
from kmeansd.pipeline.layout import Layout
from kmeansd.pipeline.reading import reading_of
from kmeansd.pipeline.recipe import Recipe
from kmeansd.pipeline.rows import Rows
from kmeansd.pipeline.texts import check_text_fields, text_rows
from kmeansd.pipeline.tracing import traced
from kmeansd.tables.columns.advice import advise
from kmeansd.tables.columns.attributes import AttributeColumns
from kmeansd.tables.columns.choice import (
    ROLES,
    asked_positions,
    check_numbers,
    claim_positions,
    default_positions,
    taken_by,
)
from kmeansd.tables.columns.conversion import with_converted
from kmeansd.tables.columns.empty import (
    empty_words_of,
    lies_on_a_grid,
    without_null_island,
    without_words,
)
from kmeansd.tables.columns.matrix import ids_of
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.columns.notations import asked_notations, found_amounts, with_notations
from kmeansd.tables.columns.sparse import (
    label_positions,
    load_columns,
    steps_for,
    with_sparse_columns,
)
from kmeansd.tables.table import LARGEST_EXACT_INTEGER, Column, Table, quote, quote_all


def learn_recipe(table: Table, fields: Mapping[str, Any]) -> tuple[Recipe, Rows]:
    """Returns the recipe that a request's `fields` call for, and the rows it makes of the table."""
    options = ColumnOptions(**given_for(ColumnOptions, fields))
    check_text_fields(fields)
    table = with_sparse_columns(table)
    if options.text_columns:
        return _learn_from_texts(table, fields, options)
    finder, warnings = ColumnFinder(table), list(table.warnings)
    roles = _role_positions(table, finder, options)
    taken, automatic = taken_by(roles), options.prepare == "auto"
    empty_words = [*table.reading.get("empty_values", ())]
    empty_words += empty_words_of(table) if automatic and not table.sparse else []
    table = without_words(table, empty_words, taken)
    special = AttributeColumns(table, finder, options, taken)
    notations = asked_notations(table, finder, options, taken, warnings)
    added = [*special.logged, *notations]
    numbers = _number_positions(table, finder, options, roles, special.positions, added, warnings)
    # Booleans, strings and amounts are numbers only where the caller names them.
    named = (special.logged if options.columns is None else numbers) + special.geo
    unread = [j for j in named if table.columns[j].numbers is None and j not in notations]
    notations |= found_amounts(table, [j for j in unread if j not in special.geo])
    converted = [j for j in unread if j not in notations]
    table = with_notations(with_converted(table, converted), notations)
    check_numbers(table, numbers + special.geo)
    null_island = automatic and bool(special.geo) and not lies_on_a_grid(table, special.geo)
    if null_island:
        table, nowhere = without_null_island(table, special.geo)
        warnings += nowhere
    table, positions = special.coded(table), numbers + special.positions

    layout, steps = Layout.of(table, positions), steps_for(table)
    points, fill = steps.gather(table, positions), None
    weight, load = roles.get("weight_column"), roles.get("load_column")
    knees = special.knees(table, weight) if special.logged else {}
    if options.missing == "mean":
        means = steps.column_means(points).tolist()
        fill = special.fill_values(points, layout.columns, means, knees)
    rows, empty = settle_empty_cells(table, positions, points, options.missing, fill, weight, load)
    if empty and not rows.points.shape[0]:
        raise Invalid(
            f"Every row has an empty cell, in {quote_all(empty[-1].columns)}. Choose other "
            "columns, or set missing to 'mean'.",
            "/missing",
        )
    category_weight = fields.get("category_weight", 1)
    attributes, of_values = special.settle(
        rows.points, layout.columns, fill, category_weight, knees
    )
    recipe = Recipe(
        layout,
        options.missing,
        fill,
        [table.columns[position].name for position in converted],
        attributes,
        {role: table.columns[position].name for role, position in roles.items()},
        reading_of(fields, table.reading, table.named),
        notations={table.columns[position].name: each for position, each in notations.items()},
        empty_as_value=[table.columns[position].name for position in special.empty_as_value],
        empty_words=empty_words if special.categorical or notations else [],
        null_island=null_island,
    )

    rows.warnings = warnings + recipe.empty_cell_warnings(empty, table.rows) + of_values
    _add_ids_and_classes(rows, table, roles)
    if table.sparse is None:
        columns = [table.columns[position] for position in positions]
        scaled = fields.get("normalize", "none") != "none"
        rows.warnings += advise(
            rows.points,
            rows.kept,
            columns,
            scaled,
            attributes,
            notations=recipe.notations,
            automatic=automatic,
        )
    return recipe, traced(rows, table)


def _learn_from_texts(
    table: Table, fields: Mapping[str, Any], options: ColumnOptions
) -> tuple[Recipe, Rows]:
    """Returns a recipe that has no embedding yet, and rows with the texts to learn one from."""
    finder = ColumnFinder(table)
    roles = _role_positions(table, finder, options)
    taken = taken_by(roles)
    table = without_words(table, table.reading.get("empty_values", ()), taken)
    positions = claim_positions(table, finder, "text_columns", options.text_columns, taken)
    weight, load = roles.get("weight_column"), roles.get("load_column")
    rows = text_rows(table, positions, options.missing, weight, load)
    if not rows.texts:
        raise Invalid("Every row that has a text lacks its weight or its load.", "/text_columns")
    rows.warnings[:0] = table.warnings
    _add_ids_and_classes(rows, table, roles)
    recipe = Recipe(
        Layout.of(table, positions),
        options.missing,
        fill=None,
        roles={role: table.columns[position].name for role, position in roles.items()},
        reading=reading_of(fields, table.reading, table.named),
    )
    return recipe, traced(rows, table)


def _add_ids_and_classes(rows: Rows, table: Table, roles: Mapping[str, int]) -> None:
    rows.ids = ids_of(table, roles.get("id_column"))
    if "label_column" in roles:
        _add_classes(rows, table.columns[roles["label_column"]])


def _role_positions(table: Table, finder: ColumnFinder, options: ColumnOptions) -> dict[str, int]:
    """Returns the position of each column that has a role, by its option, such as `weight_column`.

    If such a column is sparse, its cells are loaded too.
    """
    roles = {
        role: finder.find(wanted, f"/{role}")
        for role in ROLES
        if (wanted := getattr(options, role)) is not None
    }
    load_columns(table, roles.values())
    return roles


def _number_positions(
    table: Table,
    finder: ColumnFinder,
    options: ColumnOptions,
    roles: dict[str, int],
    special: Sequence[int],
    added: Sequence[int],
    warnings: list[Notice],
) -> list[int]:
    """Returns the positions of the columns to cluster as numbers.

    A warning about any columns that are left out is added to `warnings`. The columns at `special`
    are clustered too, but as categories or coordinates, so they are not returned. Those at `added`
    are numbers that another option names: they keep the table's order, or follow `columns`.
    """
    if options.columns is None:
        reserved = {*roles.values(), *label_positions(table)}
        positions = default_positions(
            table, reserved, warnings, [*special, *added], options.prepare == "auto"
        )
        positions = sorted({*positions, *added}) if added else positions
    else:
        positions = asked_positions(
            table, finder, options.columns, roles, warnings, options.prepare == "auto"
        )
        positions += sorted(set(added) - set(positions))
    return [j for j in positions if j not in special]


def _add_classes(rows: Rows, column: Column) -> None:
    """Sets `rows.classes` to the known classes in `column`, numbered from 0.

    Empty cells count as one more class, and add a warning.
    """
    labels = column.numbers
    if labels is None or (abs(labels) >= LARGEST_EXACT_INTEGER).any():
        labels = column.spelled().rank("dense").cast(pl.Float64).to_numpy()
    if rows.kept is not None:
        labels = labels[rows.kept]
    if unlabelled := np.count_nonzero(np.isnan(labels)):
        rows.warnings.append(
            warning(
                "empty_labels",
                f"{quote(column.name)} is empty in {unlabelled:,} of the rows. They "
                "are clustered, and count as one more class.",
            )
        )
    rows.classes = np.unique(labels, return_inverse=True)[1].astype(np.int32)
