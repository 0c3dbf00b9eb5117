"""Checks of parsed JSON, which are combined to describe a whole document.

A check is a function that raises Invalid for a value that it refuses, with a pointer relative to
that value. An option's `Kind.read` is one.
"""

from collections.abc import Callable, Collection, Mapping
from itertools import chain
from typing import Any, NoReturn

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.wording import quote_value
from kmeansd.engine.points.data import LARGEST_CELL
from kmeansd.options.kinds import Flag
from kmeansd.tables.table import escape_pointer

Check = Callable[[Any], object]

# A difference of two cells may be twice the largest cell.
LARGEST = 4 * LARGEST_CELL
flag: Check = Flag().read


def refuse(expected: str, value: Any) -> NoReturn:
    raise Invalid(f"Expected {expected}; got {quote_value(value)}.", "")


def within(key: str | int, check: Check, value: Any) -> None:
    """Checks a value that is under `key`, and adds the key to any refusal's pointer."""
    try:
        check(value)
    except Invalid as error:
        pointer = f"/{escape_pointer(str(key)[:100])}{error.pointer or ''}"
        raise Invalid(error.detail, pointer) from None


def anything(value: Any) -> None:
    """Passes any value: for a field that is checked later, or that nothing reads."""


def text(value: Any) -> None:
    if not isinstance(value, str):
        refuse("a string", value)


def whole(least: int, most: int) -> Check:
    """Returns the check of an integer. Unlike an option, it may not be written as 2.0."""

    def check(value: Any) -> None:
        if type(value) is not int or not least <= value <= most:
            refuse(str(least) if least == most else f"a whole number from {least} to {most}", value)

    return check


def one_of(choices: Collection[str], what: str) -> Check:
    known = set(choices)

    def check(value: Any) -> None:
        if not (isinstance(value, str) and value in known):
            refuse(what, value)

    return check


def or_null(inner: Check) -> Check:
    return lambda value: value is None or inner(value)


def list_of(item: Check, least: int = 0, most: int | None = None, distinct: bool = False) -> Check:
    """Returns the check of a list of `least` to `most` items."""
    count = least if least == most else f"{least} or more" if most is None else f"{least} to {most}"

    def check(value: Any) -> None:
        if not isinstance(value, list) or not least <= len(value) <= (most or len(value)):
            refuse(f"a list of {count} items", value)
        for position, each in enumerate(value):
            within(position, item, each)
        if distinct and len(set(value)) < len(value):
            refuse("a list without repeats", value)

    return check


def numbers(*shape: int, least: float = -LARGEST, most: float = LARGEST) -> Check:
    """Returns the check of a list, or a list of lists, of numbers. It is quick on long ones."""
    expected = f"{' lists of '.join(map(str, shape))} numbers from {least:g} to {most:g}"

    def check(value: Any) -> None:
        level = [value]
        for length in shape:
            if not all(isinstance(each, list) and len(each) == length for each in level):
                refuse(expected, value)
            level = list(chain.from_iterable(level))
        if not set(map(type, level)) <= {int, float}:
            refuse(expected, value)
        array = np.array(level, float)
        if not ((least <= array) & (array <= most)).all():
            refuse(expected, value)

    return check


def by_name(item: Check, name: Check = text) -> Check:
    """Returns the check of an object with any keys that `name` passes, and values of one sort."""

    def check(value: Any) -> None:
        if not isinstance(value, dict):
            refuse("an object", value)
        for key, each in value.items():
            within(key, name, key)
            within(key, item, each)

    return check


def fields(
    required: Mapping[str, Check],
    optional: Mapping[str, Check] | None = None,
    others: Check | None = None,
) -> Check:
    """Returns the check of an object with these fields, in this order. It refuses any further
    field, unless there is a check for `others`.
    """
    known = {**required, **(optional or {})}

    def check(value: Any) -> None:
        if not isinstance(value, dict):
            refuse("an object", value)
        for name, inner in known.items():
            if name in value:
                within(name, inner, value[name])
            elif name in required:
                raise Invalid("This field is missing.", f"/{name}")
        for name in value:
            if name not in known:
                within(name, others or _unknown, value[name])

    return check


def _unknown(value: Any) -> None:
    raise Invalid("There is no such field. If a newer kmeansd wrote it, upgrade this one.", "")
