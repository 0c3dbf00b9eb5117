"""Lists what the dialects of SQL do differently, and sqlglot does not translate."""

from dataclasses import dataclass
from functools import cache

import sqlglot
from sqlglot import exp


@dataclass(frozen=True)
class Dialect:
    """One dialect. Its templates are written in it, with `x` for their argument."""

    name: str  # also sqlglot's
    days: str  # a date or a time, as days from 1970-01-01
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


_ALL = [
    Dialect("duckdb", days="EPOCH(CAST(x AS TIMESTAMPTZ)) / 86400"),
    Dialect(
        "postgres",
        days="DATE_PART('epoch', CAST(x AS TIMESTAMPTZ)) / 86400",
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
        days="JULIANDAY(x) - 2440587.5",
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
        days="UNIX_SECONDS(CAST(x AS TIMESTAMP)) / 86400",
        number="CAST(x AS FLOAT64)",
        number_in_text="SAFE_CAST(x AS FLOAT64)",
        is_nan="IS_NAN(x)",
    ),
    Dialect(
        "snowflake",
        days="DATE_PART(EPOCH_SECOND, CAST(x AS TIMESTAMP)) / 86400",
        ignores_case=False,
    ),
    Dialect(
        "spark",
        days="UNIX_SECONDS(CAST(x AS TIMESTAMP)) / 86400",
        unwritable=("\0", "${"),  # It puts in variables before it parses, even inside quotes.
    ),
]
DIALECTS = {dialect.name: dialect for dialect in _ALL}
