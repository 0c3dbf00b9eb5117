"""The time from embedded texts to named topics: beside UMAP with HDBSCAN, and as texts grow."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_mutual_info_score
from umap import UMAP

from benchmarks.pages import publish
from benchmarks.report import markdown_table
from benchmarks.text import SETS, Corpus, corpus, fit_topics

HEADINGS = ["data", "`k=auto`, s", "UMAP and HDBSCAN, s", "ratio", "their AMI", "their noise"]


def umap_and_hdbscan(vectors: np.ndarray) -> np.ndarray:
    """Clusters with BERTopic's default settings. Noise is -1."""
    reduced = UMAP(15, 5, metric="cosine", min_dist=0, low_memory=False).fit_transform(vectors)
    return HDBSCAN(min_cluster_size=10, copy=True).fit_predict(reduced)


def without_noise(vectors: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Gives each text that is noise to the nearest topic."""
    means = np.array([vectors[labels == each].mean(axis=0) for each in range(labels.max() + 1)])
    means /= np.linalg.norm(means, axis=1, keepdims=True)
    return np.where(labels < 0, (vectors @ means.T).argmax(axis=1), labels)


def grown(data: Corpus, size: int) -> Corpus:
    """Returns distinct texts: the set's own, each with a number and with noise on its vector."""
    rng = np.random.default_rng(0)
    drawn = rng.integers(len(data.texts), size=size)
    vectors = data.vectors[drawn] + 0.02 * rng.standard_normal((size, 384), np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    texts = [f"{data.texts[row]} {number}" for number, row in enumerate(drawn)]
    return Corpus(texts, data.labels[drawn], vectors)


def timed(work: Callable[[], object]) -> tuple[float, object]:
    start = time.perf_counter()
    outcome = work()
    return time.perf_counter() - start, outcome


def main(quick: bool) -> None:
    sets = {name: corpus(name, quick) for name in (SETS[-1:] if quick else SETS)}
    last, rows = sets[SETS[-1]], []
    fit_topics(last, "auto")  # Both sides compile their code first.
    umap_and_hdbscan(last.vectors[:500])
    if not quick:
        umap_and_hdbscan(last.vectors)  # From 4,096 rows UMAP finds neighbours by other code.
    for name, data in sets.items():
        ours, _ = timed(partial(fit_topics, data, "auto"))
        theirs, labels = timed(partial(umap_and_hdbscan, data.vectors))
        score = adjusted_mutual_info_score(data.labels, without_noise(data.vectors, labels))
        times = f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}"
        rows.append([name, *times, f"{score:.3f}", f"{np.mean(labels < 0):.0%}"])
    few, many = (200, 2000) if quick else (10_000, 100_000)
    lines = [markdown_table(HEADINGS, rows)]
    for k in (last.k, "auto"):
        small, large = (timed(partial(fit_topics, grown(last, n), k))[0] for n in (few, many))
        lines.append(
            f"With k={k}, {many:,} texts take {large:.2f} s: {large / small:.1f} times as long as "
            f"{few:,}."
        )
    publish("text-time", "\n".join(lines), quick)
