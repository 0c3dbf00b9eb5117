"""Chooses and fits the embedding of a job's texts, and gives new texts their vectors."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import orjson

from kmeansd.base.embedding_names import TF_IDF
from kmeansd.base.errors import EmbeddingUnavailable
from kmeansd.base.notices import Notice, warning
from kmeansd.engine import Control
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.prose.projection import Projection
from kmeansd.prose.sentence_model import Encoded, SentenceModel, sentence_model
from kmeansd.prose.sentences import Sentences
from kmeansd.prose.tf_idf import TfIdf

Embedding = TfIdf | Sentences
# Returns what was stored under a key, or else what the function gives, which it may store.
Cache = Callable[[str, Callable[[], Encoded]], Encoded]


class Embedded(NamedTuple):
    """Texts as rows to cluster or to label."""

    embedding: Embedding
    points: Floats  # (texts, the embedding's columns), dense or sparse
    warnings: list[Notice]


@dataclass(frozen=True)
class Embedder:
    """What a fit needs to embed its texts. `models` are the defaults, in the order to try them."""

    models: Sequence[str]
    control: Control = field(default_factory=Control)
    cache: Cache | None = None

    def fit(self, texts: Sequence[str], asked: str | None) -> Embedded:
        """Learns the embedding that was `asked` for, or the default, and embeds the texts."""
        model, warnings = self._choose(asked)
        if model is None:
            return Embedded(*TfIdf.fit(texts), warnings)
        distinct, positions = _distinct(texts)

        def encode() -> Encoded:
            return model.encode(distinct, self.control)

        key = hashlib.sha256(orjson.dumps([model.weights, distinct])).hexdigest()
        vectors, cut = self.cache(key, encode) if self.cache else encode()
        embedding = Sentences(model.name, model.weights, Projection.fit(distinct, vectors))
        warnings += _cut_warnings(cut[positions], model.name)
        return Embedded(
            embedding, embedding.projection.rows(distinct, vectors)[positions], warnings
        )

    def _choose(self, asked: str | None) -> tuple[SentenceModel | None, list[Notice]]:
        """Returns the first model that can be had, or None for tf-idf, with any warning."""
        chosen, faults = None, []
        for name in [asked] if asked else self.models:
            try:
                chosen = None if name == TF_IDF else sentence_model(name)
                break
            except EmbeddingUnavailable as error:
                if asked:
                    raise
                faults.append(error.detail)
        used = chosen.name if chosen else f"{TF_IDF}, which knows words but not their meaning"
        message = " ".join([*faults, f"The texts were embedded by {used}."])
        return chosen, [warning("embedding_fallback", message)] if faults else []


def embed(embedding: Embedding, texts: Sequence[str]) -> Embedded:
    """Embeds new texts as the fitted ones were."""
    if isinstance(embedding, TfIdf):
        return Embedded(embedding, embedding.embed(texts), [])
    distinct, positions = _distinct(texts)
    vectors, cut = embedding.encode(distinct)
    warnings = _cut_warnings(cut[positions], embedding.name)
    return Embedded(embedding, embedding.projection.rows(distinct, vectors)[positions], warnings)


def embedding_from_record(record: Mapping[str, Any]) -> Embedding:
    if record["name"] == TF_IDF:
        return TfIdf(record["terms"], record["idf"])
    return Sentences(record["name"], record["weights"], Projection.from_record(record))


def _distinct(texts: Sequence[str]) -> tuple[list[str], Ints]:
    """Returns each different text once, and the position of each of `texts` among those."""
    seen: dict[str, int] = {}
    positions = np.array([seen.setdefault(text, len(seen)) for text in texts], np.intp)
    return list(seen), positions


def _cut_warnings(cut: np.ndarray, name: str) -> list[Notice]:
    if not cut.any():
        return []
    message = (
        f"{cut.sum():,} of {len(cut):,} texts were longer than the "
        f"{sentence_model(name).most_tokens:,} tokens that {name} reads, and only their beginnings "
        "count. Split them, or set embedding to tf-idf."
    )
    return [warning("texts_cut", message)]
