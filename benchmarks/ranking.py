"""Ranks every init, followed by Lloyd's algorithm, by final SSE, Centroid Index and time.

An init enters a suite only if it can take every set in it, so that all figures in a column
come from the same sets. A full run rewrites the ranking in docs/inits.md.
"""

import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

import kmeansd
from benchmarks.datasets import FRANTI_SETS, Dataset, load
from benchmarks.pages import DOCS, replace_block
from benchmarks.report import markdown_table
from kmeansd.base.resources import available_threads
from kmeansd.engine import warm_up
from kmeansd.engine.inits.support.registry import INITS
from kmeansd.engine.measures import centroid_index


class Suite(NamedTuple):
    title: str
    sets: Sequence[str]
    seeds: int
    # Real classes need not be clusters, so only made-up sets get a Centroid Index.
    synthetic: bool


class Score(NamedTuple):
    """Means over the sets, each of which is a mean over the seeds."""

    excess_sse: float
    centroid_index: float
    seconds: float


BIRCH = ("birch1", "birch2")
SMALL_UCI = ("iris", "wine", "glass", "ecoli", "breast-tissue", "heart-disease")
SUITES = (
    Suite("Basic", [f"sipu/{name}" for name in FRANTI_SETS if name not in BIRCH], 5, True),
    Suite("Birch", [f"sipu/{name}" for name in BIRCH], 2, True),
    Suite("UCI", [f"uci/{name}" for name in SMALL_UCI], 10, False),
)
IRIS = Suite("UCI", ["uci/iris"], 1, False)


def run(name: str, dataset: Dataset, suite: Suite) -> list[tuple[float, int, float]]:
    """The SSE, Centroid Index and seconds of each of an init's runs on a set."""
    runs = []
    for seed in range(1 if INITS[name].deterministic else suite.seeds):
        began = time.perf_counter()
        fit = kmeansd.fit(
            dataset.points,
            dataset.k,
            init=name,
            repeats=1,
            seed=seed,
            normalize="none" if suite.synthetic else "min-max",
        )
        seconds = time.perf_counter() - began
        runs.append((fit.sse, centroid_index(fit.centers, dataset.true_centers), seconds))
    return runs


def score(suite: Suite) -> dict[str, Score]:
    datasets = [load(name) for name in suite.sets]
    most_rows = max(len(dataset.points) for dataset in datasets)
    names = [name for name, init in INITS.items() if most_rows <= (init.max_rows or most_rows)]
    by_set = []
    for dataset in datasets:
        runs = [np.array(run(name, dataset, suite)) for name in names]
        means = np.array([each.mean(axis=0) for each in runs])
        means[:, 0] = means[:, 0] / min(each[:, 0].min() for each in runs) - 1
        by_set.append(means)
    return {name: Score(*row) for name, row in zip(names, np.mean(by_set, axis=0), strict=True)}


def ranks(scores: Mapping[str, Score]) -> dict[str, int]:
    """By excess SSE as printed; inits that tie share a rank."""
    printed = {name: round(100 * each.excess_sse, 1) for name, each in scores.items()}
    return {
        name: 1 + sum(other < own for other in printed.values()) for name, own in printed.items()
    }


def table(suites: Sequence[Suite], scores: Sequence[Mapping[str, Score]]) -> str:
    columns: dict[str, dict[str, str]] = {}
    for suite, scored in zip(suites, scores, strict=True):
        rank = ranks(scored)
        columns[f"{suite.title}: excess SSE (rank)"] = {
            name: f"{each.excess_sse:.1%} ({rank[name]})" for name, each in scored.items()
        }
        if suite.synthetic:
            columns[f"{suite.title}: CI"] = {
                name: f"{each.centroid_index:.1f}" for name, each in scored.items()
            }
        columns[f"{suite.title}: ms"] = {
            name: f"{1000 * each.seconds:,.1f}" for name, each in scored.items()
        }
    leading = scores[0]
    order = sorted(INITS, key=lambda name: leading.get(name, (np.inf,)))
    rows = [[f"`{name}`", *(cells.get(name, "–") for cells in columns.values())] for name in order]
    return markdown_table(["init", *columns], rows)


def legend(suites: Sequence[Suite]) -> str:
    described = "".join(
        f"- **{suite.title}**: {', '.join(name.partition('/')[2] for name in suite.sets)}; "
        f"{'unscaled' if suite.synthetic else 'min-max scaled'}; "
        f"seeds for a stochastic init: {suite.seeds}.\n"
        for suite in suites
    )
    return (
        "Each figure is the mean for one run of the init and then `lloyd`, over a suite's sets. "
        "Only `auto` includes a refinement. "
        "Excess SSE is how far a run ends above the best run of any init on that set, and CI is "
        "the [Centroid Index](measures.md#measures-against-true-centers): the true clusters that "
        "got no center of their own. A dash marks a suite with a set past the init's row limit. "
        f"Made by `make bench ARGS=ranking` with {available_threads()} threads.\n\n{described}"
    )


def main(quick: bool = False) -> None:
    warm_up()
    score(IRIS)  # so that no timed run pays for an import
    suites = [IRIS] if quick else SUITES
    scores = [score(suite) for suite in suites]
    text = f"{legend(suites)}\n{table(suites, scores)}"
    print(text)
    if not quick:
        replace_block(DOCS / "inits.md", "ranking", text)
