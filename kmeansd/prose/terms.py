"""Splits texts of any script into terms, and counts the texts that have each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

LONGEST_TERM = 40
# Scripts that put no space between words. Their terms are pairs of neighbouring characters.
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_LETTER = rf"[\p{{L}}\p{{M}}\p{{N}}--[{_UNSPACED}]]"
_WORD = rf"[{_UNSPACED}]+|{_LETTER}+(?:'{_LETTER}+)*(?:\+\+|#)?"
# English words that say nothing of a topic. In other languages only their frequency tells them.
_FUNCTION_WORDS = """
    a about after again all also am an and any anything are aren't as at be because been before
    being between both but by can can't cannot could couldn't did didn't do does doesn't doing don't
    for from get got had has hasn't have haven't having he her here him his how i i'd i'll i'm i've
    if in into is isn't it its just know let like me more most much my need no not of on one only or
    other our out over please said she should so some something still such tell than that the their
    them then there these they this those to too use using very want was wasn't way we were what
    when where which while who why will with won't would you your
"""
FUNCTION_WORDS = _FUNCTION_WORDS.split()


def terms_in(texts: Sequence[str]) -> pl.DataFrame:
    """Returns a row for each use of a term: the `text`'s position, the `term` and its `spelling`.

    A spelling is in lower case. A term is also without Latin accents or an English plural's s.
    """
    spelling = pl.col("spelling")
    lowered = spelling.str.normalize("NFKC").str.to_lowercase().str.replace_all("\u2019", "'")
    words = (
        pl.DataFrame({"spelling": texts}, {"spelling": pl.String})
        .select(lowered.str.extract_all(_WORD))
        .with_row_index("text")
        .explode("spelling")
        .drop_nulls()
    )
    unspaced, length = spelling.str.contains(f"^[{_UNSPACED}]"), spelling.str.len_chars()
    pairs = (
        words.filter(unspaced)
        .with_columns(start=pl.int_ranges(pl.max_horizontal(length, 2) - 1))
        .explode("start")
        .select("text", spelling.str.slice(pl.col("start"), 2))
    )
    spaced = (
        words.filter(~unspaced, length <= LONGEST_TERM, spelling.str.contains(r"\p{L}"))
        .with_columns(spelling.str.strip_suffix("'s"))
        .filter(~spelling.is_in(FUNCTION_WORDS))
    )
    term = (
        spelling.str.normalize("NFD")
        .str.replace_all(r"(\p{Latin})\p{M}+", "${1}")
        .str.normalize("NFC")
        .str.replace(r"^([a-z]{2,})ies$", "${1}y")
        .str.replace(r"^([a-z]{2,}[a-hj-rtv-z])s$", "${1}")
    )
    uses = pl.concat([spaced, pairs])
    return uses.join(uses.select("spelling").unique().with_columns(term=term), "spelling")


def commonest_terms(uses: pl.DataFrame, most: int) -> pl.DataFrame:
    """Returns each `term` with its number of `texts` and commonest `spelling`, the commonest first.

    Terms of a single text are left out, since they join no two texts, unless there are no others.
    """
    counts = (
        uses.group_by("term")
        .agg(pl.col("spelling").mode().min(), texts=pl.col("text").n_unique())
        .sort("texts", "term", descending=[True, False])
    )
    shared = counts.filter(pl.col("texts") > 1)
    return (shared if len(shared) else counts).head(most)


def presence(uses: pl.DataFrame, terms: Sequence[str], texts: int) -> Any:
    """Returns a sparse matrix, texts × terms, with 1 where a text has a term."""
    from scipy.sparse import csr_array

    columns = pl.DataFrame({"term": terms}, {"term": pl.String}).with_row_index("column")
    cells = uses.join(columns, "term").select("text", "column").unique().sort("text", "column")
    where = tuple(each.to_numpy().astype(np.int32) for each in cells.get_columns())
    return csr_array((np.ones(len(cells), np.float32), where), (texts, len(terms)))
