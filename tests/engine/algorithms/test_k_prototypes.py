import itertools

import numpy as np
import pytest

from benchmarks import datasets
from tests.engine.with_attributes import Job
from tests.shared_data import shared_path

NAMES = ["a", "b", "c"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("init", ["auto", "random"])
def test_the_cost_is_huangs_and_no_other_value_in_a_center_lowers_it(init, seed):
    rng = np.random.default_rng(seed)
    x, words, weights = rng.normal(size=80), rng.choice([*"pqrs"], (80, 3)), rng.random(80) + 0.1
    rows = [
        {"x": x[i], "w": weights[i], **dict(zip(NAMES, words[i].tolist(), strict=True))}
        for i in range(80)
    ]
    rows = [{**row, "x": float(row["x"]), "w": float(row["w"])} for row in rows]
    fields = {"category_columns": NAMES, "category_weight": 0.7, "weight_column": "w"}
    job = Job(rows, k=4, algorithm="k-prototypes", init=init, repeats=1, tolerance=0, **fields)
    centers = np.array(job.result["centers"])
    modes = np.array([list(mode.values()) for mode in job.result["modes"]])

    def costs(modes):
        return (x[:, None] - centers[:, 0]) ** 2 + 0.7 * (words[:, None] != modes).sum(axis=2)

    assert set(centers[:, 1:].flat) == {0, 1}
    assert job.labels.tolist() == costs(modes).argmin(axis=1).tolist()
    assert job.result["objective"] == pytest.approx(weights @ costs(modes).min(axis=1))
    means = np.bincount(job.labels, weights * x) / np.bincount(job.labels, weights)
    assert centers[:, 0] == pytest.approx(means)
    for center, category, value in itertools.product(range(4), range(3), "pqrs"):
        changed = modes.copy()
        changed[center, category] = value
        assert weights @ costs(changed).min(axis=1) >= job.result["objective"] - 1e-9


def test_predict_breaks_ties_as_the_job_did():
    rows = [dict(zip(NAMES, row, strict=True)) for row in itertools.product("pqr", repeat=3)]
    job = Job(rows, k=4, algorithm="k-prototypes", category_columns=NAMES)
    assert job.predict(rows)[0].tolist() == job.labels.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mushroom", "nursery"])
def test_k_modes_ends_at_or_below_the_published_cao_costs(name):
    content = shared_path(f"mixed/{name}.csv.gz").read_bytes()
    columns = list(range({"mushroom": 22, "nursery": 8}[name]))
    for case in (case for case in datasets.expected("k-modes") if case["dataset"] == name):
        job = Job(content, k=int(case["k"]), algorithm="k-prototypes", category_columns=columns)
        assert len(job.labels) == int(case["rows"])
        assert job.result["objective"] <= int(case["cao_final_cost"])
