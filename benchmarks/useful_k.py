"""How well `k=auto&prepare=auto` finds the classes of raw tables, beside a common recipe."""

import math
import string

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


def main(quick: bool) -> None:
    rows: list[list[object]] = []
    scores = []
    for name in ["iris", "wine"] if quick else set_names():
        table, classes = raw_table(name)
        ours = fit(table, "auto", prepare="auto", threads=1)
        with threadpool_limits(1):
            theirs = by_silhouette(table)
        scores.append([adjusted_mutual_info_score(classes, own) for own in (ours.labels, theirs)])
        our_score, their_score = (f"{score:.3f}" for score in scores[-1])
        by = (ours.k_choice or {})["by"]
        rows.append([name, len(set(classes)), ours.k, by, our_score, theirs.max() + 1, their_score])
    our_mean, their_mean = (f"**{mean:.3f}**" for mean in np.mean(scores, axis=0))
    rows.append(["mean", "", "", "", our_mean, "", their_mean])
    publish("useful-k", markdown_table(HEADINGS, rows), quick)
