"""Reads dates in SQL. It goes by a cell's text, so that the column may have any type."""

from collections.abc import Sequence
from functools import reduce
from itertools import product

from sqlglot import exp

from kmeansd.base.notations import Dates
from kmeansd.exports.sql.dialects import Dialect
from kmeansd.exports.sql.expressions import call, case, code, double, joined, minus, name, over
from kmeansd.tables.columns.dates import A_DAY, SPREADSHEET_1970


def spellings_note(dates: Sequence[Dates]) -> str:
    """Returns a comment that says which text these columns of dates may hold, or "" for none.

    It names no column, since a name could end the comment.
    """
    if not dates:
        return ""
    year_last = {None: "2025-03-14", True: "14/3/2025", False: "3/14/2025"}
    orders = dict.fromkeys([None, *(each.day_first for each in dates)])
    spellings = " or ".join(year_last[order] for order in orders)
    return (
        f"/* A date held as text must be spelled as {spellings},\n"
        "   and any time as 09:30 or 21:30:00. With another spelling, such as 14 March 2025,\n"
        "   a row may get a NULL cluster: make that column a date in a view. */\n"
    )


def days(cell: str, dates: Dates, dialect: Dialect) -> exp.Expr:
    """Returns the days from 1970-01-01 that the text in `cell` stands for, or else NULL."""
    number = dialect.apply(dialect.number_in_text, name(cell))
    is_number = number.is_(exp.Null()).not_()
    rewritten = [] if dates.day_first is None else _year_last(cell, dates.day_first)
    if dates.numbers == "years":
        rewritten.append((is_number, joined(_part(cell, 0, 4), "-01-01")))
    elif dates.numbers == "yyyymm":
        rewritten.append((is_number, joined(_part(cell, 0, 4), "-", _part(cell, 4, 2), "-01")))
    elif dates.numbers == "yyyymmdd":
        year, month, day = _part(cell, 0, 4), _part(cell, 4, 2), _part(cell, 6, 2)
        rewritten.append((is_number, joined(year, "-", month, "-", day)))
    of_text = dialect.apply(dialect.days_in_text, case(rewritten, name(cell)))
    if dates.numbers == "spreadsheet":
        return case([(is_number, minus(number, SPREADSHEET_1970))], of_text)
    if dates.numbers in A_DAY:
        return case([(is_number, over(number, double(A_DAY[dates.numbers])))], of_text)
    return of_text


def _year_last(cell: str, day_first: bool) -> list[tuple[exp.Expr, exp.Expr]]:
    """Returns the branches that rewrite dates such as 4/3/2025 and 04.03.2025 as 2025-03-04."""
    slashed = reduce(
        lambda text, mark: call("REPLACE", text, *map(exp.Literal.string, (mark, "/"))),
        ".-",
        name(cell),
    )
    branches: list[tuple[exp.Expr, exp.Expr]] = []
    for first, second in product((1, 2), repeat=2):  # the digits of the first two parts
        pattern = exp.Literal.string(f"{'_' * first}/{'_' * second}/____%")
        parts = [_two_digits(cell, 0, first), _two_digits(cell, first + 1, second)]
        month, day = reversed(parts) if day_first else parts
        year, time = _part(cell, first + second + 2, 4), _part(cell, first + second + 6, 99)
        has_form = exp.Like(this=slashed.copy(), expression=pattern)
        branches.append((has_form, joined(year, "-", month, "-", day, time)))
    return branches


def _part(cell: str, start: int, length: int) -> exp.Expr:
    return call("SUBSTR", name(cell), code(start + 1), code(length))


def _two_digits(cell: str, start: int, length: int) -> exp.Expr:
    digits = _part(cell, start, length)
    return digits if length == 2 else joined("0", digits)
