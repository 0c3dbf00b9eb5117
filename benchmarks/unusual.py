"""How well a row's score finds anomalies, against scikit-learn's IsolationForest."""

from typing import NamedTuple

import numpy as np
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score

import kmeansd
from benchmarks import datasets
from benchmarks.pages import publish
from benchmarks.report import markdown_table

SETS = (
    *("arrhythmia", "cardio", "glass", "ionosphere", "letter", "lympho"),
    *("pima", "satellite", "satimage-2", "vertebral", "vowels", "wbc"),
)
K, FITTED_SHARE, SPLITS = 8, 0.6, 3


class Figures(NamedTuple):
    """What the rows that were held out give: three AUCs, and the share that is called unusual."""

    score: float
    distance: float
    forest: float
    unusual: float


def split(name: str, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows to fit, the rows that are held out, and which of those are anomalies."""
    points, is_anomaly, *_ = datasets.load(f"unusual/{name}")
    order = np.random.default_rng(seed).permutation(len(points))
    fitted, held = np.split(order, [int(FITTED_SHARE * len(order))])
    return points[fitted], points[held], is_anomaly[held]


def measure(name: str, seed: int) -> Figures:
    fitted, held, is_anomaly = split(name, seed)
    fit = kmeansd.fit(fitted, K, normalize="z-score")
    details = fit.details(held)
    _, distances = fit._model.codebook.predict(held)
    forest = IsolationForest(random_state=seed).fit(fitted)
    scores = details["score"], distances, -forest.score_samples(held)
    aucs = [roc_auc_score(is_anomaly, each) for each in scores]
    return Figures(*aucs, np.mean(details["unusual"]))


def main(quick: bool = False) -> None:
    means = {
        name: np.mean([measure(name, seed) for seed in range(1 if quick else SPLITS)], axis=0)
        for name in SETS[: 2 if quick else None]
    }
    means["**mean**"] = np.mean(list(means.values()), axis=0)
    header = ["set", "`score`", "`distance` alone", "IsolationForest", "called unusual"]
    table = [
        [name, *(f"{auc:.3f}" for auc in aucs), f"{unusual:.1%}"]
        for name, (*aucs, unusual) in means.items()
    ]
    publish("unusual", markdown_table(header, table), quick)
