"""Chooses which of a table's columns are clustered, and tells the caller about the others."""

from collections.abc import Mapping, Sequence

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice, warning
from kmeansd.base.wording import listed
from kmeansd.options import ColumnOptions, declared
from kmeansd.options.table import NAME_OR_POSITION
from kmeansd.tables.columns.categories import cells_of
from kmeansd.tables.columns.conversion import converted
from kmeansd.tables.columns.guesses import is_prose
from kmeansd.tables.columns.kinds import is_id
from kmeansd.tables.columns.matrix import not_a_number
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.table import Column, Table, escape_pointer, quote

# An option that names a single column gives it a role, and it is then not clustered.
ROLES = [name for name, each in declared(ColumnOptions).items() if each.kind is NAME_OR_POSITION]
_NAME_THEM = " To cluster booleans or nested columns, name them in columns."
_AS_CATEGORIES = " To cluster words, name them in category_columns"


def taken_by(roles: Mapping[str, int]) -> dict[int, str]:
    """Maps the position of each column that has a role to the reason why it cannot be clustered."""
    return {position: f"is the {role}, which is not clustered" for role, position in roles.items()}


def claim_positions(
    table: Table,
    finder: ColumnFinder,
    field: str,
    asked: Sequence[str | int] | Mapping[str, object] | None,
    taken: dict[int, str],
) -> list[int]:
    """Returns the positions of the columns that the option `field` names, and adds them to `taken`.

    `taken` says, by position, why a column cannot be named. Raises Invalid for such a column, for
    one that has no values, and for any column of a sparse table.
    """
    if asked and table.sparse:
        raise Invalid(
            f"Sparse rows are all numbers. Leave out {field}, or send CSV or Parquet.",
            f"/{field}",
        )
    positions = []
    for index, wanted in enumerate(asked or ()):
        key = escape_pointer(str(wanted)) if isinstance(asked, Mapping) else index
        pointer = f"/{field}/{key}"
        for position in finder.find_with_fields(wanted, pointer):
            column = table.columns[position]
            if position in taken or not cells_of(column).count():
                reason = taken.get(position, "has no values")
                raise Invalid(f"Column {quote(column.name)} {reason}.", pointer)
            taken[position] = f"is already in {field}"
            positions.append(position)
    return positions


def default_positions(
    table: Table,
    reserved: set[int],
    warnings: list[Notice],
    added: Sequence[int] = (),
    automatic: bool = False,
) -> list[int]:
    """Returns the positions of the columns to cluster when the request has no `columns`.

    They are the columns of numbers, apart from the `reserved` ones. Fields of nested columns are
    taken instead only if the top level has no numbers but ids. A warning about the columns that are
    left out is added to `warnings`. The `added` columns are clustered anyway, since another
    option names them, so they are not reported. `automatic` says that `prepare=auto` is on, and
    is no advice. Raises Invalid if there is nothing to cluster.
    """
    free = {j: column for j, column in enumerate(table.columns) if j not in reserved}
    # A mixed column is chosen too, so that its fault is raised rather than the column lost.
    numeric = [j for j, c in free.items() if c.type in ("number", "mixed") and not c.names_rows]
    chosen = [j for j in numeric if free[j].parent is None]
    # This is a shortcut for sparse rows, which may have millions of columns, all plain numbers.
    if chosen and len(chosen) == len(free):
        return chosen
    parents = {column.parent for column in table.columns} - {None}
    taken = {table.columns[j].name for j in reserved}
    nested = [j for j in numeric if free[j].parent in parents - taken]
    if nested and all(_is_id(free[j]) for j in chosen):
        chosen = [j for j in nested if not _is_id(free[j])] or nested
        shown = [j for j, column in free.items() if column.name not in parents]
    else:
        shown = [j for j, column in free.items() if column.parent is None]
    if not chosen and not added:
        raise _nothing_to_cluster(table, [j for j in shown if free[j].numbers is None])
    opened = {table.columns[j].parent for j in added}
    shown = [j for j in shown if free[j].name not in opened]
    shown += [j for j, column in free.items() if column.parent in opened - {None}]
    _report_left_out(table, sorted(set(shown) - {*chosen, *added}), warnings, automatic)
    return chosen


def asked_positions(
    table: Table,
    finder: ColumnFinder,
    asked: Sequence[str | int],
    roles: dict[str, int],
    warnings: list[Notice],
    automatic: bool = False,
) -> list[int]:
    """Returns the positions of the columns that the request's `columns` names, in that order.

    A nested column stands for its fields of numbers and booleans, and a warning about its other
    fields is added to `warnings`. Raises Invalid for a column that is empty, has a role or is named
    twice.
    """
    if not asked:
        raise Invalid("Give at least one column, or leave columns out.", "/columns")
    taken = taken_by(roles)
    positions, left_out = [], []
    for index, wanted in enumerate(asked):
        pointer = f"/columns/{index}"
        fields = finder.fields_of(wanted, pointer) if isinstance(wanted, str) else []
        fields = [j for j in fields if j not in roles.values()]
        usable = [j for j in fields if table.columns[j].type in ("number", "mixed", "boolean")]
        left_out += sorted(set(fields) - set(usable))
        for position in usable or finder.find_all(wanted, pointer):
            column = table.columns[position]
            if position in taken or column.type == "empty":
                reason = taken.get(position, "has no values")
                raise Invalid(f"Column {quote(column.name)} {reason}.", pointer)
            taken[position] = "is listed twice"
            positions.append(position)
    _report_left_out(table, left_out, warnings, automatic)
    return positions


def check_numbers(table: Table, positions: Sequence[int]) -> None:
    """Raises Invalid, with advice, for the first column at `positions` that is not numbers."""
    faulty = [position for position in positions if table.columns[position].numbers is None]
    if not faulty:
        return
    advice = _how_to_convert(table, faulty[0])
    if len(faulty) < len(positions):
        name = quote(table.columns[faulty[0]].name)
        as_id = f", or name {name} as id_column" if len(faulty) == 1 else ""
        advice.append(f"To do without it, choose columns{as_id}.")
    raise not_a_number(table, faulty[0], *advice)


def _how_to_convert(table: Table, position: int) -> list[str]:
    """Returns advice on how to cluster a column that is not numbers: one sentence, or none."""
    name = quote(table.columns[position].name)
    if table.columns[position].type == "date" and not table.sparse:
        return [f"To cluster it as days, name {name} in date_columns."]
    if _holds_prose(table, position):
        return [f"To cluster it by its meaning, name {name} in text_columns."]
    if converted(table, position).numbers is None:
        may_be_category = table.columns[position].type == "text" and not table.sparse
        return [f"To cluster it as a category, name {name} in category_columns."] * may_be_category
    return [f"To read it as numbers, name {name} in columns."]


def _holds_prose(table: Table, position: int) -> bool:
    column = table.columns[position]
    if table.sparse or column.type not in ("text", "mixed"):
        return False
    return is_prose(column.spelled().drop_nulls())


def _is_id(column: Column) -> bool:
    """Says whether a column of numbers looks like ids, by its name and its values."""
    numbers = column.numbers
    return numbers is not None and is_id(column.name, numbers[~np.isnan(numbers)])


def _nothing_to_cluster(table: Table, others: list[int]) -> Invalid:
    """Returns the error for a table with no column of numbers.

    It gives one of the `others` as an example, preferring one that could be converted to numbers.
    """
    detail = "The data has no column of numbers to cluster."
    if not others:
        return Invalid(detail, "/data")
    convertible = (j for j in reversed(others) if converted(table, j).numbers is not None)
    prose = (j for j in others if _holds_prose(table, j))
    position = next(convertible, next(prose, others[-1]))
    example = not_a_number(table, position, *_how_to_convert(table, position))
    return Invalid(f"{detail} {example.detail}", example.pointer)


def _report_left_out(
    table: Table, positions: list[int], warnings: list[Notice], automatic: bool
) -> None:
    """Adds a warning that lists the columns at `positions`, if any, and how to cluster them."""
    if not positions:
        return
    parents = {column.parent for column in table.columns}
    columns = [table.columns[position] for position in positions]
    reasons = [_reason(column, column.name in parents) for column in columns]
    names = listed([f"{quote(c.name)} ({why})" for c, why in zip(columns, reasons, strict=True)])
    advice = _NAME_THEM if {"boolean", "nested"} & set(reasons) else ""
    if "text" in reasons and not table.sparse:
        advice += _AS_CATEGORIES + ("." if automatic else ", or set prepare to 'auto'.")
    elif advice and not automatic:
        advice += " Or set prepare to 'auto'."
    if any(_holds_prose(table, position) for position in positions):
        advice += " To cluster prose by its meaning, name it in text_columns."
    message = f"Only columns of numbers are clustered. Left out: {names}.{advice}"
    warnings.append(warning("columns_left_out", message))


def _reason(column: Column, nested: bool) -> str:
    """Returns the word or two that say why a column was left out."""
    if column.names_rows:
        return "row names"
    return "nested" if nested else "an id" if column.type == "number" else column.type
