"""How messages and plots write counts, lists and a caller's own values."""

import difflib
import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 20, show: Callable[[str], str] = str) -> str:
    first = ", ".join(map(show, items[:most]))
    return first if len(items) <= most else f"{first} and {len(items) - most:,} more"


def quote_value(value: Any) -> str:
    """A caller's value, short enough for an error message."""
    if isinstance(value, list | dict):
        return "an object" if isinstance(value, dict) else "a list" if value else "[]"
    text = json.dumps(value, ensure_ascii=False, default=repr)
    return text if len(text) <= 60 else f"{text[:57]}..."


def closest(name: str, known: Iterable[str]) -> str | None:
    """Of the close names, one that begins with this one comes first: it was cut short."""
    name = name[:100].lower()
    close = difflib.get_close_matches(name, list(known))
    return next((each for each in close if each.startswith(name)), close[0] if close else None)
