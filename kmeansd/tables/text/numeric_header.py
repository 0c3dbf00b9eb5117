"""Headers made of numbers: years, wavelengths, times, and the 0, 1, 2 of unnamed pandas columns."""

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
    """The signs that a row's numbers are names, judged against the rows `below` it."""

    def __init__(self, row: list[str], below: list[list[str]], numeric: list[int]) -> None:
        self.row, self.below, self._numeric = row, below, numeric
        self._positions = [j for j in numeric if is_number(row[j])]
        self.values = [_approximate(row[j]) for j in self._positions]

    @cached_property
    def _written(self) -> list[list[str]]:
        """The numbers below each of the row's. Few rows get so far as to need them."""
        return [[other[j] for other in self.below if is_number(other[j])] for j in self._positions]

    @cached_property
    def _columns(self) -> list[list[float]]:
        return [list(map(_approximate, column)) for column in self._written]

    @property
    def whole(self) -> bool:
        return all(_is_whole(self.row[j]) for j in self._positions)

    @property
    def ordered(self) -> bool:
        return _is_ordered(self.values)

    @property
    def even(self) -> bool:
        steps = [b - a for a, b in pairwise(self.values)]
        return len(steps) > 1 and all(math.isclose(s, steps[0], rel_tol=0.02) for s in steps)

    @property
    def patterned(self) -> bool:
        """In order, or one short series over and over, as quarters are under years."""
        period = len(set(self.values))
        repeats = 1 < period < len(self.values) and self.values[period:] == self.values[:-period]
        return repeats or (len(self.values) > 2 and self.ordered)

    @property
    def counts(self) -> bool:
        return self.values == list(range(len(self.values)))

    @property
    def years(self) -> bool:
        if not all(value.is_integer() and int(value) in _YEARS for value in self.values):
            return False
        unlike = [not 1500 < cell < 2500 for cell in chain(*self._columns)]
        return bool(unlike) and sum(unlike) >= 0.8 * len(unlike)

    @property
    def whole_over_fractions(self) -> bool:
        fractions = [not _is_whole(cell) for cell in chain(*self._written)]
        return len(self.below) > 2 and self.whole and sum(fractions) >= 0.8 * len(fractions)

    @property
    def far(self) -> bool:
        """Most of the values lie well outside their own columns."""
        outside = sum(
            max(min(column) - value, value - max(column)) > max(column) - min(column)
            for value, column in zip(self.values, self._columns, strict=True)
            if len(column) > 1
        )
        return len(self.below) > 2 and 3 * outside >= 2 * len(self.values)

    @property
    def above_all(self) -> bool:
        """Wavelengths or doses, say, head columns whose own values are nowhere near them."""
        largest = max(map(abs, chain(*self._columns)), default=0)
        return len(self.below) > 1 and largest < min(self.values) / 2

    @property
    def long_series(self) -> bool:
        """Many values in order, where the rows below are not."""
        return len(self.values) >= _LONG_SERIES and self.over_unordered

    @property
    def over_unordered(self) -> bool:
        return not all(map(_is_ordered, zip(*self._columns, strict=False)))

    def labels(self) -> list[str]:
        """Its cells over columns of text, where they are unlike any cell below."""
        return [
            cell
            for j, cell in enumerate(self.row)
            if j not in self._numeric
            and all(is_text(other[j]) and other[j] != cell for other in self.below)
            and not any(_LABEL_NAME.fullmatch(other[j]) for other in self.below)
        ]


def is_numeric_header(numbers: NumberRow, warnings: list[Notice]) -> bool:
    """Takes the row for a header only on several signs, and says so. On fewer, asks or warns."""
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
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return 0.0
