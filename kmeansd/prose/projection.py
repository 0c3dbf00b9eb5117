"""Learns from a job's texts what sets their topics apart, and makes rows that show it.

A sentence model knows meaning but not a field's own words, such as a product's name. So a row has
two parts. The first is the model's vector on its principal axes, drawn toward the texts that share
its words. The second is its wording, by latent semantic analysis (Deerwester et al. 1990). A last
column says how much more of a text's meaning the axes miss than is usual, so that a text on another
subject ends far from every topic.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmeansd.engine.runtime.arrays import Floats
from kmeansd.engine.runtime.blas import single_threaded_blas
from kmeansd.engine.scaling import to_unit_length
from kmeansd.prose.tf_idf import TfIdf

MEANING_AXES, WORDING_AXES, MOST_TERMS = 128, 64, 2048
# The lengths of the pull of shared words and of the wording, beside a meaning of length 1.
PULL, WORDING = 0.5, 0.4
# A term's mean meaning is shrunk as if this many more texts, of no meaning, had it.
SHRINKAGE = 5
# The last column is 0 for this share of texts like the fitted ones, and then rises at this slope.
USUAL_SHARE, NOVELTY = 0.98, 6
MOST_TEXTS_LEARNED_FROM, TEXTS_AT_ONCE = 20_000, 8192
_POWER_ITERATIONS, _DECIMALS = 5, 5
_ARRAYS = ("mean", "axes", "pulls", "wording")


@dataclass(frozen=True, eq=False)
class Projection:
    """The linear maps from a text's vector and its terms to its row."""

    mean: Floats  # (dimensions,)
    axes: Floats  # (dimensions, meaning axes)
    vocabulary: TfIdf
    pulls: Floats  # (terms + 1, meaning axes)
    wording: Floats  # (terms + 1, wording axes)
    usual_miss: float  # the most of a usual text's meaning that the axes miss, from 0 to 1

    @classmethod
    def fit(cls, texts: Sequence[str], vectors: Floats) -> "Projection":
        """Learns it from distinct texts and their vectors, or from a sample of many."""
        rng = np.random.default_rng(0)
        sample = np.sort(rng.permutation(len(texts))[:MOST_TEXTS_LEARNED_FROM])
        vocabulary, terms = TfIdf.fit([texts[row] for row in sample], MOST_TERMS)
        mean = vectors[sample].mean(axis=0, dtype=np.float64)
        centered, has_term = vectors[sample] - mean.astype(vectors.dtype), terms.sign()
        with single_threaded_blas():
            # Axes miss less of the texts that they were found from, so some are held out.
            scatter, held_out = centered.T @ centered, centered[::8]
            others = _principal_axes(scatter - held_out.T @ held_out)
            misses = _misses(_unit(held_out) @ others)
            axes = _principal_axes(scatter)
            totals = has_term.T @ _unit(centered @ axes)
            wording = rng.standard_normal((terms.shape[1], min(WORDING_AXES, *terms.shape)))
            for _ in range(_POWER_ITERATIONS):
                wording = np.linalg.qr(terms.T @ (terms @ wording)).Q
        # A term whose texts agree in meaning has a long mean, and so pulls the harder.
        pulls = totals / (has_term.sum(axis=0) + SHRINKAGE)[:, None]
        pulls *= np.linalg.norm(pulls, axis=1, keepdims=True)
        pulls[-1] = wording[-1] = 0  # Texts with no known word have nothing in common.
        # Rounding makes a stored model a third of the size.
        mean, axes, pulls, wording = (
            a.astype(np.float64).round(_DECIMALS) for a in (mean, axes, pulls, wording)
        )
        return cls(mean, axes, vocabulary, pulls, wording, float(np.quantile(misses, USUAL_SHARE)))

    @property
    def columns(self) -> list[str]:
        parts = {"meaning": self.axes, "wording": self.wording}
        axes = [f"{name} {j + 1}" for name, part in parts.items() for j in range(part.shape[1])]
        return [*axes, "novelty"]

    def rows(self, texts: Sequence[str], vectors: Floats) -> Floats:
        """Returns a float32 row of length 1 for each text, given the model's `vectors`."""
        rows = np.empty((len(texts), len(self.columns)), np.float32)
        for start in range(0, len(texts), TEXTS_AT_ONCE):
            batch = slice(start, start + TEXTS_AT_ONCE)
            terms = self.vocabulary.embed(texts[batch])
            with single_threaded_blas():
                on_axes = _unit(vectors[batch] - self.mean) @ self.axes
            meaning = _unit(_unit(on_axes) + PULL * _unit(terms.sign() @ self.pulls))
            wording = WORDING * _unit(terms @ self.wording)
            novelty = NOVELTY * (_misses(on_axes) - self.usual_miss).clip(min=0)
            rows[batch] = to_unit_length(np.column_stack([meaning, wording, novelty]))
        return rows

    def to_record(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name).tolist() for name in _ARRAYS}
        return {**vars(self.vocabulary), **arrays, "usual_miss": self.usual_miss}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Projection":
        arrays = {name: np.array(record[name], np.float64) for name in _ARRAYS}
        vocabulary = TfIdf(record["terms"], record["idf"])
        return cls(vocabulary=vocabulary, usual_miss=record["usual_miss"], **arrays)


def _principal_axes(scatter: Floats) -> Floats:
    return np.linalg.eigh(scatter).eigenvectors[:, ::-1][:, :MEANING_AXES]


def _misses(on_axes: Floats) -> Floats:
    """Returns the length of what the axes miss of rows of length 1, given what they hold."""
    return np.sqrt((1 - np.square(on_axes).sum(axis=1)).clip(min=0))


def _unit(rows: Floats) -> Floats:
    """Returns the rows scaled to length 1. A row of zeros stays so."""
    return rows / np.sqrt(np.vecdot(rows, rows))[:, None].clip(min=1e-12)
