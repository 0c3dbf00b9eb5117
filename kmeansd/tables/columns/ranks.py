"""Reads words as the ranks that they stand for."""

import unicodedata
from collections.abc import Sequence

import polars as pl

from kmeansd.base.errors import Invalid
from kmeansd.base.notations import Ranks
from kmeansd.tables.columns.categories import cells_of
from kmeansd.tables.table import Fault, Table, quote, quote_all
from kmeansd.tables.text.cells import are_among, are_empty

# Answers that lie outside any scale. Unless they are given a rank, they are empty cells.
NO_OPINION = [
    *("don't know", "don\u2019t know", "dont know", "do not know", "i don't know", "unknown"),
    *("not sure", "unsure", "no opinion", "no answer", "not applicable", "does not apply"),
    *("prefer not to say", "prefer not to answer", "refused", "unfamiliar", "unfamiliar (n/a)"),
]


def _folded(word: str) -> str:
    return unicodedata.normalize("NFC", word.strip()).lower()


def ranks_of(words: Sequence[str], pointer: str) -> Ranks:
    """Returns the notation for a caller's words, or raises Invalid if one is there twice."""
    seen = set()
    for word in words:
        if _folded(word) in seen:
            raise Invalid(f"{quote(word)} is listed twice. Give each word one rank.", pointer)
        seen.add(_folded(word))
    return Ranks(list(words))


def read_ranks(table: Table, position: int, ranks: Ranks) -> pl.Series:
    """Returns each cell's rank, or null if it is empty. Raises Invalid for a word that has none."""
    cells = cells_of(table.columns[position])
    rank_of = {_folded(word): float(rank) for rank, word in enumerate(ranks.words)}
    numbers = cells.str.to_lowercase().replace_strict(
        rank_of, default=None, return_dtype=pl.Float64
    )
    if (unknown := numbers.is_null() & ~are_empty(cells) & ~are_among(cells, NO_OPINION)).any():
        row = unknown.arg_true()[0]
        fault = Fault(row, quote(cells[row]), f"is none of its ranks, {quote_all(ranks.words)}")
        advice = "Give it a rank in the job's ordinal_columns, or add it to empty_values."
        raise table.cell_error(position, fault, advice)
    return numbers
