"""Runs a sentence model with onnxruntime."""

import threading
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kmeansd.base.errors import EmbeddingUnavailable
from kmeansd.base.resources import available_threads
from kmeansd.engine import Control
from kmeansd.engine.runtime.arrays import Floats
from kmeansd.prose.model_files import ModelFiles

# These two bound the memory, and the time from one check for a cancel to the next.
TEXTS_TOKENIZED_AT_ONCE, TOKENS_A_BATCH = 4096, 1024
_POOL: dict[str, Callable[[Floats], Floats]] = {
    "mean": lambda tokens: tokens.mean(axis=1),
    "max": lambda tokens: tokens.max(axis=1),
    "cls": lambda tokens: tokens[:, 0],
    "lasttoken": lambda tokens: tokens[:, -1],
}
_loading = threading.Lock()


class Encoded(NamedTuple):
    """What a sentence model makes of some texts."""

    vectors: Floats  # (texts, dimensions), float32, each of length 1
    cut: np.ndarray  # (texts,): whether it was longer than the model reads


class SentenceModel:
    """A tokenizer and a network, which give each text a vector. Threads may share it."""

    def __init__(self, name: str) -> None:
        import onnxruntime
        import tokenizers

        files = ModelFiles.of(name)
        self.name, self.weights, self.most_tokens = name, files.digest(), files.most_tokens
        self._pool = _POOL[files.pooling]
        tokenizer = tokenizers.Tokenizer.from_file(files.tokenizer)
        tokenizer.padding = tokenizer.truncation = None
        self._tokenizer, self._truncation = (
            tokenizer.compile(),
            tokenizers.Truncation(self.most_tokens),
        )
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = available_threads()
        # Idle threads would otherwise spin, and take the CPU from the clustering.
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        self._session = onnxruntime.InferenceSession(
            files.network, options, providers=["CPUExecutionProvider"]
        )
        self.dimensions = self._run(np.array([self._tokenizer.encode("a").ids])).shape[1]

    def encode(self, texts: Sequence[str], control: Control) -> Encoded:
        """Returns the texts' vectors. It reports progress to `control`, and stops when told to."""
        vectors = np.zeros((len(texts), self.dimensions), np.float32)
        cut, done = np.zeros(len(texts), bool), 0
        by_length = np.argsort([len(text) for text in texts], kind="stable")
        for start in range(0, len(texts), TEXTS_TOKENIZED_AT_ONCE):
            rows = by_length[start : start + TEXTS_TOKENIZED_AT_ONCE]
            ids, cut[rows] = zip(*(self._tokens(texts[row]) for row in rows), strict=True)
            for batch in _batches([len(each) for each in ids]):
                control.check()
                vectors[rows[batch]] = self._run(np.array([ids[each] for each in batch]))
                done += len(batch)
                control.advance(done / len(texts))
        return Encoded(vectors, cut)

    def _tokens(self, text: str) -> tuple[list[int], bool]:
        """Returns the ids of the tokens that the model reads, and whether the text has more."""
        ids = self._tokenizer.encode(text).ids
        if len(ids) <= self.most_tokens:
            return ids or [0], False  # The network needs a token, and "" may have none.
        return self._tokenizer.encode(text, truncation=self._truncation).ids, True

    def _run(self, ids: np.ndarray) -> Floats:
        """Returns the vectors of texts that have equally many tokens."""
        ids = ids.astype(np.int64)
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": 0 * ids}
        wanted = {each.name: inputs[each.name] for each in self._session.get_inputs()}
        output = self._session.run(None, wanted)[0]
        vectors = (self._pool(output) if output.ndim == 3 else output).astype(np.float32)
        return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)


def _batches(token_counts: list[int]) -> Iterator[np.ndarray]:
    """Yields the positions of texts that have equally many tokens, so that none is padded."""
    counts = np.array(token_counts)
    for count in np.unique(counts):
        alike, step = np.flatnonzero(counts == count), max(1, TOKENS_A_BATCH // count)
        yield from np.split(alike, range(step, len(alike), step))


def sentence_model(name: str) -> SentenceModel:
    """Returns the model in a folder or with a hub's id, or raises EmbeddingUnavailable."""
    with _loading:
        return _loaded(name)


@lru_cache(maxsize=4)
def _loaded(name: str) -> SentenceModel:
    try:
        return SentenceModel(name)
    except EmbeddingUnavailable:
        raise
    except ImportError as error:
        raise EmbeddingUnavailable(name, f"Install kmeansd[text] ({error}).") from None
    except Exception as error:  # Each of the three libraries has errors of its own.
        reason = f"It could not be loaded ({type(error).__name__}: {str(error)[:200]})."
        raise EmbeddingUnavailable(name, reason) from error
