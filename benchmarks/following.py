"""How often a country's label changes from one period to the next, with and without `follows`."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.optimize import linear_sum_assignment

import kmeansd
from benchmarks import datasets
from benchmarks.pages import publish
from benchmarks.report import markdown_table

KS = (4, 5, 6)
OPTIONS = {"columns": ["lifeExp", "gdpPercap"], "normalize": "z-score"}


class Figures(NamedTuple):
    """The changes of label over all periods, and the most that following added to an SSE."""

    afresh: int
    renumbered: int
    following: int
    excess: float


def periods() -> list[pl.DataFrame]:
    table = pl.read_csv(datasets.data_path("periods/gapminder.csv.gz"))
    return table.sort("year", "country").partition_by("year")


def changes(fits: list[kmeansd.Fit]) -> int:
    return sum(int((a.labels != b.labels).sum()) for a, b in pairwise(fits))


def fewest_changes(fits: list[kmeansd.Fit]) -> int:
    """The changes that are left under the best numbering, which needs to know each row's past."""
    total = 0
    for a, b in pairwise(fits):
        table = np.histogram2d(a.labels, b.labels, [range(a.k + 1), range(b.k + 1)])[0]
        total += int(table.sum() - table[linear_sum_assignment(table, maximize=True)].sum())
    return total


def measure(k: int) -> Figures:
    tables = periods()
    fresh = [kmeansd.fit(table, k, **OPTIONS) for table in tables]
    following = fresh[:1]
    for table in tables[1:]:
        following.append(kmeansd.fit(table, follows=following[-1]))
    excess = max(ours.sse / theirs.sse - 1 for ours, theirs in zip(following, fresh, strict=True))
    return Figures(changes(fresh), fewest_changes(fresh), changes(following), excess)


def main(quick: bool = False) -> None:
    rows = {str(k): measure(k) for k in KS[: 1 if quick else None]}
    *counts, excesses = zip(*rows.values(), strict=True)
    rows["**all**"] = Figures(*map(sum, counts), max(excesses))
    header = ["k", "afresh", "afresh, best renumbered", "`follows`", "SSE over afresh, at most"]
    table = [[k, *map(str, counts), f"{excess:.2%}"] for k, (*counts, excess) in rows.items()]
    publish("following", markdown_table(header, table), quick)
