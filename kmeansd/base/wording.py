"""Writes counts, lists and a caller's own values for messages and plots."""

import difflib
import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 20, show: Callable[[str], str] = str) -> str:
    """Joins the first `most` items with commas, and counts the rest: "a, b and 3 more"."""
    first = ", ".join(map(show, items[:most]))
    return first if len(items) <= most else f"{first} and {len(items) - most:,} more"


def quote_value(value: Any) -> str:
    """Returns a caller's value as JSON, cut short enough for an error message. An object, or a list
    with items, is only called one.
    """
    if isinstance(value, list | dict):
        return "an object" if isinstance(value, dict) else "a list" if value else "[]"
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 60 else f"{text[:57]}..."


def closest(name: str, known: Iterable[str]) -> str | None:
    """Returns the known name that the caller most likely meant, or None if none is close.

    Of the close names, one that begins with `name` is preferred, since `name` was probably cut
    short.
    """
    name = name[:100].lower()
    close = difflib.get_close_matches(name, list(known))
    return next((each for each in close if each.startswith(name)), close[0] if close else None)


def amount(value: float) -> str:
    """Returns a load or a limit with thousands separators, and all the digits that it has."""
    return f"{value:,.15g}"
