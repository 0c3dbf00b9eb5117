"""Writes a model as one SELECT, which gives every column of a table and each row's cluster."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from sqlglot import exp

from kmeansd.base.errors import Invalid
from kmeansd.base.notations import Amounts
from kmeansd.exports.formula import Formula
from kmeansd.exports.sql.dates import spellings_note
from kmeansd.exports.sql.dialects import DIALECTS, Dialect
from kmeansd.exports.sql.expressions import name
from kmeansd.exports.sql.steps import OWN, Step, label, steps
from kmeansd.pipeline.model import Model
from kmeansd.tables.table import quote

# PostgreSQL selects at most 1,664 columns, and BigQuery and Snowflake take a query of about 1 MB.
MOST_COLUMNS, MOST_CLUSTERS, MOST_BYTES = 1000, 1000, 1_000_000
# This bounds the work of building a query before its length is known.
MOST_TERMS = 25_000
_ROW = "t"  # the table's alias
_TABLE_PART = r'"(?:[^"]|"")+"|[^.]+'


def to_sql(model: Model, table: str, dialect_name: str, column_prefix: str) -> str:
    """Returns the query. Raises Invalid for a model or a name that the dialect cannot hold."""
    dialect, cluster = DIALECTS[dialect_name], f"{column_prefix}cluster"
    _check_size(model)
    _check_amounts(model)
    _check_names(model, cluster, dialect)
    _check_writable([table], dialect, "/table")
    _check_writable([column_prefix], dialect, "/column_prefix")
    formula = Formula.of(model)
    for column in formula.inputs:
        _check_writable([column.name, *column.by_text, *column.by_lower_case], dialect, "/format")

    sources = [
        exp.Column(this=_quoted(each), table=exp.to_identifier(_ROW)) for each in model.columns
    ]
    join = _around_the_table if dialect.has_except else _beside_the_table
    query = join(
        _table(table), list(steps(formula, sources, dialect)), label(formula, dialect), cluster
    )
    note = spellings_note([column.dates for column in formula.inputs if column.dates])
    text = note + query.sql(dialect.name, copy=False, pretty=_can_be_indented(query)) + "\n"
    _check_limit(len(text.encode()), MOST_BYTES, "bytes")
    return text


def _around_the_table(
    table: exp.Table, steps: Sequence[Step], label: exp.Expr, cluster: str
) -> exp.Select:
    """Joins the steps as nested queries, each of which passes the table's columns on."""
    source: exp.Expr = table
    before: Step = {}
    for step in steps:
        query = _select([_all_but(own for own in before if own not in step), *_new(step)], source)
        source, before = _subquery(query), step
    return _select([_all_but(before), exp.Alias(this=label, alias=_quoted(cluster))], source)


def _beside_the_table(
    table: exp.Table, steps: Sequence[Step], label: exp.Expr, cluster: str
) -> exp.Select:
    """Joins the steps in a subquery for each row, where columns cannot be left out of a `*`."""
    source = None
    for step in steps:
        kept = [name(own) for own, value in step.items() if value is None]
        # An OFFSET keeps the planner from copying a step's expressions into each of their uses.
        source = _subquery(_select([*kept, *_new(step)], source).offset(0, copy=False))
    of_row = exp.Subquery(this=_select([label], source))
    return _select([exp.Star(), exp.Alias(this=of_row, alias=_quoted(cluster))], table)


def _select(columns: list[exp.Expr], source: exp.Expr | None) -> exp.Select:
    query = exp.Select(expressions=columns)
    return query if source is None else query.from_(source, copy=False)


def _subquery(query: exp.Select) -> exp.Subquery:
    return query.subquery("step", copy=False)


def _new(step: Step) -> list[exp.Expr]:
    """Returns the columns that the step works out."""
    return [value.as_(own, copy=False) for own, value in step.items() if value is not None]


def _all_but(columns: Iterable[str]) -> exp.Expr:
    return exp.Star(except_=[name(column) for column in columns])


def _quoted(text: str) -> exp.Identifier:
    return exp.Identifier(this=text, quoted=True)


def _table(path: str) -> exp.Table:
    """Returns the table that a path such as `shop.orders` or `shop."v1.2"` names."""
    parts = re.findall(_TABLE_PART, path)
    if ".".join(parts) != path or len(parts) > 3:
        raise Invalid(
            f"table must be one to three names with dots between them, not {quote(path)}. Put a "
            "name that has a dot in double quotes.",
            "/table",
        )
    names = [re.sub(r'(?s)\A"(.+)"\Z', lambda m: m[1].replace('""', '"'), part) for part in parts]
    levels = zip(("this", "db", "catalog"), map(_quoted, reversed(names)), strict=False)
    return exp.Table(**dict(levels), alias=exp.TableAlias(this=exp.to_identifier(_ROW)))


def _can_be_indented(query: exp.Select) -> bool:
    """Says whether sqlglot can lay the query out on lines and leave its names and strings alone."""
    texts = (node.name for node in query.find_all(exp.Identifier, exp.Literal))
    return not any("\n" in text or "__SQLGLOT__" in text for text in texts)


def _check_size(model: Model) -> None:
    centers, attributes = model.codebook.centers, model.codebook.attributes
    _check_limit(len(model.columns), MOST_COLUMNS, "columns")
    _check_limit(len(centers), MOST_CLUSTERS, "clusters")
    values = sum(map(len, attributes.categories.values())) if attributes else 0
    quantities = centers.shape[1] - values
    shares = int((centers[:, quantities:] != 0).sum())
    _check_limit(len(centers) * quantities + values + shares, MOST_TERMS, "terms")


def _check_limit(count: int, most: int, things: str) -> None:
    if count > most:
        raise Invalid(
            f"The model is too large for format sql: it has {count:,} {things}, and the limit is "
            f"{most:,}. Export it as onnx or json, or fit fewer clusters or columns.",
            "/format",
        )


def _check_amounts(model: Model) -> None:
    for column, notation in model.recipe.notations.items() if model.recipe else ():
        if isinstance(notation, Amounts):
            raise Invalid(
                f"Column {quote(column)} was read from text with units or suffixes, such as 72 kg "
                "or 1.2M, which format sql cannot read. Make it a column of numbers and fit "
                "again, or export the model as onnx or json.",
                "/format",
            )


def _check_names(model: Model, cluster: str, dialect: Dialect) -> None:
    """Refuses names that would clash, among the table's columns that the model knows of."""
    fold = str.lower if dialect.ignores_case else str
    counts = Counter(map(fold, model.columns))
    for column in [*model.columns, *(model.recipe.roles.values() if model.recipe else ())]:
        if fold(column) == fold(cluster):
            raise Invalid(
                f"The table's column {quote(column)} clashes with the query's {quote(cluster)}. "
                "Give a column_prefix that sets them apart.",
                "/column_prefix",
            )
        if column.lower().startswith(OWN):
            raise Invalid(
                f"Column {quote(column)} begins with {quote(OWN)}, as the query's own columns do. "
                "Rename it and fit again, or export the model as onnx or json.",
                "/format",
            )
        if counts[fold(column)] > 1:
            raise Invalid(
                f"Column {quote(column)} differs from another only in case, which {dialect.name} "
                "ignores. Rename it and fit again, or use the dialect postgres.",
                "/dialect",
            )


def _check_writable(texts: Iterable[str], dialect: Dialect, pointer: str) -> None:
    for text in texts:
        for mark in dialect.unwritable:
            if mark in text:
                raise Invalid(
                    f"SQL for {dialect.name} cannot hold the {quote(mark)} in {quote(text)}. "
                    "Change that text, or export the model as json.",
                    pointer,
                )
