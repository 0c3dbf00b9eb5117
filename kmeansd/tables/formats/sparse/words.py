"""Splits a text file into words, many lines at a time, each word with the number of its line."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import polars as pl

from kmeansd.base.errors import TooLarge, Unreadable
from kmeansd.tables.options import TableLimits
from kmeansd.tables.table import quote

_CHUNK_BYTES = 1 << 22
_BYTES_PER_CELL = 40


def read_words(
    file: BinaryIO, comment: str, limits: TableLimits, first_line: int = 1
) -> Iterator[pl.DataFrame]:
    """Yields frames with the columns `line` and `word`. No line is split between two frames.

    Anything from `comment` to the end of a line is dropped.
    """
    longest = _CHUNK_BYTES + limits.max_sparse_columns * _BYTES_PER_CELL
    while chunk := file.read(_CHUNK_BYTES):
        rest = file.readline(longest)
        if len(rest) == longest:
            raise TooLarge(f"A line is longer than the limit of {longest:,} characters.")
        text = pl.Series("word", [(chunk + rest).removesuffix(b"\n").decode(errors="replace")])
        lines = text.str.split("\n").explode().to_frame().with_row_index("line", first_line)
        first_line += len(lines)
        words = pl.col("word").str.replace(f"{comment}.*", "").str.replace_all("[\t\r]", " ")
        yield lines.with_columns(words.str.split(" ")).explode("word").filter(pl.col("word") != "")


def refuse_first(words: pl.DataFrame, faulty: np.ndarray | pl.Series, reason: str) -> None:
    """Raises Unreadable for the first word that `faulty` marks. `reason` ends the message."""
    faulty = np.asarray(faulty)
    if faulty.any():
        word = words.row(int(faulty.argmax()), named=True)
        raise Unreadable(f"Line {word['line']}: {quote(word['word'])} {reason}.")


def as_numbers(words: pl.DataFrame, text: pl.Series, reason: str) -> np.ndarray:
    """Parses `text`, which has a part of each of the `words`, as floats. It refuses the first word
    whose part is no number.
    """
    numbers = text.cast(pl.Float64, strict=False)
    refuse_first(words, numbers.is_null(), reason)
    return numbers.to_numpy()


def as_indices(words: pl.DataFrame, text: pl.Series, reason: str) -> np.ndarray:
    """Does what `as_numbers` does, and also refuses negative numbers and fractions.

    The indices stay floats, so that none is too long to be compared with a limit.
    """
    indices = as_numbers(words, text, reason)
    refuse_first(words, ~(indices >= 0) | (indices != np.floor(indices)), reason)
    return indices
