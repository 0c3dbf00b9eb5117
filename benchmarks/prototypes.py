"""k-prototypes against the kmodes package on adult, and k-modes against published costs."""

import time

import numpy as np
from kmodes.kprototypes import KPrototypes

from benchmarks import datasets
from benchmarks.pages import publish
from benchmarks.report import markdown_table
from kmeansd import engine, tables
from kmeansd.base.attributes import Attributes
from kmeansd.pipeline.learning import learn_recipe

K, WEIGHT = 8, 1.0


def read(name: str) -> tuple[np.ndarray, Attributes]:
    """Its complete rows, with all that is not numbers as categories."""
    path = datasets.data_path(f"mixed/{name}.csv.gz")
    table = tables.read_table(path, tables.ReadOptions(), tables.TableLimits())
    words = [column.name for column in table.columns[:-1] if column.type != "number"]
    recipe, rows = learn_recipe(table, {"category_columns": words, "label_column": "label"})
    return rows.points, recipe.attributes


def k_prototypes(points: np.ndarray, attributes: Attributes, k: int) -> float:
    """On one thread, as the peer runs."""
    data, control = engine.Data(points), engine.Control()
    fields = {"k": k, "algorithm": "k-prototypes", "category_weight": WEIGHT}
    options = engine.read_options(fields, data, attributes=attributes)
    prepared = engine.PreparedData(data, options, control)
    part = engine.run_part(prepared, range(options.runs_total), control)
    return engine.finish(prepared, [part], control).result.objective


def race(rows: int | None) -> list[list[str]]:
    points, attributes = read("adult")
    points, count = points[:rows].copy(), len(attributes.numbers)
    numbers = points[:, :count]
    numbers[:] = (numbers - numbers.mean(axis=0)) / numbers.std(axis=0)
    peer = KPrototypes(K, gamma=WEIGHT, init="Cao", n_init=1, random_state=0)
    categorical = list(range(count, points.shape[1]))
    contestants = {
        "kmeansd": lambda: k_prototypes(points, attributes, K),
        "kmodes": lambda: peer.fit(points, categorical=categorical).cost_,
    }
    k_prototypes(points[:500], attributes, K)
    results = {}
    for name, contestant in contestants.items():
        start = time.process_time()
        results[name] = contestant(), time.process_time() - start
    return [
        [name, f"{len(points):,}", f"{cost:,.0f}", f"{s:.2f}", f"{s / results['kmeansd'][1]:.0f}"]
        for name, (cost, s) in results.items()
    ]


def published_costs() -> list[list[str]]:
    table = []
    for case in datasets.expected("k-modes"):
        costs = k_prototypes(*read(case["dataset"]), int(case["k"])), int(case["cao_final_cost"])
        table.append([case["dataset"], case["k"], *(f"{cost:,.0f}" for cost in costs)])
    return table


def main(quick: bool = False) -> None:
    header = ["program", "rows", "cost", "CPU seconds", "time ÷ ours"]
    publish("k-prototypes", markdown_table(header, race(3000 if quick else None)), quick)
    publish("k-modes", markdown_table(["set", "k", "kmeansd", "Cao's"], published_costs()), quick)
