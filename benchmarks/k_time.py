"""The time of `k=auto`, beside that of the last release whose choice took no resamples."""

import statistics

import numpy as np
from sklearn.preprocessing import scale

from benchmarks.datasets import load
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from benchmarks.synthetic import mixture
from benchmarks.trees import timed_fit, tree, warm_up

RELEASE = "1bca5b8"


def cases(quick: bool) -> dict[str, np.ndarray]:
    rows = 2000 if quick else 100_000
    return {
        "abalone, z-scores": scale(load("uci/abalone").points),
        "s1": load("sipu/s1").points,
        f"8 separate clusters, {rows:,} × 20": mixture(rows, 20, 8, separation=12),
        f"8 that overlap, {rows:,} × 20": mixture(rows, 20, 8, separation=3.5),
        f"one Gaussian, {rows:,} × 20": mixture(rows, 20, 1),
    }


def main(quick: bool) -> None:
    table: list[list[object]] = []
    with tree() as ours, tree(None if quick else RELEASE) as theirs:
        for each in (ours, theirs):
            each.submit(warm_up).result()
        for name, points in cases(quick).items():
            rounds = [
                [each.submit(timed_fit, points, "auto").result()[0] for each in (ours, theirs)]
                for _ in range(1 if quick else 3)
            ]
            now, then = map(statistics.median, zip(*rounds, strict=True))
            table.append([name, f"{now:.2f}", f"{then:.2f}", f"{now / then:.1f}"])
    publish("k-time", markdown_table(["data", "seconds", "the release", "ratio"], table), quick)
