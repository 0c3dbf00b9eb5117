"""Recognizes headers made of numbers: years, wavelengths, times, and the 0, 1, 2 of unnamed pandas
columns.
"""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import chain, pairwise

from kmeansd.base.errors import Invalid
from kmeansd.base.notices import Notice, warning
from kmeansd.tables.table import quote
from kmeansd.tables.text.spelling import is_number, is_text

_YEARS = range(1800, 2201)
_FEWEST_ROWS = 5
_LONG_SERIES = 8
_LABEL_NAME = re.compile(
    r"(?i)(.*[\W_])?(id|name)|(label|class|sample|subject|patient|gene|probe|well|site|station"
    r"|region|country|state|city|t|time|year|wavelength|wavenumber)s?( ?[(\[].*)?"
)


class NumberRow:
    """A row whose numbers may be column names. Each property is one sign that they are.

    The row is judged against the rows `below` it. `numeric` has the positions of the columns of
    numbers, and `values` the row's own numbers in them.
    """

    def __init__(self, row: list[str], below: list[list[str]], numeric: list[int]) -> None:
        self.row, self.below, self._numeric = row, below, numeric
        self._positions = [j for j in numeric if is_number(row[j])]
        self.values = [_approximate(row[j]) for j in self._positions]

    @cached_property
    def _written(self) -> list[list[str]]:
        """For each of `values`, the numbers below it in its column, as text.

        It is lazy, since few rows need it.
        """
        return [[other[j] for other in self.below if is_number(other[j])] for j in self._positions]

    @cached_property
    def _columns(self) -> list[list[float]]:
        """For each of `values`, the numbers below it in its column, as floats."""
        return [list(map(_approximate, column)) for column in self._written]

    @property
    def whole(self) -> bool:
        """Whether all the values are written as integers."""
        return all(_is_whole(self.row[j]) for j in self._positions)

    @property
    def ordered(self) -> bool:
        """Whether the values strictly rise, or strictly fall."""
        return _is_ordered(self.values)

    @property
    def even(self) -> bool:
        """Whether there are three or more values, and they are evenly spaced."""
        steps = [b - a for a, b in pairwise(self.values)]
        return len(steps) > 1 and all(math.isclose(s, steps[0], rel_tol=0.02) for s in steps)

    @property
    def patterned(self) -> bool:
        """Whether three or more values are in order, or repeat one short series, as quarters do
        under years.
        """
        period = len(set(self.values))
        repeats = 1 < period < len(self.values) and self.values[period:] == self.values[:-period]
        return repeats or (len(self.values) > 2 and self.ordered)

    @property
    def counts(self) -> bool:
        """Whether the values are 0, 1, 2 and so on."""
        return self.values == list(range(len(self.values)))

    @property
    def years(self) -> bool:
        """Whether the values all look like years, and most of the numbers below do not."""
        if not all(value.is_integer() and int(value) in _YEARS for value in self.values):
            return False
        unlike = [not 1500 < cell < 2500 for cell in chain(*self._columns)]
        return bool(unlike) and sum(unlike) >= 0.8 * len(unlike)

    @property
    def whole_over_fractions(self) -> bool:
        """Whether the values are written as integers, and most of the numbers below are not."""
        fractions = [not _is_whole(cell) for cell in chain(*self._written)]
        return len(self.below) > 2 and self.whole and sum(fractions) >= 0.8 * len(fractions)

    @property
    def far(self) -> bool:
        """Whether most of the values lie well outside the range of their own columns."""
        outside = sum(
            max(min(column) - value, value - max(column)) > max(column) - min(column)
            for value, column in zip(self.values, self._columns, strict=True)
            if len(column) > 1
        )
        return len(self.below) > 2 and 3 * outside >= 2 * len(self.values)

    @property
    def above_all(self) -> bool:
        """Whether every value is more than twice the size of any number below, as wavelengths or
        doses often are over what was measured at them.
        """
        largest = max(map(abs, chain(*self._columns)), default=0)
        return len(self.below) > 1 and largest < min(self.values) / 2

    @property
    def long_series(self) -> bool:
        """Whether there are many values, over rows that are not all in order. The caller has
        checked that the values themselves are.
        """
        return len(self.values) >= _LONG_SERIES and self.over_unordered

    @property
    def over_unordered(self) -> bool:
        """Whether some row below is not in order, so that order is not just a habit of the data."""
        return not all(map(_is_ordered, zip(*self._columns, strict=False)))

    def labels(self) -> list[str]:
        """Returns the row's cells over columns of text, where they are unlike any cell below."""
        return [
            cell
            for j, cell in enumerate(self.row)
            if j not in self._numeric
            and all(is_text(other[j]) and other[j] != cell for other in self.below)
            and not any(_LABEL_NAME.fullmatch(other[j]) for other in self.below)
        ]


def is_numeric_header(numbers: NumberRow, warnings: list[Notice]) -> bool:
    """Returns whether a row of numbers is a header. That takes several signs, and adds a warning.

    With fewer signs it raises Invalid, to ask the caller. With fewer still it takes the row for
    data, and may add a warning of that.
    """
    row, below, count = numbers.row, numbers.below, len(numbers.values)
    if not below or not count or not numbers.ordered:
        return False
    named = any(map(_LABEL_NAME.fullmatch, numbers.labels()))
    labelled, above_all = named or "" in numbers.labels(), numbers.above_all
    spelled, far = numbers.whole_over_fractions, numbers.far or above_all
    signs = labelled + spelled + far + numbers.even + numbers.long_series
    many_rows = len(below) >= _FEWEST_ROWS
    indexed = not row[0] and [other[0] for other in below[:2]] == ["0", "1"]
    steps = count > 3 and numbers.even and numbers.over_unordered  # as months are numbered
    hinted = many_rows and (spelled or numbers.counts or above_all or steps)
    shown = quote(", ".join(row))

    if count == 1:
        taken, doubted = numbers.counts and indexed, numbers.years and labelled
    elif numbers.counts and (indexed or (spelled and many_rows)):
        taken, doubted = indexed or count > 2, True
    else:
        taken = numbers.years or (count > 2 and signs > 2 and (labelled or above_all))
        doubted = (
            signs > 2
            or (above_all and (spelled or numbers.long_series))
            or (named and (count > 2 or signs > 1))
            or (labelled and count > 2 and signs > 1)
        )
    if taken:
        message = f"The first row, {shown}, was taken for a header. If it is data, set header."
        warnings.append(warning("header_guessed", message))
    elif doubted:
        raise Invalid(
            f"The first row, {shown}, could be data or a header. Set header to true or false.",
            "/header",
        )
    elif count > 2 and (signs > 1 or hinted):
        message = f"The first row, {shown}, was taken for data. If it is a header, set header."
        warnings.append(warning("header_guessed", message))
    return taken


def _is_whole(cell: str) -> bool:
    return cell.lstrip("-").isdigit()


def _is_ordered(values: Sequence[float]) -> bool:
    return all(a < b for a, b in pairwise(values)) or all(a > b for a, b in pairwise(values))


def _approximate(cell: str) -> float:
    """Returns the cell as a float, well enough to compare it, or 0 if its spelling is unusual."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 0.0
