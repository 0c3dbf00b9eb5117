"""Defines how numbers and empty cells are written. The public patterns suit both Python's `re` and
polars.
"""

import re

PADDING = " \t\r\n\x0b\x0c\x1a\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
EMPTY_MARKS = frozenset(
    {"", "?", "-", "--", "---", "–", "—", ".", "..", "...", ":", "\\n"}
    | {"na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "+nan", "null", "(null)"}
    | {"none", "nil", "missing", "(blank)"}
    | {"#n/a", "#na", "#div/0!", "#null!", "#num!", "#value!", "#ref!", "#name?"}
)
# Typeset minus signs, and the full-width forms that East Asian keyboards type.
LOOKALIKES = {"\u2212": "-", "\u2013": "-"} | {chr(ord(c) + 0xFEE0): c for c in "0123456789+-.,"}
TRAILING_MINUS = "^([0-9][0-9.,]*)-$"  # as accounting systems write it
# Eurostat's flags follow a value, such as p for provisional, or the colon that stands for none.
FLAGGED = "^(?:([-+]?[0-9][0-9.,]*) +[bcdefinprsuz]{1,3}|(:) *[a-z@C]{1,3})$"
# A list of numbers as Python, NumPy or pgvector prints one. Its last bracket is left off.
VECTOR = r"\[(?:[-+0-9.eE,\s]|nan|inf)+"
UNIT = "[$€£¥₹₩₽%]"
GROUP_SPACES = " \xa0\u2009\u202f'\u2019"


def _grouped(separator: str, decimal: str) -> str:
    """Returns the pattern of a number in groups of digits: 1,234,567, or the Indian 12,34,567."""
    thousands = f"[1-9][0-9]{{0,2}}(?:[{separator}{GROUP_SPACES}][0-9]{{3}})+"
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if separator == "," else ""
    return f"[-+]?(?:{thousands}{lakhs})(?:[{decimal}][0-9]+)?"


# For each decimal mark, the pattern of a number whose digits are written in groups.
GROUPED = {".": _grouped(",", "."), ",": _grouped(".", ",")}
_PLAIN = r"[-+]?(?:(?:[0-9]+(?:[.,][0-9]+|\.)?|[.,][0-9]+)(?:[eEdD][-+]?[0-9]+)?|(?i:inf|infinity))"
_NUMBER = re.compile(f"{_PLAIN}|{GROUPED['.']}|{GROUPED[',']}")
_DRESSING = re.compile(rf"\s?{UNIT}\s?|^\(|\)$|(?<=[0-9])-$")
_TO_ASCII = str.maketrans(LOOKALIKES)
_LONGEST_NUMBER = 400


def is_empty(cell: str) -> bool:
    """Returns whether a trimmed cell is blank or stands for no value, as `NA` does."""
    return cell.lower() in EMPTY_MARKS


def is_number(cell: str) -> bool:
    """Returns whether a trimmed cell is a number under either decimal mark."""
    if len(cell) > _LONGEST_NUMBER:
        return False
    return bool(
        _NUMBER.fullmatch(cell) or _NUMBER.fullmatch(_DRESSING.sub("", cell.translate(_TO_ASCII)))
    )


def is_text(cell: str) -> bool:
    return not is_empty(cell) and not is_number(cell)


def fewest_elements(vector: str) -> int:
    """Returns how many elements a list written like `vector` needs to count as a vector.

    With commas it needs three, since a pair such as `[1, 2]` is as likely to be an interval.
    """
    return 3 if "," in vector else 2


def trimmed(row: list[str]) -> list[str]:
    return [cell.strip(PADDING) for cell in row]


def filled_length(row: list[str]) -> int:
    """Returns the row's length without the blank cells at its end."""
    return next((j + 1 for j in reversed(range(len(row))) if row[j].strip(PADDING)), 0)
