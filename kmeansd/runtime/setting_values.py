"""Parsers that turn the text of a setting into its value.

Each raises ValueError with a phrase that says what the value must be, such as "one of a, b".
"""

import base64
import binascii
import ipaddress
import math
import re
from collections.abc import Callable
from pathlib import Path

UNITS = {"": 1, "b": 1}
for power, letter in enumerate("kmgt", start=1):
    UNITS |= {f"{letter}b": 1000**power, f"{letter}ib": 1024**power}


def whole_number(least: int, most: float = math.inf) -> Callable[[str], int]:
    """Returns a parser of whole numbers from `least` to `most`, which may be written as 1_000."""

    def parse(text: str) -> int:
        if not (re.fullmatch(r"[0-9]+(_[0-9]+)*", text) and least <= int(text) <= most):
            end = "up" if most == math.inf else f"to {most}"
            raise ValueError(f"a whole number from {least} {end}")
        return int(text)

    return parse


def duration(least: float) -> Callable[[str], float]:
    """Returns a parser of a number of seconds that is at least `least`."""

    def parse(text: str) -> float:
        if not (re.fullmatch(r"[0-9]{0,10}\.?[0-9]{1,10}", text) and float(text) >= least):
            raise ValueError(f"a number of seconds from {least} up")
        return int(text) if text.isdigit() else float(text)

    return parse


def byte_count(least: int) -> Callable[[str], int]:
    """Returns a parser of sizes, such as 500MB or 2GiB, of at least `least` bytes."""

    def parse(text: str) -> int:
        match = re.fullmatch(r"([0-9]*\.?[0-9]+) *([a-z]*)", text.lower())
        if not match or match[2] not in UNITS or float(match[1]) * UNITS[match[2]] < least:
            raise ValueError(f"a size from {least} up, such as 5000000, 500MB or 2GiB")
        return int(float(match[1]) * UNITS[match[2]])

    return parse


count, positive, port = whole_number(0), whole_number(1), whole_number(1, 65535)
seconds, positive_seconds, lease_seconds = duration(0), duration(0.001), duration(1)
size, positive_size = byte_count(0), byte_count(1)


def one_of(*choices: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError("one of " + ", ".join(choices))
        return text.lower()

    return parse


def flag(text: str) -> bool:
    yes, no = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
    return one_of(*yes, *no)(text) in yes


def optional_path(text: str) -> Path | None:
    return Path(text) if text else None


def items(text: str) -> list[str]:
    """Splits a list at its commas, strips each item, and drops the empty ones."""
    return [item.strip() for item in text.split(",") if item.strip()]


def names(text: str) -> tuple[str, ...]:
    """Parses a list of names, and puts them in lower case."""
    return tuple(items(text.lower()))


def delays(text: str) -> tuple[float, ...]:
    """Parses a list of numbers of seconds."""
    return tuple(map(seconds, items(text)))


def path_prefix(text: str) -> str:
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*/?", text, re.ASCII):
        raise ValueError("a path such as /tools/kmeansd, made of letters, digits and _.~-")
    return text.rstrip("/")


def redis_url(text: str) -> str | None:
    if text:
        # The import is here because redis-py is slow to import and most commands do not need it.
        from kmeansd.runtime.redis_url import parse_redis_url

        parse_redis_url(text)
    return text or None


def blob_url(text: str) -> str | None:
    if text and not re.fullmatch(r"redis|file:///.+|s3://[^/]+(/.*)?", text):
        raise ValueError("file:///folder, s3://bucket/prefix or redis")
    return text or None


def source_prefixes(text: str) -> tuple[str, ...]:
    pattern = r"(file:///|s3://(?!/))((?!\.\.?(/|$))([^/*?{}]|\{caller\})+(/|$))*"
    if not all(re.fullmatch(pattern, item) and item != "s3://" for item in items(text)):
        raise ValueError(
            "a list of file:///folder or s3://bucket/folder, with no `..`, no wildcard and no "
            "placeholder but {caller}"
        )
    return tuple(items(text))


def dask_url(text: str) -> str | None:
    if text and not re.fullmatch(r"(tcp|tls|wss?)://[^/\s]+:[0-9]+/?", text):
        raise ValueError("tcp://host:port or tls://host:port")
    return text.removesuffix("/") or None


def api_keys(text: str) -> tuple[tuple[str, str], ...]:
    """Parses a list of `name:secret` into pairs."""
    keys = []
    # A value of commas alone, as an unfilled template leaves, must be an error. If it meant "no
    # keys", it would turn authentication off.
    for item in items(text) or text.split():
        match = re.fullmatch(r"([\w.@-]{1,64}):([!-~]+)", item, re.ASCII)
        if not match:
            raise ValueError(
                "a list of name:secret, each name made of letters, digits and _.@- "
                "and each secret of ASCII without spaces"
            )
        keys.append((match[1], match[2]))
    return without_shared_secrets(tuple(keys))


def without_shared_secrets(keys: tuple[tuple[str, str], ...]) -> tuple[tuple[str, str], ...]:
    """Returns the keys as they are. Raises ValueError if two names have the same secret."""
    if len({secret for _, secret in keys}) < len(set(keys)):
        raise ValueError("a list in which no two names share a secret")
    return keys


def webhook_hosts(text: str) -> tuple[str, ...]:
    pattern = r"((\*\.)?[a-z0-9_.-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?"
    if not all(re.fullmatch(pattern, host) for host in names(text)):
        raise ValueError("a list of host, host:port or *.domain, with no scheme or path")
    return names(text)


def webhook_secrets(text: str) -> tuple[bytes, ...]:
    """Parses a list of `whsec_<base64>` into the secrets' bytes."""
    try:
        secrets = [base64.b64decode(s.removeprefix("whsec_"), validate=True) for s in items(text)]
    except (binascii.Error, ValueError):
        secrets = [b""]
    if not all(24 <= len(secret) <= 64 for secret in secrets):
        raise ValueError("a list of whsec_ followed by 24 to 64 bytes in base64")
    return tuple(secrets)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"
