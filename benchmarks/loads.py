"""Limits on loads: against SciPy's `milp`, and against size limits on many rows."""

import csv
import statistics
import time
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist
from sklearn.cluster import kmeans_plusplus

from benchmarks.datasets import data_path
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from benchmarks.synthetic import mixture
from benchmarks.timing import medians_in_turn
from kmeansd import Fit, fit

TOO_LARGE = "p3038-600"  # It has 1.8 million variables, so `milp` is not asked to solve it.
ASSIGNMENT_SECONDS = 60
# Lloyd's loop around `milp` would outlast its time on any other.
LOOPED = ("sjc1", "sjc2", "sjc3a", "sjc3b", "sjc4a", "sjc4b", "u724-030")
LOOP_SECONDS = 30
K = 100


class Case(NamedTuple):
    name: str
    points: np.ndarray
    loads: np.ndarray
    k: int
    max_load: float

    def fit(self) -> Fit:
        return fit(self.points, self.k, loads=self.loads, max_load=self.max_load)

    def cost(self, centers: np.ndarray, labels: np.ndarray) -> float:
        """Both sides are judged by their centers and labels alone."""
        assert np.bincount(labels, self.loads).max() <= self.max_load
        return float(np.square(self.points - centers[labels]).sum())


def cases() -> Iterator[Case]:
    with data_path("expected/loads.csv").open() as file:
        for each in csv.DictReader(file):
            name = each["dataset"]
            table = np.loadtxt(data_path(f"loads/{name}.csv.gz"), delimiter=",", skiprows=1)
            yield Case(name, table[:, :2], table[:, 2], int(each["k"]), float(each["max_load"]))


def milp_labels(case: Case, centers: np.ndarray, seconds: float) -> np.ndarray | None:
    """Returns the cheapest labels within the limit, or None if that takes longer to prove."""
    rows, k = len(case.points), len(centers)
    once = LinearConstraint(sparse.kron(sparse.eye(rows), np.ones((1, k))), 1, 1)
    within = LinearConstraint(sparse.kron(case.loads[None], sparse.eye(k)), 0, case.max_load)
    costs = cdist(case.points, centers, "sqeuclidean").ravel()
    found = milp(
        costs,
        constraints=[once, within],
        integrality=np.ones_like(costs),
        bounds=Bounds(0, 1),
        options={"time_limit": seconds},
    )
    return found.x.reshape(rows, k).argmax(axis=1) if found.success else None


def lloyd_around_milp(case: Case) -> float | None:
    """Returns the SSE at which the loop ends from k-means++, or None if time is up before that."""
    centers, cost = kmeans_plusplus(case.points, case.k, random_state=0)[0], np.inf
    deadline = time.perf_counter() + LOOP_SECONDS
    while (left := deadline - time.perf_counter()) > 0:
        if (labels := milp_labels(case, centers, left)) is None:
            break
        for cluster in np.unique(labels):
            centers[cluster] = case.points[labels == cluster].mean(axis=0)
        before, cost = cost, case.cost(centers, labels)
        if cost >= before:
            return before
    return None


def assignments(chosen: list[Case]) -> str:
    rows, excesses = [], []
    for case in chosen:
        ours, excess = case.fit(), "not tried" if case.name == TOO_LARGE else "not solved"
        cost = case.cost(ours.centers, ours.labels)
        if case.name != TOO_LARGE:
            labels = milp_labels(case, ours.centers, ASSIGNMENT_SECONDS)
            if labels is not None:
                excesses.append(cost / case.cost(ours.centers, labels) - 1)
                excess = f"{excesses[-1]:.2%}"
        fill = case.loads.sum() / (case.k * case.max_load)
        rows.append([case.name, f"{len(case.points):,}", str(case.k), f"{fill:.1%}", excess])
    table = markdown_table(["case", "rows", "k", "full", "our cost over `milp`'s"], rows)
    return f"{table}\nMean **{statistics.fmean(excesses):.2%}**, at most {max(excesses):.2%}."


def whole_fits(chosen: list[Case]) -> str:
    rows, ratios, shares = [], [], []
    for case in chosen:
        ours, seconds = case.fit(), medians_in_turn({"ours": case.fit}, 5)["ours"]
        started, theirs = time.perf_counter(), lloyd_around_milp(case)
        their_seconds = time.perf_counter() - started
        ratios.append(their_seconds / seconds)
        share, stopped = "not compared", ", stopped"  # A loop that was cut short would flatter us.
        if theirs is not None:
            shares.append(case.cost(ours.centers, ours.labels) / theirs)
            share, stopped = f"{shares[-1]:.3f}", ""
        times = f"{1000 * seconds:,.0f}", f"{1000 * their_seconds:,.0f}{stopped}"
        rows.append([case.name, *times, f"{ratios[-1]:.0f}", share])
    header = ["case", "kmeansd, ms", "the loop, ms", "ratio", "our SSE ÷ its"]
    return (
        f"{markdown_table(header, rows)}\nGeometric mean of the ratios: "
        f"**{statistics.geometric_mean(ratios):.0f}**. Mean of the SSEs' shares: "
        f"**{statistics.fmean(shares):.3f}**."
    )


def on_many_rows(count: int) -> str:
    rng, rows = np.random.default_rng(0), []
    loads = rng.integers(1, 101, count)
    sets = {"normal, 2 columns": rng.normal(size=(count, 2)), "mixture, 16": mixture(count, 16, K)}
    for name, points in sets.items():
        most = {"max_size": int(1.05 * count / K)}, {"max_load": int(1.05 * loads.sum() / K)}
        for limit, (by_size, by_load) in {
            "95% full": most,
            "even": [{"balanced": True}] * 2,
        }.items():
            contestants = {
                "sizes": partial(fit, points, K, **by_size),
                "loads": partial(fit, points, K, loads=loads, **by_load),
            }
            sizes, ours = medians_in_turn(contestants, 3).values()
            rows.append([name, limit, f"{sizes:.2f}", f"{ours:.2f}", f"{ours / sizes:.1f}"])
    return markdown_table(
        [f"{count:,} rows, k={K}", "limit", "sizes, s", "loads, s", "ratio"], rows
    )


def main(quick: bool = False) -> None:
    chosen = list(cases())[: 2 if quick else None]
    publish("loads-assignments", assignments(chosen), quick)
    publish("loads-fits", whole_fits([case for case in chosen if case.name in LOOPED]), quick)
    publish("loads-large", on_many_rows(10_000 if quick else 100_000), quick)
