"""Recognizes columns of numbers that are not measurements: ids, codes and coordinates.

Throughout, `values` is a column or an evenly spaced sample of it, without its empty cells.
"""

import math
import re
from collections.abc import Iterable

import numpy as np
import polars as pl

AN_ID, A_CODE, A_DATE = "an id", "a code", "a date"
FEWEST_ROWS = 10
_SAMPLE_CELLS, _FEWEST_SAMPLE_ROWS = 200_000, 200
_ID_NAME = re.compile(
    r"(?i:(^|[\W_])(id|index|idx|key|no|nr|row|serial)\.?$|^id[\W_])|#|[a-z]I[dD]$"
)
_NUMBER = r"( ?(code|number|num|no|nr))?"
# For each kind of code: how such a column's name ends, and the range of its values.
_CODES = {
    "a postcode": (rf"(zip|zip ?5|post ?code|postal|plz|pin ?code|cep){_NUMBER}", 100, 1e9),
    "a phone number": (rf"((tele|cell ?)?phone|tel|mobile|fax|msisdn){_NUMBER}", 1e6, 1e15),
    AN_ID: (r"id|(account|customer|order|invoice|store) (number|num|no|nr)", 0, np.inf),
    A_CODE: (r"(?<!of )code|fips|geoid|sku|ean|upc|isbn|ssn|naics", 0, np.inf),
}
_DATE_NAME = re.compile(
    r"\b(date|datetime|day|time|timestamp|ts|dob|created|updated|at|on)\b"
    r"|(?<!candi)(?<!man)date$|\b(dt|birthday|last (seen|login|visit))$"
)
# These name a date too, but not after a quantity, as in `units_shipped` or `balance_end`.
_EVENT_NAME = re.compile(
    r"(?!.*\b(amount|balance|cost|count|income|km|mileage|miles|num|odometer|population|price|qty"
    r"|quantity|revenue|salary|sales|total|units|value)\b).*\b(born|joined|signup|signed up|hired"
    r"|registered|opened|closed|modified|shipped|delivered|expiry|expires|since|start|started|end"
    r"|ended)$"
)
_CATEGORY_NAME = re.compile(
    r"(?<!\bby )(?<!\bper )"
    r"\b(type|kind|category|cat|status|segment|channel|region|department|brand|sex|gender)$"
)
# From 1954 to 2064 as a spreadsheet's days, and from 1989 to 2065 as Unix seconds or milliseconds.
_DATE_SERIALS = [(20_000, 60_000), (6e8, 3e9), (6e11, 3e12)]


def sample_step(rows: int, columns: int) -> int:
    """Returns the spacing of the sample of rows by which a table's columns are judged."""
    return math.ceil(rows / max(_FEWEST_SAMPLE_ROWS, _SAMPLE_CELLS // columns)) or 1


def _words_of(name: str) -> str:
    """Splits a name into lower-case words: `storeID`, `Store_ID` and `store.id` all give "store
    id".
    """
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"([a-z])([A-Z])", r"\1 \2", name))).lower()


def is_whole(values: np.ndarray) -> bool:
    return bool(values.size and (values == np.floor(values)).all())


def distinct_share(values: np.ndarray) -> float:
    return len(np.unique(values)) / len(values)


def is_id(name: str, values: np.ndarray, step: int = 1) -> bool:
    """Returns whether the values are whole numbers that hardly repeat, and either are named like
    ids or count the rows. `step` is the sample's spacing.
    """
    if not is_whole(values) or distinct_share(values) < 0.9:
        return False
    counts_rows = len(values) >= FEWEST_ROWS and (np.diff(values) == step).all()
    return bool(_ID_NAME.search(name) or counts_rows)


def begins_with_id(columns: Iterable[np.ndarray]) -> bool:
    """Returns whether the first of several columns looks like an id, whatever its name: it has
    large whole numbers that hardly repeat, and no other column is like it.
    """
    columns = iter(columns)
    first = next(columns)
    if len(first) < FEWEST_ROWS or first.min() < 1000 or not is_whole(first):
        return False
    others = [is_whole(values) and distinct_share(values) > 0.5 for values in columns]
    return distinct_share(first) >= 0.9 and bool(others) and not any(others)


def names_a_code(name: str) -> bool:
    """Returns whether the name ends like that of an id, postcode, phone number or other code."""
    words = _words_of(name)
    return any(re.search(rf"\b({ending}){_NUMBER}$", words) for ending, _, _ in _CODES.values())


def names_a_category(name: str) -> bool:
    """Returns whether the name ends like that of a category, as `product_type` does."""
    return bool(_CATEGORY_NAME.search(_words_of(name)))


def code_kind(name: str, values: np.ndarray, text: pl.Series | None = None) -> str | None:
    """Returns the kind of code that the column seems to be, such as "a postcode" or "a date", or
    None.

    `text` is how its cells were spelled, since leading zeros or a plus sign can show a code too.
    """
    words = _words_of(name)
    if _is_date(words, values):
        return A_DATE
    if not is_whole(values):
        return None
    for kind, (ending, least, most) in _CODES.items():
        if re.search(rf"\b({ending})$", words) and least <= values.min() <= values.max() <= most:
            return kind
    padded = text is not None and text.head(1000).str.contains(r"^(0[0-9]{3}|\+[0-9]{9})").any()
    return A_CODE if padded else None


def _is_date(words: str, values: np.ndarray) -> bool:
    """Returns whether the numbers are dates: like 20240131 under any name, or counts of days,
    seconds or milliseconds under the name of a date.
    """
    if not values.size:
        return False
    low, high = values.min(), values.max()
    in_range = any(least <= low <= high <= most for least, most in _DATE_SERIALS)
    named = in_range and (_DATE_NAME.search(words) or _EVENT_NAME.match(words))
    return bool(named) or is_yyyymmdd(values)


def is_yyyymmdd(values: np.ndarray) -> bool:
    if not (is_whole(values) and 1900_01_01 <= values.min() <= values.max() <= 2100_12_31):
        return False
    months, days = values // 100 % 100, values % 100
    return bool(((months >= 1) & (months <= 12) & (days >= 1) & (days <= 31)).all())


def names_latitude(name: str) -> bool:
    return bool(re.search(r"\blat(itude)?\b", _words_of(name)))


def names_longitude(name: str) -> bool:
    return bool(re.search(r"\b(lon|lng|long|longitude)\b", _words_of(name)))


def is_latitude(name: str, values: np.ndarray) -> bool:
    return bool(names_latitude(name) and values.size and np.abs(values).max() <= 90)


def is_longitude(name: str, values: np.ndarray) -> bool:
    in_range = values.size and -180 <= values.min() <= values.max() <= 360
    return bool(names_longitude(name) and in_range)
