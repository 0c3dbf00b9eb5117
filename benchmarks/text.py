"""How well texts are sorted into their topics, and how fast, beside peers on the same vectors.

Embedding takes minutes, so vectors are kept in $KMEANSD_BENCH_CACHE, if that names a folder.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from sklearn.cluster import KMeans
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.metrics import adjusted_mutual_info_score

from benchmarks.datasets import data_path
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from kmeansd.base.embedding_names import DEFAULT_MODEL, TF_IDF
from kmeansd.engine import Control
from kmeansd.fitting import Fit, run_job
from kmeansd.fitting.frames import as_table
from kmeansd.fitting.inputs import LocalJob
from kmeansd.pipeline.planning import plan_table
from kmeansd.prose.embedding import Embedder
from kmeansd.prose.sentence_model import Encoded, sentence_model

SETS = ("agnews", "banking77", "clinc150", "stackoverflow")
HEADINGS = [
    *("data", "topics", "tf-idf", "scikit-learn, tf-idf", "k given", "scikit-learn, same vectors"),
    *("`k=auto`", "its k"),
]


class Corpus(NamedTuple):
    texts: list[str]
    labels: np.ndarray
    vectors: np.ndarray

    @property
    def k(self) -> int:
        return len(set(self.labels))


def corpus(name: str, quick: bool = False) -> Corpus:
    table = pl.read_csv(data_path(f"text/{name}.csv.gz"))
    texts, step = table["text"].to_list(), 10 if quick else 1
    folder = os.environ.get("KMEANSD_BENCH_CACHE")
    path = Path(folder or "", f"{name}.npy")
    if folder and path.exists():
        vectors = np.load(path)[::step]
    else:
        vectors = sentence_model(DEFAULT_MODEL).encode(texts[::step], Control()).vectors
        if folder and not quick:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path, vectors)
    return Corpus(texts[::step], table["label"].to_numpy()[::step], vectors)


def fit_topics(data: Corpus, k: int | str, embedding: str = DEFAULT_MODEL, seed: int = 0) -> Fit:
    """Does all that `kmeansd.fit` does with texts, but takes the model's vectors from `data`."""

    def known(key: str, encode: Callable[[], Encoded]) -> Encoded:
        firsts = pl.Series(data.texts).str.strip_chars().str.normalize("NFC").arg_unique()
        return Encoded(data.vectors[firsts.to_numpy()], np.zeros(len(firsts), bool))

    fields = {"k": k, "text_columns": ["text"], "embedding": embedding, "seed": seed}
    table = as_table(pl.DataFrame({"text": data.texts}))
    planned = plan_table(table, fields, embedder=Embedder([], cache=known))
    return run_job(LocalJob(planned.plan, planned.rows, planned.recipe), None, False)


def main(quick: bool) -> None:
    rows, scores = [], []
    for name in SETS[:1] if quick else SETS:
        data = corpus(name, quick)
        theirs = KMeans(data.k, n_init=10, random_state=0).fit_predict
        unaided = fit_topics(data, "auto")
        found = [
            fit_topics(data, data.k, TF_IDF).labels,
            theirs(TfidfVectorizer(stop_words="english", min_df=2).fit_transform(data.texts)),
            fit_topics(data, data.k).labels,
            theirs(data.vectors),
            unaided.labels,
        ]
        scores.append([adjusted_mutual_info_score(data.labels, labels) for labels in found])
        rows.append([name, data.k, *(f"{score:.3f}" for score in scores[-1]), unaided.k])
    rows.append(["mean", "", *(f"**{mean:.3f}**" for mean in np.mean(scores, axis=0)), ""])
    publish("text", markdown_table(HEADINGS, rows), quick)
