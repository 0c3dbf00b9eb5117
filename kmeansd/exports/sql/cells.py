"""Renders an `Input` as SQL, in two steps: a column is read, and then its cell is looked up."""

from collections.abc import Callable, Iterator, Mapping
from math import isnan

from sqlglot import exp

from kmeansd.base.attributes import EMPTY
from kmeansd.exports.inputs import Input
from kmeansd.exports.sql.dates import days
from kmeansd.exports.sql.dialects import Dialect
from kmeansd.exports.sql.expressions import call, case, code, double, is_null, joined, name

_PADDING = "\t\n\r\xa0"  # besides the space
_BOOLEAN_WORDS = [("true", "false"), ("t", "f"), ("yes", "no"), ("y", "n")]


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
        lower_case = {**_booleans(column, dialect), **column.by_lower_case}
        branches += _matches(call("LOWER", name(cell)), lower_case, literal)
    listed = [(double(key), literal(to)) for key, to in column.by_number.items()]
    if column.of_words:
        found = case(branches, case(listed, literal(column.other), of=number))
        return found if column.kind == "category" else exp.cast(found, "double", copy=False)
    branches += [(exp.EQ(this=number.copy(), expression=key), to) for key, to in listed]
    if column.dates:
        return case(branches, days(cell, column.dates, dialect))
    in_range = exp.LTE(this=call("ABS", number.copy()), expression=double(column.largest))
    return case([*branches, (in_range, number)])


def _booleans(column: Input, dialect: Dialect) -> dict[str, float]:
    """Returns what true and false stand for, in a column of words such as `yes` and `no`.

    A database may have loaded such a column as booleans, which keep no spelling.
    """
    words = {text.lower(): to for text, to in column.by_text.items() if text not in ("", EMPTY)}
    spellings = [("true", "false")] + [("1", "0")] * (not dialect.has_booleans)
    return {
        spelling: words[word]
        for pair in _BOOLEAN_WORDS
        if words.keys() <= set(pair)
        for stored in spellings
        for word, spelling in zip(pair, stored, strict=True)
        if word in words
    }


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
