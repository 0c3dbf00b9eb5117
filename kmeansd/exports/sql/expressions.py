"""Builds small SQL expressions. Unlike sqlglot's own builders, these never copy a large tree, and
never parse a string, so a caller's text cannot become SQL.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from math import isnan

from sqlglot import exp

# Databases limit the depth of an expression, and the number of a function's arguments.
_MOST_OPERANDS = 50


def name(column: str) -> exp.Expr:
    """Refers to one of the query's own columns."""
    return exp.Column(this=exp.Identifier(this=column, quoted=False))


def code(value: float) -> exp.Expr:
    """Returns a whole number, or NULL for NaN."""
    return exp.Null() if isnan(value) else exp.Literal.number(int(value))


def double(value: float) -> exp.Expr:
    """Returns a number with all its digits, or NULL for NaN."""
    if isnan(value):
        return exp.Null()
    digits = repr(abs(float(value))).removesuffix(".0")
    # With no exponent, most databases would take it for a decimal, which has fewer digits.
    literal = exp.Literal(this=digits if "e" in digits else f"{digits}e0", is_string=False)
    return exp.Neg(this=literal) if value < 0 else literal


def call(function: str, *arguments: exp.Expr) -> exp.Expr:
    """Calls a function by a name that is not translated."""
    return exp.Anonymous(this=function, expressions=list(arguments))


def is_null(value: exp.Expr) -> exp.Expr:
    return exp.Is(this=value, expression=exp.Null())


def joined(*texts: exp.Expr | str) -> exp.Expr:
    """Concatenates the texts."""
    parts = [exp.Literal.string(text) if isinstance(text, str) else text for text in texts]
    return reduce(lambda left, right: exp.DPipe(this=left, expression=right), parts)


def minus(value: exp.Expr, number: float) -> exp.Expr:
    """Subtracts a number, in parentheses."""
    if not number:
        return value
    operator = exp.Sub if number > 0 else exp.Add
    return exp.Paren(this=operator(this=value, expression=double(abs(number))))


def times(*factors: exp.Expr) -> exp.Expr:
    return reduce(lambda left, right: exp.Mul(this=left, expression=right), factors)


def over(value: exp.Expr, divisor: exp.Expr) -> exp.Expr:
    return exp.Div(this=value, expression=divisor, typed=True)


def case(
    branches: Iterable[tuple[exp.Expr, exp.Expr]],
    otherwise: exp.Expr | None = None,
    of: exp.Expr | None = None,
) -> exp.Expr:
    """Returns a CASE, or only `otherwise` if there are no branches. `of` is what they compare."""
    ifs = [exp.If(this=when, true=then) for when, then in branches]
    if not ifs:
        return otherwise or exp.Null()
    return exp.Case(this=of, ifs=ifs, default=None if otherwise == exp.Null() else otherwise)


def total(terms: Sequence[exp.Expr]) -> exp.Expr:
    def added(group: Sequence[exp.Expr]) -> exp.Expr:
        sum_ = reduce(lambda left, right: exp.Add(this=left, expression=right), group)
        return exp.Paren(this=sum_) if len(terms) > _MOST_OPERANDS else sum_

    return in_groups(added, terms)


def in_groups(
    combine: Callable[[Sequence[exp.Expr]], exp.Expr], operands: Sequence[exp.Expr]
) -> exp.Expr:
    """Combines the operands into one, a few at a time. `combine` always gets two or more."""
    while len(operands) > 1:
        starts = range(0, len(operands), _MOST_OPERANDS)
        groups = [operands[start : start + _MOST_OPERANDS] for start in starts]
        operands = [combine(group) if len(group) > 1 else group[0] for group in groups]
    return operands[0]
