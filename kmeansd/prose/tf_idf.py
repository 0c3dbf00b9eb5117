"""Embeds texts by their terms, with no model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import polars as pl

from kmeansd.base.embedding_names import TF_IDF
from kmeansd.base.sparse import checked_rows
from kmeansd.prose.terms import commonest_terms, presence, terms_in

MOST_TERMS = 20_000
# A row of zeros has no direction, so a text with none of the terms gets this column.
NO_TERM = "(no known word)"


@dataclass(frozen=True)
class TfIdf:
    """The terms of the fitted texts, each with its inverse document frequency.

    A term counts once in a text, however often it is used.
    """

    terms: list[str]
    idf: list[float]
    name: ClassVar[str] = TF_IDF

    @classmethod
    def fit(cls, texts: Sequence[str], most_terms: int = MOST_TERMS) -> tuple["TfIdf", Any]:
        """Returns the embedding that these texts call for, and their vectors."""
        uses = terms_in(texts)
        common = commonest_terms(uses, most_terms)
        idf = 1 + np.log((1 + len(texts)) / (1 + common["texts"].to_numpy()))
        embedding = cls(common["term"].to_list(), idf.tolist())
        return embedding, embedding._vectors(uses, len(texts))

    @property
    def columns(self) -> list[str]:
        return [*self.terms, NO_TERM]

    def embed(self, texts: Sequence[str]) -> Any:
        """Returns a sparse row of length 1 for each text."""
        return self._vectors(terms_in(texts), len(texts))

    def _vectors(self, uses: pl.DataFrame, texts: int) -> Any:
        from scipy.sparse import csr_array, hstack

        rows = presence(uses, self.terms, texts).astype(np.float64)
        rows.data *= np.array(self.idf)[rows.indices]
        lengths = np.sqrt((rows * rows).sum(axis=1))
        rows.data /= np.repeat(lengths, np.diff(rows.indptr))
        return checked_rows(hstack([rows, csr_array((lengths == 0)[:, None])], "csr"))

    def to_record(self) -> dict[str, Any]:
        return {"name": self.name, **vars(self)}
