"""`python -m benchmarks.against COMMIT` sets this tree beside another, in bytes and in time.

It is for changes that should alter no result. Each tree answers from a process of its own.
"""

import hashlib
import itertools
import statistics
import sys
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import click
import dask.array as da
import numpy as np
import polars as pl
from scipy import sparse

from benchmarks.datasets import FRANTI_SETS, expected, load
from benchmarks.report import markdown_table
from benchmarks.synthetic import mixture
from benchmarks.trees import tree

Call = tuple[Any, dict[str, Any]]


def _method_names() -> list[list[str]]:
    from kmeansd.engine import describe_methods

    methods = describe_methods()
    return [[each["name"] for each in methods[kind]] for kind in list(methods)[:3]]


def _digest(call: Call) -> str:
    import kmeansd

    warnings.simplefilter("ignore")
    try:
        result = kmeansd.fit(call[0], **call[1])
    except ValueError as refusal:
        return str(refusal)
    arrays = (result.centers, result.labels, result.distances, result.cluster_sse)
    figures = (result.sse, result.initial_sse, result.objective, result.iterations, result.metrics)
    told = (result.converged, result.columns, result.modes, result.outliers, result.warnings)
    content = b"".join(np.asarray(array).tobytes() for array in arrays)
    content += repr((figures, told, result.predict(call[0]).tolist())).encode()
    return hashlib.sha256(content).hexdigest()


def _seconds(calls: list[Call]) -> float:
    import kmeansd

    start = time.perf_counter()
    for points, options in calls:
        kmeansd.fit(points, **options)
    return time.perf_counter() - start


def every_method(inits: list[str], algorithms: list[str], refinements: list[str]) -> Iterator[Call]:
    rng = np.random.default_rng(0)
    metrics = ["silhouette", "davies-bouldin", "calinski-harabasz"]
    sets = [
        (load("uci/iris").points, {"k": 3, "metrics": metrics}),
        (load("uci/wine").points, {"k": 5, "normalize": "z-score"}),
        (mixture(300, 70, 9).astype(np.float32), {"k": 9, "weights": rng.integers(0, 4, 300)}),
        (rng.integers(1, 6, (400, 2)).astype(float), {"k": 6}),
    ]
    large = [(load(name).points, {"k": load(name).k}) for name in ("sipu/s1", "uci/letter")]
    for points, options in sets:
        for init in inits:
            for algorithm in algorithms:
                yield points, {**options, "init": init, "algorithm": algorithm, "repeats": 2}
    for points, options in sets + large[:1]:
        for refine in refinements:
            for algorithm in algorithms:
                yield points, {**options, "algorithm": algorithm, "refine": refine}
    for points, options in [*large, (load("sipu/birch1").points, {"k": 100})]:
        yield points, options


def every_kind_of_rows(algorithms: list[str]) -> Iterator[Call]:
    """Yields tables with categories, coordinates and gaps, sparse rows, and shards."""
    rng, numbers = np.random.default_rng(0), mixture(600, 4, 5)
    table = pl.DataFrame(numbers, schema=["a", "b", "lat", "lon"]).with_columns(
        pl.when(pl.row_index() % 50 > 0).then("a"),
        pl.col("lat", "lon") % 80,
        plan=rng.choice(list("xyz"), 600),
        w=rng.integers(0, 4, 600),
    )
    columns = [
        {"category_columns": ["plan"], "missing": "mean", "normalize": "z-score"},
        {"geo_columns": ["lat", "lon"], "weight_column": "w"},
        {"prepare": "auto"},
    ]
    counts = sparse.random_array((400, 300), density=0.05, rng=rng, format="csr")
    shards = da.from_array(mixture(70_000, 3, 6), chunks=20_000)
    given = [
        *((table, fields) for fields in columns),
        *((counts, {"normalize": scaling}) for scaling in ("none", "tf-idf")),
        *((shards, {"normalize": scaling}) for scaling in ("none", "z-score")),
    ]
    variants = [{"k": "auto"}, {"k": 4, "balanced": True}, {"k": 4, "outlier_fraction": 0.05}]
    variants += [{"k": 5, "algorithm": algorithm} for algorithm in algorithms]
    for (points, fields), variant in itertools.product(given, variants):
        yield points, fields | variant


def timed_cases() -> Iterator[tuple[str, list[Call]]]:
    from benchmarks.lloyd import cases, starting_centers

    for name, points, k in cases(quick=False):
        options = {"initial_centers": starting_centers(points, k), "max_iterations": 100}
        calls = [(points.astype(dtype), {**options, "tolerance": 0}) for dtype in ("f4", "f8")]
        yield f"Lloyd, {name} {len(points):,} × {points.shape[1]}", calls
    sets = [load(f"sipu/{name}") for name in FRANTI_SETS]
    yield "default, 11 benchmark sets", [(each.points, {"k": each.k}) for each in sets]
    sets = [load(f"uci/{row['dataset']}") for row in expected("peer-sse")]
    yield "default, 27 real sets", [(s.points, {"k": s.k, "normalize": "min-max"}) for s in sets]


def compare_bytes(ours: ProcessPoolExecutor, theirs: ProcessPoolExecutor) -> int:
    inits, algorithms, refinements = theirs.submit(_method_names).result()
    calls = [*every_method(inits, algorithms, refinements), *every_kind_of_rows(algorithms)]
    digests = [list(each) for each in [side.map(_digest, calls) for side in (ours, theirs)]]
    differing = [call for call, one, other in zip(calls, *digests, strict=True) if one != other]
    for points, options in differing:
        print("differs:", points.shape, {**options, "weights": "weights" in options})
    print(f"{len(calls) - len(differing)} of {len(calls)} results are the same bytes.")
    return len(differing)


def compare_times(ours: ProcessPoolExecutor, theirs: ProcessPoolExecutor, rounds: int) -> None:
    table, ratios = [], []
    for name, calls in timed_cases():
        times = [
            [t.submit(_seconds, calls).result() for t in (ours, theirs)] for _ in range(rounds)
        ]
        now, then = np.median(times, axis=0)
        ratios.append(now / then)
        table.append([name, f"{1000 * now:,.1f}", f"{1000 * then:,.1f}", f"{now / then:.2f}"])
    print(markdown_table(["case", "this tree, ms", "the other, ms", "ratio"], table))
    print(f"Geometric mean of the ratios: {statistics.geometric_mean(ratios):.3f}")


@click.command()
@click.argument("commit")
@click.option("--rounds", default=7, help="Of timing; 0 compares the bytes alone.")
def main(commit: str, rounds: int) -> None:
    with tree() as ours, tree(commit) as theirs:
        differing = compare_bytes(ours, theirs)
        if rounds:
            compare_times(ours, theirs, rounds)
    sys.exit(differing > 0)


if __name__ == "__main__":
    main()
