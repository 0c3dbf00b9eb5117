"""The ways in which `submit` can fail, each with an exit code that scripts can rely on."""

import unicodedata
from enum import IntEnum

import click


class Exit(IntEnum):
    JOB_FAILED = 1
    USAGE = 2
    REFUSED = 3
    UNAUTHORIZED = 4
    UNAVAILABLE = 5
    CANCELED = 6
    NOT_WRITTEN = 7
    INTERRUPTED = 130


class Failure(click.ClickException):
    """An error that click prints, one line for each of `lines`, before exiting with the code."""

    def __init__(self, exit_code: Exit, *lines: str) -> None:
        super().__init__("\n".join(printable(line) for line in lines))
        self.exit_code = exit_code  # type: ignore[misc]


def printable(text: str) -> str:
    """Returns the text with escapes for the characters that a terminal would obey, not show."""
    return "".join(
        ascii(character)[1:-1] if _is_control(character) else character for character in text
    )


def _is_control(character: str) -> bool:
    reorders = unicodedata.bidirectional(character) in {"LRO", "RLO", "LRE", "RLE", "LRI", "RLI"}
    return reorders or unicodedata.category(character) in {"Cc", "Cs"}
