"""Recognizes and reads numbers with a currency, a unit or a suffix: `€1.2M`, `72 kg`, `45%`."""

from typing import NamedTuple

import polars as pl

from kmeansd.base.notations import Amounts
from kmeansd.tables.columns.categories import cells_of
from kmeansd.tables.table import Column, Fault, Table, quote
from kmeansd.tables.text.cells import are_empty, masked
from kmeansd.tables.text.numbers import Typed, type_columns
from kmeansd.tables.text.spelling import GROUP_SPACES, LOOKALIKES
from kmeansd.tables.text.survey import Cells

_CODES = "USD|EUR|GBP|JPY|CNY|RMB|INR|CHF|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|BRL|MXN|ZAR|KRW|SGD|HKD"
_CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{_CODES}|Rs\.?|kr\.?|zł)"
_AMOUNT = (
    rf"^(?<sign>[-+]?)(?:(?<currency>{_CURRENCY})\s?)?(?<inner_sign>-?)"
    rf"(?<digits>[0-9](?:[0-9.,{GROUP_SPACES}]*[0-9])?|[.,][0-9]+)"
    r"(?<tail>(?:\s?[\p{L}\p{Sc}%°][\p{L}\p{Sc}°/²³.]{0,11}[23]?){0,2})$"
)
_FACTORS = {
    **dict.fromkeys(["k", "thousand"], 1e3),
    **dict.fromkeys(["m", "mm", "mn", "mio", "million"], 1e6),
    **dict.fromkeys(["b", "bn", "billion"], 1e9),
    **dict.fromkeys(["t", "tn", "trillion"], 1e12),
}
# Without a currency, `5m` is metres and `300 K` is kelvins. Only these are suffixes then.
_SUFFIX = r"^(?<suffix>[kKMB]|\s?(?i:bn|thousand|million|billion|trillion))(?:\s(?<unit>.+))?$"
_MONEY_SUFFIX = rf"^\s?(?<suffix>(?i:{'|'.join(_FACTORS)}))\.?\s?(?<unit>{_CURRENCY})?$"
# Other words are units only if all cells agree on one. `12A` and `3rd` never are.
_KNOWN_UNIT = (
    r"(?i)^(?:[mk]?g|lb|oz|[mck]?m|mi|ft|in|m?l|[kmgt]b|m?s|sec|min|hr?|day|week|month|year"
    rf"|°[cf]|mph|km/h|[km]?wh?|%|{_CURRENCY})$"
)
_NO_UNIT = r"^[0-9]+(?:[A-Z]|st|nd|rd|th)$"
_JUDGED_CELLS = 100
_MOST_CHOICES = 10


class _Parts(NamedTuple):
    """A column's cells taken apart. Each series is null where the cell is empty or no amount."""

    cells: pl.Series
    numbers: pl.Series  # as text
    factors: pl.Series
    units: pl.Series  # null for none, too


def holds_amounts(column: Column) -> bool:
    """Says whether a column that nobody named is amounts, rather than codes that look like them."""
    if (parts := _mostly_amounts(column)) is None or parts.numbers.count() < parts.cells.count():
        return False
    units = parts.units.drop_nulls()
    if not len(units):  # Flats and seats, such as 2B, have no suffix but that one.
        return not parts.factors.drop_nulls().is_in([1.0, 1e9]).all() or _has_fractions(parts)
    if parts.cells.filter(parts.units.is_not_null()).str.contains(_NO_UNIT).all():
        return False
    if units.n_unique() == 1:
        return True
    # A few values that recur in several units, as `6 months` and `1 year` do, are choices.
    values = parts.cells.drop_nulls()
    are_choices = values.n_unique() <= min(_MOST_CHOICES, len(values) // 2)
    return not are_choices and units.str.contains(_KNOWN_UNIT).all()


def amounts_of(table: Table, column: Column) -> Amounts | None:
    """Returns the notation of a column that is mostly amounts, or else None."""
    if (parts := _mostly_amounts(column)) is None:
        return None
    units = parts.units.drop_nulls()
    return Amounts(units.mode().sort()[0] if len(units) else "", _decimal_mark(table, parts))


def read_amounts(table: Table, position: int, amounts: Amounts) -> pl.Series:
    """Returns each cell's number, or null if it is empty.

    Raises Invalid for a cell that is no amount, or is in another unit.
    """
    column = table.columns[position]
    parts = _parts(cells_of(column))

    def refuse_any(faulty: pl.Series, reason: str, advice: str) -> None:
        for row in faulty.fill_null(False).arg_true().head(1):
            raise table.cell_error(position, Fault(row, quote(parts.cells[row]), reason), advice)

    other_unit = parts.units != amounts.unit
    if amounts.unit == "%" and column.numbers is None:  # Beside 12%, a plain 12 could mean either.
        other_unit = other_unit.fill_null(parts.numbers.is_not_null())
    usual = f"are in {quote(amounts.unit)}" if amounts.unit else "have none"
    advice = "Write it all in one unit, leave it out of columns, or name it in category_columns."
    refuse_any(other_unit, f"mixes units: the column's other cells {usual}", advice)
    if column.numbers is not None:
        return pl.Series(column.numbers)
    advice = "If it stands for no value, add it to empty_values."
    refuse_any(parts.numbers.is_null() & parts.cells.is_not_null(), "is not a number", advice)
    (typed,) = _typed(parts, _decimal_mark(table, parts, amounts.decimal)).columns
    if typed.numbers is None:
        row = typed.fault.row if typed.fault else parts.numbers.is_not_null().arg_true()[0]
        fault = Fault(row, quote(parts.cells[row]))
        raise table.cell_error(position, fault, "Correct it, or set decimal to '.' or ','.")
    numbers = pl.Series(typed.numbers) * parts.factors
    return numbers / 100 if amounts.unit == "%" else numbers


def _mostly_amounts(column: Column) -> _Parts | None:
    """Returns the parts of a column of text in which most cells have a unit or some a suffix."""
    if column.type not in ("text", "mixed"):
        return None
    cells = cells_of(column)
    first = _parts(cells.drop_nulls().head(_JUDGED_CELLS))
    if 2 * first.numbers.count() < first.cells.count():
        return None
    parts = _parts(cells)
    with_units = 2 * parts.units.count() > parts.cells.count()
    with_suffixes = (parts.factors > 1).any() and not parts.units.count()
    return parts if with_units or with_suffixes else None


def _parts(cells: pl.Series) -> _Parts:
    cells = masked(cells, are_empty(cells))
    plain = cells.str.replace_many(LOOKALIKES).str.replace(r"^\((.+)\)$", "-${1}")
    tail, currency = pl.col("tail"), pl.col("currency")
    of_money, general = (tail.str.extract_groups(each) for each in (_MONEY_SUFFIX, _SUFFIX))
    is_money = currency.is_not_null() | of_money.struct["unit"].is_not_null()
    suffixed = pl.when(is_money).then(of_money).otherwise(general)
    suffix = suffixed.struct["suffix"].str.strip_chars().str.to_lowercase()
    unit = pl.when(suffix.is_null()).then(tail).otherwise(suffixed.struct["unit"]).str.strip_chars()
    # `KG` is `kg`, and `years` is `year`.
    unit = pl.when(unit.str.len_chars() > 1).then(unit.str.to_lowercase()).otherwise(unit)
    unit = unit.str.replace(r"^(\p{L}{2,}?)s?\.?$", "${1}")
    unit = pl.concat_str([currency.str.to_lowercase(), unit], ignore_nulls=True).replace("", None)
    found = plain.str.extract_groups(_AMOUNT).struct.unnest()
    found = found.select(
        numbers=pl.concat_str("sign", "inner_sign", "digits"),
        factors=suffix.replace_strict(_FACTORS, default=1.0, return_dtype=pl.Float64),
        units=unit,
    )
    return _Parts(cells, *found.get_columns())


def _has_fractions(parts: _Parts) -> bool:
    return parts.numbers.str.contains("[.,]").any()


def _typed(parts: _Parts, decimal: str | None) -> Typed:
    """Reads the cells' numbers as those of a text file are read."""
    return type_columns([Cells("", parts.numbers)], decimal, "trust")


def _decimal_mark(table: Table, parts: _Parts, usual: str = ".") -> str:
    """Returns the mark that the cells show, or else a comma if the table has one, or `usual`."""
    usual = "," if table.reading.get("decimal") == "," else usual
    return min(_typed(parts, None).marks, default=usual)
