"""How well `k=auto&prepare=auto` finds the classes of raw tables, beside a common recipe."""

import math
import string
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import numpy as np
import polars as pl
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_mutual_info_score, pairwise_distances, silhouette_score
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from benchmarks.datasets import data_path
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from kmeansd import fit

MOST_ROWS = 2000
HEADINGS = ["data", "classes", "k", "chosen by", "AMI", "baseline's k", "baseline's AMI"]


def set_names() -> list[str]:
    names = (path.name.removesuffix(".csv.gz") for path in data_path("uci").glob("*.csv.gz"))
    return sorted(set(names) - {"musk2"})


def raw_table(name: str) -> tuple[pl.DataFrame, np.ndarray]:
    """Returns a set's table and its classes. Names such as x1 and x2 would suggest one unit."""
    table = pl.read_csv(data_path(f"uci/{name}.csv.gz"), infer_schema_length=None)
    table = table.gather_every(math.ceil(len(table) / MOST_ROWS))
    classes = table.drop_in_place("label").cast(pl.String).to_numpy()
    letters = np.random.default_rng(0).choice(list(string.ascii_lowercase), (table.width, 8))
    table.columns = list(map("".join, letters))
    return table, classes


def by_silhouette(table: pl.DataFrame) -> np.ndarray:
    points = scale(table.to_numpy().astype(float))
    distances = pairwise_distances(points)
    tried = (KMeans(k, n_init=3, random_state=0).fit_predict(points) for k in range(2, 21))
    return max(tried, key=lambda labels: silhouette_score(distances, labels, metric="precomputed"))


class Scores(NamedTuple):
    classes: int
    k: int
    by: str
    ours: float
    their_k: int
    theirs: float


def scores_on(name: str) -> Scores:
    table, classes = raw_table(name)
    with threadpool_limits(1):  # The sets run side by side, a core each.
        ours, theirs = fit(table, "auto", prepare="auto", threads=1), by_silhouette(table)
    our_ami, their_ami = (adjusted_mutual_info_score(classes, own) for own in (ours.labels, theirs))
    by = (ours.k_choice or {})["by"]
    return Scores(len(set(classes)), ours.k, by, our_ami, theirs.max() + 1, their_ami)


def main(quick: bool) -> None:
    names = ["iris", "wine"] if quick else set_names()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        found = list(pool.map(scores_on, names))
    rows: list[list[object]] = [
        [name, own.classes, own.k, own.by, f"{own.ours:.3f}", own.their_k, f"{own.theirs:.3f}"]
        for name, own in zip(names, found, strict=True)
    ]
    ours, theirs = np.mean([(own.ours, own.theirs) for own in found], axis=0)
    rows.append(["mean", "", "", "", f"**{ours:.3f}**", "", f"**{theirs:.3f}**"])
    publish("useful-k", markdown_table(HEADINGS, rows), quick)
