"""Renders an `Input` as SQL, in two steps: a column is read, and then its cell is looked up."""

from collections.abc import Callable, Iterator, Mapping
from math import isnan

from sqlglot import exp

from kmeansd.exports.inputs import Input
from kmeansd.exports.sql.dates import days
from kmeansd.exports.sql.dialects import Dialect
from kmeansd.exports.sql.expressions import call, case, code, double, is_null, joined, name

_PADDING = "\t\n\r\xa0"  # besides the space


def read(column: Input, source: exp.Expr, dialect: Dialect) -> exp.Expr:
    """Returns the table's column `source` as a double, or as trimmed text."""
    if column.kind == "number":
        return dialect.apply(dialect.number, source)
    padding = joined(" ", *(exp.Chr(expressions=[code(ord(mark))]) for mark in _PADDING))
    return exp.Trim(this=exp.cast(source, "text"), expression=padding)


def value(column: Input, cell: str, dialect: Dialect) -> exp.Expr:
    """Returns the number that a cell stands for, or NULL. `cell` names the result of `read`."""
    literal = code if column.kind == "category" else double
    branches = [(is_null(name(cell)), literal(column.empty))]
    if column.kind == "number":
        number = name(cell)
        if isnan(column.empty):
            branches = []
        elif dialect.is_nan:
            branches.append((dialect.apply(dialect.is_nan, number), literal(column.empty)))
    else:
        number = dialect.apply(dialect.number_in_text, name(cell))
        branches += _matches(name(cell), column.by_text, literal)
        branches += _matches(call("LOWER", name(cell)), _lower_case(column, dialect), literal)
    listed = [(double(key), literal(to)) for key, to in column.by_number.items()]
    if column.of_words:
        found = case(branches, case(listed, literal(column.other), of=number))
        return found if column.kind == "category" else exp.cast(found, "double", copy=False)
    branches += [(exp.EQ(this=number.copy(), expression=key), to) for key, to in listed]
    if column.dates:
        return case(branches, days(cell, column.dates, dialect))
    in_range = exp.LTE(this=call("ABS", number.copy()), expression=double(column.largest))
    return case([*branches, (in_range, number)])


def _lower_case(column: Input, dialect: Dialect) -> Mapping[str, float]:
    """Returns `by_lower_case`, with 1 and 0 for true and false if the dialect stores them so."""
    words = column.by_lower_case
    if dialect.has_booleans or not column.of_words:
        return words
    digits = {
        digit: words[word] for digit, word in [("1", "true"), ("0", "false")] if word in words
    }
    return {**digits, **words}


def _matches(
    text: exp.Expr, lookup: Mapping[str, float], literal: Callable[[float], exp.Expr]
) -> Iterator[tuple[exp.Expr, exp.Expr]]:
    """Yields a branch for each number in `lookup`, with all the spellings that stand for it."""
    spellings: dict[exp.Expr, list[exp.Expr]] = {}
    for spelling, number in lookup.items():
        spellings.setdefault(literal(number), []).append(exp.Literal.string(spelling))
    for result, own in spellings.items():
        if len(own) == 1:
            yield exp.EQ(this=text.copy(), expression=own[0]), result
        else:
            yield exp.In(this=text.copy(), expressions=own), result
