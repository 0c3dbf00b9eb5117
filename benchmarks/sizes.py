"""Size limits: against k-means-constrained, and on many rows."""

import math
import statistics
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from k_means_constrained import KMeansConstrained

from benchmarks.datasets import load
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from benchmarks.synthetic import mixture
from benchmarks.timing import medians_in_turn
from kmeansd import engine, fit
from kmeansd.base.resources import available_threads

SETS = ("sipu/s2", "sipu/a3", "sipu/unbalance", "uci/letter")
ROUNDS, SLOW_SECONDS = 11, 3
COLUMNS, K = 16, 100
TWENTY_ITERATIONS = {"k": K, "init": "random", "repeats": 1, "max_iterations": 20, "tolerance": 0}
CANCEL_AT = (0.1, 0.5, 0.9)  # of the job's time


def sse(points: np.ndarray, labels: np.ndarray, least: int, most: int) -> float:
    """Both sides are judged by their labels alone."""
    clusters = [points[labels == label] for label in range(labels.max() + 1)]
    assert all(least <= len(rows) <= most for rows in clusters)
    return sum(((rows - rows.mean(axis=0)) ** 2).sum() for rows in clusters)


def seconds_of(ours: Callable[[], object], peer: Callable[[], object]) -> tuple[float, float]:
    """Medians of runs in turn, unless the peer is too slow to run again."""
    first = medians_in_turn({"peer": peer}, 1)["peer"]
    again = {"peer": peer} if first < SLOW_SECONDS else {}
    medians = medians_in_turn({"ours": ours, **again}, ROUNDS)
    return medians["ours"], medians.get("peer", first)


def against_the_peer(names: tuple[str, ...]) -> str:
    rows, ratios = [], []
    for name in names:
        points, _, k, _ = load(name)
        size = len(points) / k
        for least, most in [
            (math.floor(size), math.ceil(size)),
            (math.ceil(9 * size / 10), math.floor(11 * size / 10)),
        ]:
            peer = KMeansConstrained(k, size_min=least, size_max=most, n_init=1, random_state=0)
            ours = partial(fit, points, k, min_size=least, max_size=most)
            labels = ours().labels
            seconds, their_seconds = seconds_of(ours, partial(peer.fit, points))
            ratios.append(their_seconds / seconds)
            share = sse(points, labels, least, most) / sse(points, peer.labels_, least, most)
            times = f"{1000 * seconds:,.0f}", f"{1000 * their_seconds:,.0f}", f"{ratios[-1]:.0f}"
            rows.append([f"{name.split('/')[1]}, k={k}", f"{least}–{most}", *times, f"{share:.6f}"])
    header = ["data", "sizes", "kmeansd, ms", "the peer, ms", "ratio", "our SSE ÷ its"]
    mean = statistics.geometric_mean(ratios)
    return f"{markdown_table(header, rows)}\nGeometric mean of the ratios: **{mean:.0f}**."


def seconds_to_cancel(points: np.ndarray, after: float) -> float:
    data, control = engine.Data(points), engine.Control(available_threads())
    options = engine.read_options({**TWENTY_ITERATIONS, "balanced": True}, data)
    prepared = engine.PreparedData(data, options, control)
    canceled_at = time.perf_counter() + after
    threading.Timer(after, control.stop).start()
    with suppress(engine.Stopped):
        while True:
            engine.run_part(prepared, range(1), control)
    return time.perf_counter() - canceled_at


def on_many_rows(count: int) -> str:
    points = mixture(count, COLUMNS, K)

    def run(rows: int, **limits: bool) -> None:
        assert fit(points[:rows], **TWENTY_ITERATIONS, **limits).iterations == 20

    contestants = {
        "balanced": partial(run, count, balanced=True),
        "without limits": partial(run, count),
        "balanced, a tenth of the rows": partial(run, count // 10, balanced=True),
    }
    times = medians_in_turn(contestants, 3)
    whole = times["balanced"]
    rows = [[name, f"{seconds:.2f}", f"{whole / seconds:.1f}"] for name, seconds in times.items()]
    slowest = max(seconds_to_cancel(points, share * whole) for share in CANCEL_AT)
    header = [f"{count:,} × {COLUMNS}, k={K}", "seconds", "balanced ÷ this"]
    return f"{markdown_table(header, rows)}\nThe slowest of three cancels took {slowest:.2f} s."


def main(quick: bool = False) -> None:
    publish("sizes-peer", against_the_peer(SETS[:1] if quick else SETS), quick)
    publish("sizes-large", on_many_rows(100_000 if quick else 1_000_000), quick)
