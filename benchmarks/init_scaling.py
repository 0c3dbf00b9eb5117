"""How each init's time grows with the rows, and what the quadratic ones cost at their limits."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.datasets import load
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from benchmarks.timing import medians_in_turn
from kmeansd.base.resources import available_threads
from kmeansd.engine.inits.support.registry import INITS
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control

COLUMNS = 16
K = 16
MAX_GROWTH = 15
MAX_MEGABYTES = 1000


def _blobs(rows: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    centers = rng.uniform(-10, 10, (K, COLUMNS))
    return centers[rng.integers(K, size=rows)] + rng.normal(size=(rows, COLUMNS))


def _run(name: str, points: np.ndarray, k: int = K, threads: int = 1) -> None:
    INITS[name].centers(DensePoints(points, None, Control(threads)), k, np.random.default_rng(0))


def _verdict(met: bool) -> str:
    return "yes" if met else "**no**"


def _growth_table(rows: int, rounds: int) -> str:
    """On one thread, since a small input would not use the others."""
    table = []
    for name, init in INITS.items():
        if init.growth == "quadratic":
            continue
        many = _blobs(min(10 * rows, init.max_rows or 10 * rows))
        few = many[: len(many) // 10]
        _run(name, few[:100])
        runs = {"few": partial(_run, name, few), "many": partial(_run, name, many)}
        seconds = medians_in_turn(runs, rounds)
        ratio = seconds["many"] / seconds["few"]
        times = [f"{1000 * seconds[size]:.1f}" for size in runs]
        within = _verdict(ratio <= MAX_GROWTH) if init.growth == "linear" else "–"
        table.append([f"`{name}`", init.growth, f"{len(few):,}", *times, f"{ratio:.1f}", within])
    header = ["init", "growth", "rows", "ms", "ms at 10× the rows", "ratio", f"≤ {MAX_GROWTH}"]
    return markdown_table(header, table)


def _limits_table(share: float) -> str:
    table = []
    for name, init in INITS.items():
        if init.growth == "quadratic" and init.max_rows:
            points = _blobs(max(2 * K, int(share * init.max_rows)))
            _run(name, points[:4], k=2)
            start = time.perf_counter()
            _run(name, points, threads=available_threads())
            seconds = time.perf_counter() - start
            table.append([f"`{name}`", f"{init.max_rows:,}", f"{len(points):,}", f"{seconds:.1f}"])
    return markdown_table(["init", "row limit", "rows", "seconds"], table)


def _peak_megabytes(name: str, dataset: str) -> float:
    data = load(f"sipu/{dataset}")
    _run(name, data.points, data.k, available_threads())
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _memory_table(dataset: str) -> str:
    table = []
    for name in ("dk-means++", "robin"):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            peak = process.submit(_peak_megabytes, name, dataset).result()
        table.append([f"`{name}`", dataset, f"{peak:.0f}", _verdict(peak < MAX_MEGABYTES)])
    return markdown_table(["init", "data set", "peak MB of the process", "under 1 GB"], table)


def main(quick: bool = False) -> None:
    # Memory comes first, because a new process inherits its parent's peak on Linux.
    publish("init-memory", _memory_table("s1" if quick else "birch1"), quick)
    with threadpool_limits(1, "blas"):
        publish("init-growth", _growth_table(*((100, 1) if quick else (50_000, 3))), quick)
        publish("init-limits", _limits_table(share=0.01 if quick else 1.0), quick)
