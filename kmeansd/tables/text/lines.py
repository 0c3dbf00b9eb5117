"""Reads a UTF-8 file's lines, and refuses one so long that splitting it could exhaust memory."""

from collections.abc import Generator
from pathlib import Path

from kmeansd.base.errors import TooLarge
from kmeansd.tables.options import TableLimits

_CHARACTERS_PER_COLUMN = 32
_ALWAYS_ALLOWED = 1 << 20


def read_lines(path: Path, limits: TableLimits) -> Generator[str, None, None]:
    longest = _ALWAYS_ALLOWED + limits.max_columns * _CHARACTERS_PER_COLUMN
    with path.open(encoding="utf-8", newline="\n") as file:
        while line := file.readline(longest):
            if len(line) == longest:
                raise TooLarge(f"A line is longer than the limit of {longest:,} characters.")
            yield line
