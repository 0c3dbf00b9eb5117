"""Implements `prepare=auto`, which fills in the request's fields as an analyst would after a look
at the table.

It fills in fields, so the job that follows is one that a caller could have asked for. What else
`prepare=auto` does to the columns is in `empty.py`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kmeansd.base.notices import Notice, warning
from kmeansd.base.short_names import ShortNames
from kmeansd.base.wording import listed
from kmeansd.options import ColumnOptions, given_for
from kmeansd.tables.columns import kinds
from kmeansd.tables.columns.categories import cells_of
from kmeansd.tables.columns.choice import ROLES
from kmeansd.tables.columns.conversion import typed_as_in_text
from kmeansd.tables.columns.empty import empty_words_of, without_words
from kmeansd.tables.columns.guesses import (
    CATEGORY,
    NUMBER,
    PROSE,
    guess_columns,
    has_empty_answers,
    is_flag,
    numbered_alike,
    sample_of,
)
from kmeansd.tables.columns.kinds import A_DATE, AN_ID
from kmeansd.tables.columns.names import ColumnFinder
from kmeansd.tables.columns.notations import asked_notations, found_amounts, with_notations
from kmeansd.tables.columns.scales import ordered_words
from kmeansd.tables.table import Table, escape_pointer, quote

# Where dropping would lose more of the rows than this, empty cells are filled.
_MOST_DROPPED = 0.1
# Past this skewness, a few rows hold most of a column's variance.
_MOST_SKEW = 2
# With more values below 0 than this share, logs would open a gap at 0 that the data lacks.
_MOST_NEGATIVE = 0.25
_MOST_NAMED = 200
# Under this `category_weight`, a box that half the rows tick varies as much as a z-score. Under 1,
# a single number would outweigh a whole question's boxes.
_BOX_WEIGHT = 4
# The fields that name columns to cluster in a certain way.
_WAYS = ("category_columns", "geo_columns", "log_columns", "ordinal_columns", "date_columns")
_BESIDE_TEXTS = "beside the texts"
# What to tell a caller who wants a column that was set aside, by what the column seems to be.
_ADVICE = {
    _BESIDE_TEXTS: "With text_columns, no other column is clustered.",
    A_DATE: "To cluster a date, name it in date_columns.",
    PROSE: "To cluster prose by its meaning, name it in text_columns.",
}
_GENERAL_ADVICE = "To cluster one, name it in columns or category_columns."


class Preparation(NamedTuple):
    """The request fields that `prepare` chose, and the columns that it left out."""

    fields: dict[str, Any]  # only those that the caller did not give
    set_aside: dict[str, str]  # each column's name, and what it seems to be

    @property
    def warnings(self) -> list[Notice]:
        notices = []
        if self.set_aside:
            short = ShortNames(self.set_aside)
            names = [f"{quote(short.of(n, 60))} ({what})" for n, what in self.set_aside.items()]
            advice = {_ADVICE.get(what, _GENERAL_ADVICE) for what in self.set_aside.values()}
            message = f"prepare=auto set aside {listed(names, _MOST_NAMED)}."
            notices.append(warning("columns_left_out", " ".join([message, *sorted(advice)[::-1]])))
        if name := self.fields.get("id_column"):
            message = (
                f"prepare=auto took {quote(name)} for the rows' ids, and did not cluster it. If it "
                "is no id, name it in columns."
            )
            notices.append(warning("id_column_chosen", message))
        return notices


def prepare(table: Table, given: Mapping[str, Any]) -> Preparation:
    """Chooses the columns to cluster and as what, the id column, the scaling and what to do about
    empty cells.

    `given` has the request's own fields, which are never overruled.
    """
    # Sparse columns are all numbers, and scaling would fill in their zeros.
    chosen, set_aside = ({}, {}) if table.sparse else _choose(table, given)
    # These are shown even if empty, so that the options, sent again, leave nothing to choose.
    fields = dict[str, Any](log_columns=[], ordinal_columns={}, date_columns=[], empty_as_value=[])
    fields |= {name: value for name, value in chosen.items() if value}
    return Preparation({n: value for n, value in fields.items() if n not in given}, set_aside)


def _choose(table: Table, given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Returns a value for each field, and the columns that are set aside."""
    words = [*empty_words_of(table), *table.reading.get("empty_values", ())]
    # Strings are typed as in a text file, so that the format does not change the choices. That is
    # safe, since a job converts the strings in the columns that `columns` names.
    columns = [c if c.categorical else typed_as_in_text(table, c) for c in table.columns]
    table = without_words(replace(table, columns=columns), words)
    named = _named_positions(table, given)
    step = kinds.sample_step(table.rows, len(table.columns))
    taken = {j for field in (*ROLES, *_WAYS, "text_columns") for j in named.get(field, ())}
    seems = guess_columns(table, named.get("columns"), taken, step)
    seems |= {j: CATEGORY for j in named.get("empty_as_value", ()) if j not in taken}
    # tf-idf and spherical k-means compare directions, so they take only numbers, unscaled.
    algorithms = np.ravel(given.get("algorithm", "lloyd"))
    directions = given.get("normalize") == "tf-idf" or "spherical" in algorithms

    def those(what: str) -> list[int]:
        """Returns the positions of the columns that were guessed to be `what`."""
        return [j for j, own in seems.items() if own == what]

    def field(name: str, choice: Iterable[int]) -> list[int]:
        """Returns the positions that the caller gave for a field, or else those of `choice`."""
        return named.get(name, [] if directions else list(choice))

    def names(positions: Iterable[int]) -> list[str]:
        return [table.columns[j].name for j in positions]

    unranked = {*named.get("empty_as_value", ())}
    scales = _scales(table, [j for j in those(CATEGORY) if j not in unranked])
    ranks = field("ordinal_columns", scales)
    # A date is seldom what sets rows apart, so it is clustered only if it is named.
    dates = field("date_columns", those(A_DATE) if "columns" in named else [])
    categorical = field("category_columns", (j for j in those(CATEGORY) if j not in ranks))
    # Flags that are not to be categories are still numbers.
    flags = [j for j in those(CATEGORY) if table.columns[j].type == "number"]
    plain = sorted(those(NUMBER) + [j for j in flags if j not in categorical])
    geo = field("geo_columns", _coordinates(table, plain, step))
    plain = [j for j in plain if j not in geo]
    numbers = sorted([*plain, *ranks, *dates, *named.get("log_columns", ())])
    ids = [] if "id_column" in named else [j for j in those(AN_ID) if _can_be_id(table, j, step)]
    clustered = numbers + geo + categorical
    if texts := named.get("text_columns", [] if clustered else those(PROSE)):
        unused = names(j for j in seems if j not in (*texts, *ids[:1]))
        chosen = {"text_columns": names(texts), "id_column": names(ids)[0] if ids else None}
        return chosen, dict.fromkeys(unused, _BESIDE_TEXTS)
    if not clustered:
        return {}, {}  # The usual rules take what there is, or say what is wrong.
    answers = field("empty_as_value", (j for j in categorical if has_empty_answers(columns[j])))
    fields: dict[str, Any] = {
        "columns": names(clustered),
        "category_columns": names(categorical),
        "geo_columns": names(geo),
        "ordinal_columns": {table.columns[j].name: scales[j] for j in ranks if j in scales},
        "date_columns": names(dates),
        "empty_as_value": names(answers),
        "id_column": names(ids)[0] if ids else None,
    }

    table = _as_numbers(table, {**fields, **given}, [j for j in numbers if j not in ranks + dates])
    units_differ = _units_differ(table, numbers, bool(categorical) + bool(geo), step)
    # Logs of some of the pixels, say, would break the unit that they share.
    alike = len(numbers) > 1 and not units_differ and numbered_alike(table, numbers)
    logs = field("log_columns", (j for j in plain if not alike and _is_skewed(table, j, step)))
    scaled = not directions and (units_differ or (logs and len(numbers) > 1))
    boxes = [j for j in answers if cells_of(table.columns[j]).drop_nulls().n_unique() == 1]
    incomplete = _share_incomplete(table, clustered, answers, step)
    fields |= {
        "log_columns": names(logs),
        "category_weight": _BOX_WEIGHT if scaled and len(boxes) > 1 else None,
        "normalize": "z-score" if scaled or (geo and categorical) else "none",
        "missing": "mean" if incomplete > _MOST_DROPPED else "drop",
    }
    used = {*clustered, *ids[:1]}
    return fields, {table.columns[j].name: what for j, what in seems.items() if j not in used}


def _named_positions(table: Table, given: Mapping[str, Any]) -> dict[str, list[int]]:
    """Returns, for each given field that names columns, the positions of those columns."""
    finder = ColumnFinder(table)
    named = {role: [finder.find(given[role], f"/{role}")] for role in ROLES if role in given}
    for field in sorted({"columns", "empty_as_value", "text_columns", *_WAYS} & given.keys()):
        by_name = isinstance(given[field], Mapping)
        named[field] = [
            position
            for index, wanted in enumerate(given[field])
            for position in finder.find_with_fields(
                wanted, f"/{field}/{escape_pointer(wanted) if by_name else index}"
            )
        ]
    return named


def _scales(table: Table, positions: list[int]) -> dict[int, list[str]]:
    """Returns the ordered words of those of these categories that are ranks.

    One that is mostly empty stays a category, where an empty cell can be an answer.
    """
    columns = {j: table.columns[j] for j in positions if table.columns[j].numbers is None}
    return ordered_words(
        {j: c for j, c in columns.items() if 2 * cells_of(c).count() >= table.rows}
    )


def _as_numbers(table: Table, fields: Mapping[str, Any], others: list[int]) -> Table:
    """Returns the table with the ranks and dates of `fields`, and any amounts among the `others`,
    as the numbers that a job would make of them.
    """
    options = ColumnOptions(**given_for(ColumnOptions, fields))
    notations = asked_notations(table, ColumnFinder(table), options, {}, [])
    return with_notations(table, notations | found_amounts(table, others))


def _is_skewed(table: Table, position: int, step: int) -> bool:
    """Returns whether a column has a long tail of high values, which logs would draw in."""
    values = sample_of(table.columns[position], step)
    if len(np.unique(values)) <= 2 or (values < 0).mean() > _MOST_NEGATIVE:
        return False
    with np.errstate(all="ignore"):
        return bool((((values - values.mean()) / values.std()) ** 3).mean() > _MOST_SKEW)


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


def _share_incomplete(table: Table, positions: list[int], answers: list[int], step: int) -> float:
    """Returns the share of the sampled rows that have some of these columns empty, but not all.

    An empty cell in the columns at `answers` is a value. A row with no value is not worth filling.
    """
    empty = np.zeros(table.rows, int)[::step]
    for column in (table.columns[j] for j in set(positions) - set(answers)):
        if column.numbers is None:
            empty += cells_of(column).is_null().to_numpy()[::step]
        else:
            empty += np.isnan(column.numbers[::step])
    return float(((empty > 0) & (empty < len(positions))).mean())
