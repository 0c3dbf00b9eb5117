"""Imports run one way, and the product leans on no other k-means."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PEERS = {
    "sklearn",
    "sklearnex",
    "faiss",
    "bkmeans",
    "superkmeans",
    "scipy.cluster.vq",
    "tests",
    "benchmarks",
}
# All that the product may take from a peer: the estimator's base classes and checks of input.
FROM_SKLEARN = {
    "sklearn.base.BaseEstimator",
    "sklearn.base.ClassNamePrefixFeaturesOutMixin",
    "sklearn.base.ClusterMixin",
    "sklearn.base.TransformerMixin",
    "sklearn.exceptions.ConvergenceWarning",
    "sklearn.utils.check_array",
    "sklearn.utils.check_random_state",
    "sklearn.utils.validation.check_is_fitted",
    "sklearn.utils.validation.validate_data",
}
FORBIDDEN = {
    "service": {"workers", "rq"},
    "workers": {"service", "flask"},
    "client": {"kmeansd", "service", "workers"},
    "kmeansd": {"kmeansd_client", "service", "workers", "flask"},
    "kmeansd/tables": {"redis", "rq", "kmeansd.store", "kmeansd.engine"},
    "kmeansd/engine": {
        "redis",
        "rq",
        "polars",
        "kmeansd.store",
        "kmeansd.tables",
        "kmeansd.runtime.settings",
    },
}

ENGINE = ROOT / "kmeansd/engine"
# Each imports only itself and those before it.
ENGINE_LAYERS = [
    *("runtime", "kernels", "points", "scaling", "encoder", "assignment", "algorithms"),
    *("inits", "refinements", "measures", "codebook", "job", "sharded"),
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", FORBIDDEN)
def test_a_package_imports_nothing_above_or_beside_it(package):
    prefixes = tuple(f"{name}." for name in FORBIDDEN[package] | PEERS)
    found = [
        (path.name, name)
        for path in (ROOT / package).rglob("*.py")
        for name in imports(path)
        if not (path.parent == ROOT / "kmeansd/estimator" and name in FROM_SKLEARN)
    ]
    assert found
    assert [entry for entry in found if f"{entry[1]}.".startswith(prefixes)] == []


def engine_files(layer):
    return list((ENGINE / layer).rglob("*.py")) or [ENGINE / f"{layer}.py"]


def test_every_part_of_the_engine_has_a_layer():
    parts = {path.relative_to(ENGINE).parts[0].removesuffix(".py") for path in ENGINE.rglob("*.py")}
    assert parts == {"__init__", *ENGINE_LAYERS}


@pytest.mark.parametrize("layer", ENGINE_LAYERS)
def test_the_engines_layers_import_one_way(layer):
    allowed = ENGINE_LAYERS[: ENGINE_LAYERS.index(layer) + 1]
    found = [(path.name, name) for path in engine_files(layer) for name in imports(path)]
    assert [
        (file, name)
        for file, name in found
        if name.startswith("kmeansd.engine.") and name.split(".")[2] not in allowed
    ] == []


def test_only_methods_that_declare_their_kind_of_rows_read_the_storage():
    """mypy holds the other half: a `PointSet` has no such attribute."""
    readers = {
        path
        for layer in set(ENGINE_LAYERS) - {"points", "assignment", "kernels"}
        for path in engine_files(layer)
        if re.search(r"(?<!np)(?<!np\.ma)\.(array|kernel_rows)\b", path.read_text())
    }
    layers = {path.relative_to(ENGINE).parts[0] for path in readers}
    assert layers == {"algorithms", "inits"}
    declared = re.compile("DensePoints|points: SparsePoints|Cluster")
    assert [path.name for path in readers if not declared.search(path.read_text())] == []


def test_only_one_package_imports_dask():
    importers = {
        path.parent.relative_to(ROOT).as_posix()
        for package in ("client", "kmeansd", "service", "workers")
        for path in (ROOT / package).rglob("*.py")
        if any(name.split(".")[0] in ("dask", "distributed") for name in imports(path))
    }
    assert importers == {"kmeansd/distributed"}
