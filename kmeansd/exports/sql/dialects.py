"""Lists what the dialects of SQL do differently, and sqlglot does not translate."""

from dataclasses import dataclass
from functools import cache

import sqlglot
from sqlglot import exp


@dataclass(frozen=True)
class Dialect:
    """One dialect. Its templates are written in it, with `x` for their argument."""

    name: str  # also sqlglot's
    # Text such as 2025-03-04, with any time and zone, as days from 1970-01-01 in UTC. Else NULL.
    days_in_text: str
    number: str = "CAST(x AS DOUBLE)"  # a column of numbers, as doubles
    number_in_text: str = "TRY_CAST(x AS DOUBLE)"  # NULL if it spells none
    is_nan: str = "x = CAST('NaN' AS DOUBLE)"
    least: str = "LEAST"
    has_except: bool = True  # whether it can select all columns but some
    has_booleans: bool = True
    ignores_case: bool = True  # in quoted names
    unwritable: tuple[str, ...] = ("\0",)  # what no quoting lets a name or a string hold

    def apply(self, template: str, argument: exp.Expr) -> exp.Expr:
        """Returns one of the templates, filled in."""
        return _parsed(template, self.name).transform(
            lambda node: argument.copy() if isinstance(node, exp.Column) else node
        )


@cache
def _parsed(template: str, dialect: str) -> exp.Expr:
    return sqlglot.parse_one(template, read=dialect)


_DATE = "^[0-9]{4}-[0-9]{2}-[0-9]{2}"
# A time with no zone is read apart from these, so that the session's zone does not shift it.
_WITH_ZONE = f"{_DATE}.[0-9:.]+ ?[-+Z]"
_ALL = [
    Dialect(
        "duckdb",
        days_in_text=(
            f"CASE WHEN REGEXP_MATCHES(x, '{_WITH_ZONE}') THEN EPOCH(TRY_CAST(x AS TIMESTAMPTZ)) "
            f"WHEN REGEXP_MATCHES(x, '{_DATE}') THEN EPOCH(TRY_CAST(x AS TIMESTAMP)) END / 86400"
        ),
    ),
    Dialect(
        "postgres",
        days_in_text=(
            f"CASE WHEN x ~ '{_WITH_ZONE}' THEN DATE_PART('epoch', CAST(x AS TIMESTAMPTZ)) "
            f"WHEN x ~ '{_DATE}' THEN DATE_PART('epoch', CAST(x AS TIMESTAMP)) END / 86400"
        ),
        # A cast that fails would end the query, as would one out of range.
        number_in_text=(
            "CASE WHEN x ~ '^[-+]?([0-9]{1,99}([.][0-9]{0,99})?|[.][0-9]{1,99})"
            "([eE][-+]?[0-9]{1,2})?$' THEN CAST(x AS DOUBLE) END"
        ),
        has_except=False,
        ignores_case=False,
    ),
    Dialect(
        "sqlite",
        days_in_text="CASE WHEN x LIKE '____-__-__%' THEN JULIANDAY(x) - 2440587.5 END",
        # Any column may hold text, which a cast would make 0. As infinity, it gets no label.
        number=(
            "CASE WHEN TYPEOF(x) <> 'text' OR CAST(x AS REAL) = x THEN CAST(x AS REAL) "
            "WHEN x <> '' THEN 9e999 END"
        ),
        number_in_text="CASE WHEN CAST(x AS REAL) = x THEN CAST(x AS REAL) END",
        is_nan="",  # It stores NaN as NULL.
        least="MIN",
        has_except=False,
        has_booleans=False,
    ),
    Dialect(
        "bigquery",
        days_in_text="UNIX_MILLIS(SAFE_CAST(x AS TIMESTAMP)) / 86400000",
        number="CAST(x AS FLOAT64)",
        number_in_text="SAFE_CAST(x AS FLOAT64)",
        is_nan="IS_NAN(x)",
    ),
    Dialect(
        "snowflake",
        days_in_text=(
            "CASE WHEN x LIKE '____-__-__%' "
            "THEN DATE_PART(EPOCH_MILLISECOND, TRY_CAST(x AS TIMESTAMPTZ)) / 8.64e7 END"
        ),
        ignores_case=False,
    ),
    Dialect(
        "spark",
        days_in_text=(
            "CASE WHEN x LIKE '____-__-__%' "
            "THEN UNIX_MILLIS(TRY_CAST(x AS TIMESTAMP_LTZ)) / 86400000 END"
        ),
        unwritable=("\0", "${"),  # It puts in variables before it parses, even inside quotes.
    ),
]
DIALECTS = {dialect.name: dialect for dialect in _ALL}
