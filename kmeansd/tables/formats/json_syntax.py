"""Parses JSON text into Python values, with a bound on nesting."""

import codecs
import json
import math
import re
import secrets
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import orjson

from kmeansd.base.errors import InputError, Invalid, Unreadable
from kmeansd.tables.formats.json_bulk import find_rows, read_rows
from kmeansd.tables.table import escape_pointer
from kmeansd.tables.text.encoding import guess_code_page

MAX_DEPTH = 32
_BLOCK = 1 << 20
_STRING = re.compile(rb'"[^"]*"')
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
# Digits and signs become 0, and whatever may come before an integer becomes a space.
_NUMBER_SHAPES = bytes(48 if c in b"-0123456789" else c if c in b'."' else 32 for c in range(256))
_NON_FINITE = re.compile(r"-?(NaN|Infinity)")


def parse_json_request(body: bytes) -> Any:
    """Parses a request's body as strict JSON. A NaN or an infinity is an error that points at it.

    In a large request, `data` may come back as a NumPy matrix.
    """
    return (len(body) > _BLOCK and _parse_around_rows(body)) or _parse_whole(body)


def _parse_around_rows(body: bytes) -> dict[str, Any] | None:
    """Parses `data` in bulk, and the rest of the request in the ordinary way. Returns None if
    either part is unusual.
    """
    span = find_rows(body)
    if span is None or (rows := read_rows(body, span)) is None:
        return None
    # A random marker stands in for the rows. If it comes back as `data`, the rows were the
    # request's own, and not under a nested or repeated key.
    marker = secrets.token_hex()
    try:
        request = _parse_whole(body[: span.start] + orjson.dumps(marker) + body[span.stop :])
    except InputError:
        return None
    return (
        request | {"data": rows}
        if isinstance(request, dict) and request.get("data") == marker
        else None
    )


def _parse_whole(body: bytes) -> Any:
    """Parses the body in the ordinary way, and keeps the digits of long integers in `data`."""
    encoding = json.detect_encoding(body[:4])
    if encoding != "utf-8":
        try:
            body = codecs.decode(body, encoding).encode()
        except UnicodeError:
            raise Unreadable(f"The JSON is not valid {encoding}.") from None
    check_depth(body)
    try:
        request = orjson.loads(body)
    except orjson.JSONDecodeError as error:
        _check_utf8(body)
        for keys, value in _non_finite(_parse_as_python_writes(body, error)):
            raise _non_finite_error(keys, value) from None
        raise syntax_error(error) from None
    if isinstance(request, dict) and "data" in request and has_long_integer(body):
        request["data"] = json.loads(body, parse_int=_integer)["data"]
    return request


def _check_utf8(body: bytes) -> None:
    try:
        body.decode()
    except UnicodeDecodeError as error:
        guess = guess_code_page(body[max(0, error.start - 40) :][:_BLOCK]) or "cp1252"
        raise Unreadable(
            f"The JSON's encoding is not UTF-8; it may be {guess}. Save it as UTF-8, or send just "
            "the rows as a file and set encoding."
        ) from None


def has_long_integer(text: bytes) -> bool:
    """Returns whether the text may hold an integer of 20 characters or more. orjson rounds those
    that do not fit in 64 bits.
    """
    return b" " + b"0" * 20 in text.translate(_NUMBER_SHAPES)


def parse_json_file(text: bytes, long_integers: bool) -> Any:
    """Parses JSON from a file, and also takes the NaN and Infinity that Python writes.

    Call `check_depth` first. `long_integers` is what `has_long_integer` said of the file.
    """
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        return _parse_as_python_writes(text, error)
    return json.loads(text, parse_int=_integer) if long_integers else document


def syntax_error(error: json.JSONDecodeError) -> Unreadable:
    return Unreadable(
        f"The JSON is not valid at line {error.lineno}, column {error.colno}: {error.msg}."
    )


def check_depth(text: bytes) -> None:
    """Raises Unreadable if brackets outside strings nest deeper than `MAX_DEPTH`."""
    if len(text) < _BLOCK and text.count(b"[") + text.count(b"{") <= MAX_DEPTH:
        return
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    depth, open_string = 0, b""
    for start in range(0, len(text), _BLOCK):
        marks = open_string + text[start : start + _BLOCK].translate(_DEPTH_STEPS, _NOT_STRUCTURE)
        steps, open_string, _ = _STRING.sub(b"", marks.replace(b'""', b"")).partition(b'"')
        if steps:
            depths = depth + np.cumsum(np.frombuffer(steps, np.int8))
            if depths.max() > MAX_DEPTH:
                raise Unreadable(f"The JSON is nested more than {MAX_DEPTH} levels deep.")
            depth = max(0, int(depths[-1]))


def _parse_as_python_writes(text: bytes, error: orjson.JSONDecodeError) -> Any:
    """Parses text that orjson refused with `error`, if the cause was a NaN or an infinity, which
    Python's own parser takes. Any other cause is raised as Unreadable.
    """
    if "infinity" not in error.msg and not _NON_FINITE.match(error.doc, max(0, error.pos)):
        raise syntax_error(error) from None
    try:
        value = json.loads(text, parse_int=_integer)
        orjson.dumps(value, default=str)  # refuses the lone surrogates that json lets through
    except json.JSONDecodeError as later:
        raise syntax_error(later) from None
    except (orjson.JSONEncodeError, UnicodeError):
        raise Unreadable("The JSON has a string that is not valid Unicode.") from None
    return value


def _integer(digits: str) -> int | float | Decimal:
    """Parses a JSON integer. Past 64 bits it becomes a Decimal, which keeps the digits that an id
    needs, and past the range of a float it becomes an infinity.
    """
    if len(digits) <= 20 and -(2**63) <= int(digits) < 2**64:
        return int(digits)
    return Decimal(digits) if math.isfinite(float(digits)) else float(digits)


def _non_finite(value: Any, keys: tuple = ()) -> Iterator[tuple[tuple, float]]:
    """Yields each NaN or infinity inside the value, with the keys that lead to it."""
    if isinstance(value, float) and not math.isfinite(value):
        yield keys, value
    elif isinstance(value, list | dict):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _non_finite(item, (*keys, key))


def _non_finite_error(keys: tuple, value: float) -> Invalid:
    pointer = "".join("/" + escape_pointer(str(key)) for key in keys)
    subject = f"The value at {pointer[:80]!r}"
    if len(keys) > 1 and keys[0] == "data" and isinstance(keys[1], int):
        column = keys[2] if len(keys) > 2 else 0
        name = f"x{column + 1}" if isinstance(column, int) else column[:60]
        subject = f"Row {keys[1] + 1}, column {name!r}"
    if math.isnan(value):
        return Invalid(f"{subject}: NaN is not JSON. Write null for an empty cell.", pointer)
    return Invalid(f"{subject}: {value} is not a finite number.", pointer)
