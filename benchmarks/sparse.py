"""Sparse rows: the default and Lloyd's algorithm beside their peers, and a large job's memory."""

import gc
import io
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.datasets import load_svmlight_file
from sklearn.feature_extraction.text import TfidfTransformer
from sparsekmeans import LloydKmeans

import kmeansd
from benchmarks.datasets import data_path
from benchmarks.large_job import peak_bytes
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from benchmarks.timing import medians_in_turn
from kmeansd.base.resources import available_threads
from kmeansd.base.sparse import checked_rows
from tests.harness import Service

COLUMNS, CELLS_A_ROW, K = 100_000, 50, 100
LARGE_ITERATIONS = 2
SHORT_ROUNDS = 11  # Runs of a few milliseconds are the noisy ones, and can afford more.


def text_sets() -> Iterator[tuple[str, Any, int]]:
    for path in sorted(data_path("sparse").glob("*.svm.gz")):
        counts, classes = load_svmlight_file(path)
        rows = checked_rows(TfidfTransformer().fit_transform(counts))
        yield path.name.removesuffix(".svm.gz"), rows, len(set(classes))


def documents(rows: int) -> Any:
    """Terms by Zipf's law, half of them in an order that is the topic's own."""
    random = np.random.default_rng(0)
    # Sorted ranks that are moved up by their place all differ.
    ranks = np.sort((COLUMNS / 2) ** random.random((rows, CELLS_A_ROW), np.float32)).astype(
        np.int32
    )
    ranks += np.arange(CELLS_A_ROW, dtype=np.int32)
    ranks[:, 1::2] += random.integers(K, size=(rows, 1), dtype=np.int32) * (COLUMNS // K)
    counts = random.integers(1, 4, ranks.size, np.int8).astype(np.float64)
    starts = np.arange(0, ranks.size + 1, CELLS_A_ROW, dtype=np.int32)
    matrix = sparse.csr_array((counts, ranks.ravel() % COLUMNS, starts), (rows, COLUMNS))
    return checked_rows(matrix)


def timed(calls: dict[str, Callable[[], Any]], rounds: int) -> tuple[dict, dict[str, float]]:
    results: dict[str, Any] = {}
    kept = {name: lambda n=name: results.update({n: calls[n]()}) for name in calls}
    return results, medians_in_turn(kept, rounds)


def default_table(sets: list[tuple[str, Any, int]], rounds: int) -> str:
    lines, totals = [], np.zeros(2)
    for name, rows, k in sets:
        peer = KMeans(k, n_init=10, random_state=0)
        fits, seconds = timed(
            {"ours": partial(kmeansd.fit, rows, k), "peer": partial(peer.fit, rows)}, rounds
        )
        totals += list(seconds.values())
        errors = f"{fits['ours'].sse:,.3f}", f"{peer.inertia_:,.3f}"
        lines.append([name, k, *errors, *(f"{each:.3f}" for each in seconds.values())])
    lines.append([f"all: {totals[0] / totals[1]:.2f} of the time", "", "", "", *totals.round(2)])
    header = ["set", "k", "our SSE", "scikit-learn's SSE", "our seconds", "scikit-learn's seconds"]
    return markdown_table(header, lines)


def sparsekmeans_from(rows: Any, centers: np.ndarray, iterations: int) -> None:
    from graphblas import Matrix

    peer = LloydKmeans(
        n_clusters=len(centers), n_threads=available_threads(), max_iter=iterations, tol=0
    )
    peer._initialize_centroids = lambda _: Matrix.from_dense(centers, missing_value=0)
    with redirect_stdout(io.StringIO()):
        peer.fit(sparse.csr_matrix(rows))


def lloyd_line(name: str, rows: Any, k: int, rounds: int, large: bool = False) -> list:
    """From the means of a random partition, where no row ties and all take the same path."""
    start = kmeansd.fit(rows, k, init="random-partition", repeats=1, max_iterations=0).centers
    most = LARGE_ITERATIONS if large else 300
    peer = KMeans(k, init=start, n_init=1, max_iter=most, tol=0)
    ours = partial(kmeansd.fit, rows, initial_centers=start, max_iterations=most, tolerance=0)
    fits, seconds = timed({"ours": ours, "peer": partial(peer.fit, rows)}, rounds)
    own, iterations, other = seconds["ours"], fits["ours"].iterations, None
    if not large:  # With no tolerance, sparsekmeans would not stop.
        call = partial(sparsekmeans_from, rows, start, iterations)
        other = medians_in_turn({"peer": call}, rounds)["peer"] / own
    return [name, k, f"{iterations}, {peer.n_iter_}", f"{own:.4f}", seconds["peer"] / own, other]


def lloyd_table(lines: list[list]) -> str:
    means = [statistics.geometric_mean(filter(None, (line[j] for line in lines))) for j in (4, 5)]
    shown = [
        [*line[:4], *(f"{ratio:.1f}×" if ratio else "not run" for ratio in line[4:])]
        for line in [*lines, ["geometric mean", "", "", "", *means]]
    ]
    own = ["set", "k", "iterations: ours, scikit-learn's", "our seconds"]
    return markdown_table([*own, "scikit-learn", "sparsekmeans"], shown)


def service_table(counts: Any) -> str:
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service:
        sparse.save_npz(body := io.BytesIO(), counts, compressed=False)
        body.seek(0)
        start, fields = time.perf_counter(), {"k": K, "normalize": "tf-idf"}
        job = service.client.post("/v1/jobs", content=body, params=fields).raise_for_status().json()
        while not job["finished_at"]:
            job = service.client.get(job["links"]["self"], headers={"Prefer": "wait=30"}).json()
        seconds = time.perf_counter() - start
        assert job["status"] == "succeeded", job
        [worker], [api] = service.children("worker"), service.children("api")[0].children()
        sizes = {
            "the rows": 12 * counts.nnz,
            "the worker's peak": peak_bytes(worker.pid),
            "the API's peak": peak_bytes(api.pid),
        }
    lines = [[name, f"{size / 1e6:,.0f} MB"] for name, size in sizes.items()]
    header = [f"{counts.shape[0]:,} × {COLUMNS:,} float64, k={K}, tf-idf, defaults", "value"]
    return markdown_table(header, [*lines, ["upload and job", f"{seconds:.0f} s"]])


def main(quick: bool = False) -> None:
    sets, rounds = list(text_sets()), 1 if quick else 3
    kmeansd.fit(*sets[-1][1:], normalize="tf-idf")  # It loads the kernels.
    sparsekmeans_from(sets[0][1], sets[0][1][:2].toarray(), 1)
    gc.freeze()  # sparsekmeans collects in each iteration, and must not pay for our objects.
    publish("sparse-default", default_table(sets, rounds), quick)

    counts = documents(10_000 if quick else 1_000_000)
    large = checked_rows(TfidfTransformer().fit_transform(counts))
    lines = [lloyd_line(*each, 1 if quick else SHORT_ROUNDS) for each in sets]
    lines.append(lloyd_line(f"{large.shape[0]:,} × {COLUMNS:,}", large, K, 1, large=True))
    publish("sparse-lloyd", lloyd_table(lines), quick)
    del large
    publish("sparse-job", service_table(counts), quick)
