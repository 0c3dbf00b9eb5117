"""Recognizes dates, and reads them as days from 1970-01-01."""

import numpy as np
import polars as pl

from kmeansd.base.notations import DateNumbers, Dates
from kmeansd.base.notices import Notice, warning
from kmeansd.tables.columns.categories import cells_of
from kmeansd.tables.columns.kinds import is_whole, is_yyyymmdd
from kmeansd.tables.table import Column, Fault, Table, quote
from kmeansd.tables.text.cells import are_empty, masked

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?<m>{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?\.?"
_DAY, _YEAR = r"(?<d>[0-9]{1,2})(?:st|nd|rd|th|\.)?", "(?<y>[0-9]{4}|[0-9]{2})"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
# The forms in which the order of day and month is beyond doubt.
_FORMS = [
    r"^(?<y>[0-9]{4})[-/.](?<m>[0-9]{1,2})[-/.](?<d>[0-9]{1,2})$",
    rf"^{_WEEKDAY}{_MONTH}[ -]{_DAY},?[ -]{_YEAR}$",
    rf"^{_WEEKDAY}{_DAY}[ /-]?{_MONTH},?[ /-]?{_YEAR}$",
    r"^(?<y>[0-9]{4})-(?<m>0[1-9]|1[0-2])(?<d>)$",
    rf"^{_MONTH},?[ -](?<y>[0-9]{{4}})(?<d>)$",
]
_YEAR_LAST = r"^(?<{}>[0-9]{{1,2}})[-/.](?<{}>[0-9]{{1,2}})[-/.]" + "(?<y>[0-9]{{4}}|[0-9]{{2}})$"
_TIME = (
    r"(?:t|,? +(?:at )?)(?<hour>[01]?[0-9]|2[0-4]):(?<minute>[0-5][0-9])"
    r"(?::(?<second>[0-6][0-9](?:\.[0-9]+)?))? ?(?<half>[ap]m)? ?(?:z|utc|gmt)?"
    r"(?:(?<east>[-+])(?<zone_hour>[0-9]{2}):?(?<zone_minute>[0-9]{2})?)?$"
)
SPREADSHEET_1970 = 25_569
A_DAY = {"days": 1, "seconds": 86_400, "milliseconds": 86_400_000}
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_897  # of the years 1 to 9999
_JUDGED_CELLS = 100


def holds_dates(column: Column) -> bool:
    """Says whether a column that is not numbers has dates, going by its first cells."""
    cells = _cells(column).drop_nulls().head(_JUDGED_CELLS)
    if not (len(cells) and cells.str.contains("[0-9]{2}").all()):
        return False
    return any(not _from_text(cells, day_first).has_nulls() for day_first in (False, True))


def dates_of(column: Column) -> tuple[Dates, list[Notice]]:
    """Returns how a column writes its dates, and a warning if that had to be guessed."""
    if column.numbers is not None:
        return Dates(numbers=_what_numbers_count(column.numbers)), []
    cells = _cells(column).str.replace(_TIME, "").drop_nulls()
    cells = cells.filter(cells.str.contains(_YEAR_LAST.format("m", "d")))
    if not len(cells):
        return Dates(), []
    month_first, day_first = (_from_text(cells, each).count() for each in (False, True))
    if month_first != day_first or "." in cells[0]:
        return Dates(day_first >= month_first), []
    message = (
        f"In column {quote(column.name)}, {quote(cells[0])} was read with the month first, since "
        "no cell shows the order. If the day is first, write the dates as 2025-03-04."
    )
    return Dates(False), [warning("date_order_guessed", message)]


def read_dates(table: Table, position: int, dates: Dates) -> pl.Series:
    """Returns each cell as days, or null if it is empty. Raises Invalid for one that is no date."""
    column = table.columns[position]
    if column.numbers is not None:
        cells = pl.Series(column.numbers, dtype=pl.Float64).fill_nan(None)
        days = _from_numbers(cells, dates.numbers or _what_numbers_count(column.numbers))
    else:
        day_first = dates_of(column)[0].day_first if dates.day_first is None else dates.day_first
        cells = _cells(column)
        days = _from_text(cells, bool(day_first))
    if (faulty := ~days.is_between(_FIRST_DAY, _LAST_DAY).fill_null(cells.is_null())).any():
        row = faulty.arg_true()[0]
        fault = Fault(row, quote(column.spelled()[row]), "is not a date like the column's others")
        raise table.cell_error(
            position, fault, "Write it as 2025-03-04, or add it to empty_values."
        )
    return days


def _cells(column: Column) -> pl.Series:
    cells = cells_of(column).str.to_lowercase().str.replace_all(r"\s+", " ")
    return masked(cells, are_empty(cells) | (cells == "nat"))


def _what_numbers_count(numbers: np.ndarray) -> DateNumbers:
    """Guesses what the numbers in a column of dates count, from their size."""
    values = numbers[np.isfinite(numbers)]
    if not values.size:
        return "days"
    if is_yyyymmdd(values):
        return "yyyymmdd"
    if is_yyyymmdd(values.astype(np.float64) * 100 + 1) and is_whole(values):
        return "yyyymm"
    if is_whole(values) and 1500 <= values.min() <= values.max() <= 2200:
        return "years"
    size = np.median(np.abs(values))
    if size >= 1e6:
        return "milliseconds" if size >= 1e11 else "seconds"
    return "spreadsheet" if size > SPREADSHEET_1970 else "days"


def _from_numbers(numbers: pl.Series, counts: DateNumbers) -> pl.Series:
    if counts == "spreadsheet":
        return numbers - SPREADSHEET_1970
    if counts in A_DAY:
        return numbers / A_DAY[counts]
    digits = numbers.cast(pl.String).str.strip_suffix(".0")
    digits += {"years": "0101", "yyyymm": "01"}.get(counts, "")
    return digits.str.to_date("%Y%m%d", strict=False).cast(pl.Float64)


def _from_text(cells: pl.Series, day_first: bool) -> pl.Series:
    """Returns lower-case cells as days, with null for one that is no date."""
    dates = cells.str.replace(_TIME, "")
    days = pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
    for form in [*_FORMS, _YEAR_LAST.format(*("dm" if day_first else "md"))]:
        if days.null_count() > cells.null_count():
            days = days.fill_null(_days(dates.str.extract_groups(form).struct.unnest()))
    return days + _time_of_day(cells.str.extract_groups(_TIME).struct.unnest())


def _days(parts: pl.DataFrame) -> pl.Series:
    """Returns the days that the columns `y`, `m` and `d` spell. An empty `d` is the first."""
    year = pl.col("y").cast(pl.Int32)
    # Two digits are a year from 1969 to 2068, as in POSIX.
    year = pl.when(pl.col("y").str.len_chars() == 2).then((year + 31) % 100 + 1969).otherwise(year)
    month = pl.col("m").replace({name: str(number) for number, name in enumerate(_MONTHS, 1)})
    text = pl.concat_str([year, month, pl.col("d").replace("", "1")], separator="-")
    return parts.select(text.str.to_date("%Y-%m-%d", strict=False).cast(pl.Float64)).to_series()


def _time_of_day(parts: pl.DataFrame) -> pl.Series:
    """Returns the times that `_TIME` found as fractions of a day in UTC, with 0 for none."""

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Float64).fill_null(0)

    of_twelve = number("hour") % 12 + 12 * (pl.col("half") == "pm")
    zone = number("zone_hour") * 60 + number("zone_minute")
    zone = pl.when(pl.col("east") == "-").then(-zone).otherwise(zone)
    minutes = of_twelve.fill_null(number("hour")) * 60 + number("minute") - zone
    return parts.select((minutes * 60 + number("second")) / A_DAY["seconds"]).to_series()
