"""Implements `prepare=auto`, which fills in the request's fields as an analyst would after a look
at the table.

It only fills in fields, so the job that follows is one that a caller could have asked for.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.base.wording import listed
from kmeansd.tables.columns import kinds
from kmeansd.tables.columns.categories import cells_of
from kmeansd.tables.columns.choice import ROLES
from kmeansd.tables.columns.conversion import typed_as_in_text
from kmeansd.tables.columns.guesses import (
    CATEGORY,
    NUMBER,
    guess_columns,
    is_flag,
    numbered_alike,
    sample_of,
)
from kmeansd.tables.columns.kinds import AN_ID
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.table import Table, quote

# Where dropping would lose more of the rows than this, empty cells are filled.
_MOST_DROPPED = 0.1


class Preparation(NamedTuple):
    """The request fields that `prepare` chose, and the columns that it left out."""

    fields: dict[str, Any]  # only those that the caller did not give
    set_aside: dict[str, str]  # each column's name, and what it seems to be

    @property
    def warnings(self) -> list[Notice]:
        names = listed([f"{quote(name)} ({what})" for name, what in self.set_aside.items()])
        advice = "To cluster one, name it in columns or category_columns."
        message = f"prepare=auto set aside {names}. {advice}"
        return [warning("columns_left_out", message)] if names else []


def prepare(table: Table, given: Mapping[str, Any]) -> Preparation:
    """Chooses the columns to cluster, the id column, the scaling and what to do about empty cells.

    `given` has the request's own fields, which are never overruled.
    """
    if table.sparse:  # Its columns are all numbers, and scaling would fill in its zeros.
        return Preparation({}, {})
    # Strings are typed as in a text file, so that the format does not change the choices. That is
    # safe, since a job converts the strings in the columns that `columns` names.
    columns = [c if c.categorical else typed_as_in_text(table, c) for c in table.columns]
    table = replace(table, columns=columns)
    named = _named_positions(table, given)
    taken = {j for field, positions in named.items() if field != "columns" for j in positions}
    step = kinds.sample_step(table.rows, len(table.columns))
    seems = guess_columns(table, named.get("columns"), taken, step)
    # tf-idf and spherical k-means compare directions, so they take only numbers, unscaled.
    algorithms = np.ravel(given.get("algorithm", "lloyd"))
    directions = given.get("normalize") == "tf-idf" or "spherical" in algorithms

    def those(what: str) -> list[int]:
        """Returns the positions of the columns that were guessed to be `what`."""
        return [j for j, own in seems.items() if own == what]

    categorical = named.get("category_columns", [] if directions else those(CATEGORY))
    # Flags that are not to be categories are still numbers.
    flags = [j for j in those(CATEGORY) if table.columns[j].type == "number"]
    numbers = sorted(those(NUMBER) + [j for j in flags if j not in categorical])
    if not (numbers or categorical or named.get("geo_columns")):
        return Preparation({}, {})  # The usual rules take what there is, or say what is wrong.
    geo = named.get("geo_columns", [] if directions else _coordinates(table, numbers, step))
    numbers = [j for j in numbers if j not in geo]
    ids = [] if "id_column" in named else [j for j in those(AN_ID) if _can_be_id(table, j, step)]
    clustered = numbers + geo + categorical

    def names(positions: list[int]) -> list[str]:
        return [table.columns[j].name for j in positions]

    others = bool(categorical) + bool(geo)
    scaled = not directions and _units_differ(table, numbers, others, step)
    fields = {
        "columns": names(clustered),
        "category_columns": names(categorical),
        "geo_columns": names(geo),
        "id_column": names(ids)[0] if ids else None,
        "normalize": "z-score" if scaled or (geo and categorical) else "none",
        "missing": "mean" if _share_incomplete(table, clustered, step) > _MOST_DROPPED else "drop",
    }
    used = {*clustered, *ids[:1]}
    return Preparation(
        {name: value for name, value in fields.items() if value and name not in given},
        {table.columns[j].name: what for j, what in seems.items() if j not in used},
    )


def _named_positions(table: Table, given: Mapping[str, Any]) -> dict[str, list[int]]:
    """Returns, for each given field that names columns, the positions of those columns."""
    finder = ColumnFinder(table)
    named = {role: [finder.find(given[role], f"/{role}")] for role in ROLES if role in given}
    for field in sorted({"columns", "category_columns", "geo_columns"} & given.keys()):
        named[field] = [
            position
            for index, wanted in enumerate(given[field])
            for position in finder.find_with_fields(wanted, f"/{field}/{index}")
        ]
    return named


def _can_be_id(table: Table, position: int, step: int) -> bool:
    """Returns whether a column that looks like an id can serve as `id_column`.

    Numbers must hardly repeat: an id that does, such as a shop's, names something other than the
    row. Text must have no cell longer than 100 characters.
    """
    column = table.columns[position]
    if column.numbers is None:
        return cells_of(column).str.len_chars().fill_null(0).le(100).all()
    return kinds.distinct_share(sample_of(column, step)) >= 0.9


def _coordinates(table: Table, numbers: list[int], step: int) -> list[int]:
    """Returns the positions of the latitude and the longitude among `numbers`, or [].

    There must be just one of each. A trip, say, has two ends, and neither is the row's location.
    """
    pair = [
        [j for j in numbers if test(table.columns[j].name, sample_of(table.columns[j], step))]
        for test in (kinds.is_latitude, kinds.is_longitude)
    ]
    return pair[0] + pair[1] if list(map(len, pair)) == [1, 1] and pair[0] != pair[1] else []


def _units_differ(table: Table, numbers: list[int], other_kinds: int, step: int) -> bool:
    """Returns whether the columns at `numbers` seem to be in different units, and so need scaling.

    They always do beside categories or a location, which `other_kinds` counts. Otherwise their
    spreads decide. Columns that are numbered, as pixels are, share a unit unless one dwarfs the
    others.
    """
    if not numbers or other_kinds:
        return bool(numbers)
    samples = (sample_of(table.columns[j], step) for j in numbers)
    with np.errstate(all="ignore"):
        spreads = sorted(s for values in samples if values.size and (s := values.std()) > 0)
    if len(spreads) < 2 or all(is_flag(table.columns[j], step) for j in numbers):
        return False
    if numbered_alike(table, numbers):
        return bool(spreads[-1] > 5 * spreads[(len(spreads) - 1) // 2])
    return bool(spreads[-1] > 1.25 * spreads[0])


def _share_incomplete(table: Table, positions: list[int], step: int) -> float:
    """Returns the share of the sampled rows that have an empty cell in any of these columns."""
    incomplete = np.zeros(table.rows, bool)[::step]
    for column in (table.columns[j] for j in positions):
        if column.numbers is None:
            incomplete |= cells_of(column).is_null().to_numpy()[::step]
        else:
            incomplete |= np.isnan(column.numbers[::step])
    return float(incomplete.mean())
