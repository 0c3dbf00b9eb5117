"""Time against SSE: each `effort`, on wide rows with a large k and on the other data."""

import statistics
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import gettempdir
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

import kmeansd
from benchmarks import peers, trees
from benchmarks.chart import draw_efforts
from benchmarks.datasets import fashion_mnist, token_embeddings
from benchmarks.default import other_problems
from benchmarks.pages import DOCS, publish
from benchmarks.report import markdown_table
from benchmarks.timing import Outcome, medians_in_turn
from kmeansd.engine.kernels.llvm import CPU_FEATURES

RELEASE = "d95348b"
GREEDY = {"init": "greedy-k-means++", "repeats": 1, "max_iterations": 0}
TEN_ITERATIONS = {"init": "random", "repeats": 1, "max_iterations": 10, "tolerance": 0}
ALL_ROWS = "SuperKMeans, all rows"

Case = tuple[str, np.ndarray, int]


def ours(effort: str, points: np.ndarray, k: int, seed: int) -> np.ndarray:
    return kmeansd.fit(points, k, effort=effort, seed=seed).centers


EFFORTS = {effort: partial(ours, effort) for effort in ("fast", "normal", "thorough")}
PEERS: dict[str, Callable[[np.ndarray, int, int], np.ndarray]] = {
    "SuperKMeans": lambda points, k, seed: peers.superkmeans(points, k, seed=seed),
    ALL_ROWS: lambda points, k, seed: peers.superkmeans_on_all_rows(points, k, seed=seed),
    "faiss": lambda points, k, seed: peers.faiss_k_means(points, k, seed=seed),
    "scikit-learn": lambda points, k, seed: peers.scikit_learn(points, k, random_state=seed),
    "intelex": lambda points, k, seed: peers.intelex(points, k, random_state=seed),
    "bkmeans": peers.bkmeans,
}


def race(names: list[str], points: np.ndarray, k: int, seeds: int) -> dict[str, Outcome]:
    found: dict[str, list[np.ndarray]] = {name: [] for name in names}

    def run(name: str) -> None:
        found[name].append((EFFORTS | PEERS)[name](points, k, len(found[name])))

    seconds = medians_in_turn({name: partial(run, name) for name in names}, seeds)
    return {
        name: Outcome(seconds[name], statistics.mean(peers.sse(points, each) for each in centers))
        for name, centers in found.items()
    }


def title(case: Case) -> str:
    name, points, k = case
    return f"{name}, {len(points):,} × {points.shape[1]}, k={k}"


def cells(outcomes: Mapping[str, Outcome], base: str) -> list[str]:
    unit = outcomes[base].sse
    return [f"{sse / unit:.4f} in {1000 * seconds:,.1f} ms" for seconds, sse in outcomes.values()]


def work(case: Case) -> int:
    return case[1].size * case[2]


def blas_kernels() -> str:
    names = {library.get("architecture") for library in threadpool_info()} - {None}
    return f"OpenBLAS ran its kernels for {' and '.join(sorted(names))}."


def beside_release(
    case: Case, release: ProcessPoolExecutor, rounds: int, **options: Any
) -> np.ndarray:
    """The medians of `timed_fit`'s figures: a row for the release, and one for this tree."""
    fit = partial(trees.timed_fit, *case[1:], **options)
    return np.median([[release.submit(fit).result(), fit()] for _ in range(rounds)], axis=0)


def wide_rows(cases: list[Case], release: ProcessPoolExecutor, seeds: int) -> str:
    table = []
    for case in cases:
        defaults = zip((RELEASE, "normal"), beside_release(case, release, seeds), strict=True)
        found = {name: Outcome(seconds, sse) for name, (seconds, _, sse) in defaults}
        found |= race(["fast", ALL_ROWS, "SuperKMeans"], *case[1:], seeds)
        greedy_then, greedy_now = beside_release(case, release, seeds, **GREEDY)[:, 1]  # the init's
        ratios = (
            found[RELEASE].seconds / found["normal"].seconds,
            found[ALL_ROWS].seconds / found["fast"].seconds,
            greedy_then / greedy_now,
        )
        table.append([title(case), *cells(found, RELEASE), *(f"**{x:.1f}**" for x in ratios)])
    ratio_names = [f"{RELEASE} ÷ normal", "all rows ÷ fast", f"greedy k-means++, {RELEASE} ÷ ours"]
    return markdown_table(["data", *found, *ratio_names], table)


def without_avx512(cases: list[Case], avx2: ProcessPoolExecutor) -> str:
    tasks = {"fast": {"effort": "fast"}, "normal": {}, "10 of Lloyd's iterations": TEN_ITERATIONS}
    table = []
    for case in cases:
        row = [title(case)]
        for options in tasks.values():
            host = trees.timed_fit(*case[1:], **options)[0]
            seconds = avx2.submit(trees.timed_fit, *case[1:], **options).result()[0]
            row.append(f"{1000 * seconds:,.0f} ms ({seconds / host:.1f})")
        table.append(row)
    return markdown_table(["data", *tasks], table)


def fast_on_other_data(cases: list[Case], seeds: int) -> str:
    table, ratios = [], []
    for case in cases:
        found = race(["fast", "faiss"], *case[1:], seeds)
        ratios.append(found["faiss"].seconds / found["fast"].seconds)
        table.append([title(case), *cells(found, "fast"), f"**{ratios[-1]:.1f}**"])
    text = markdown_table(["data", *found, "ratio"], table)
    return f"{text}\nGeometric mean of the ratios: **{statistics.geometric_mean(ratios):.1f}**."


def main(quick: bool = False) -> None:
    images, tokens, others = fashion_mnist(), token_embeddings(), list(other_problems())
    wide = [
        ("Fashion-MNIST", images, 1024),
        *(("token embeddings", tokens, k) for k in (1024, 4096)),
    ]
    # On the wide cases, the slowest programs would take many minutes.
    charted = [
        ("token embeddings", tokens[:16_000], 256),
        ("a photograph's patches", *others[1][1:]),
    ]
    if quick:
        wide = [("token embeddings", tokens[:8000], 256)]
        charted = [(name, points[:3000], k // 4) for name, points, k in charted]
    seeds = 1 if quick else 3
    with trees.tree(RELEASE) as release:
        compiling = release.submit(trees.warm_up)
        trees.warm_up()
        # A first call loads libraries and starts threads.
        race([*EFFORTS, *PEERS], tokens[:1000], 8, 1)
        compiling.result()
        publish("wide-rows", f"{wide_rows(wide, release, seeds)}\n{blas_kernels()}", quick)
    if "+avx512f" in CPU_FEATURES:  # Else both sides would run the same code.
        with trees.tree(variables=trees.AVX2) as avx2:
            avx2.submit(trees.warm_up).result()
            publish("avx2", without_avx512([min(wide, key=work)], avx2), quick)
    publish("fast-on-other-data", fast_on_other_data(others, 1 if quick else 5), quick)

    panels = {title(case): race([*EFFORTS, *PEERS], *case[1:], 1) for case in charted}
    path = (Path(gettempdir()) if quick else DOCS / "images") / "efforts.png"
    draw_efforts(panels, list(EFFORTS), path)
    publish("efforts", f"![SSE against time]({path if quick else path.relative_to(DOCS)})", quick)
