"""Imports run one way, values have types, and the product leans on no other k-means."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter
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
    "kmeansd/tables": {"redis", "rq", "kmeansd.engine"},
    "kmeansd/pipeline": {"redis", "rq"},
    "kmeansd/engine": {"redis", "rq", "polars"},
}

# The parts of each package. A part imports only itself and those before it.
LAYERS = {
    "kmeansd": [
        *("base", "options", "engine", "tables", "prose", "sources", "pipeline", "plots"),
        *("exports", "distributed", "fitting", "estimator", "runtime", "store", "jobs"),
    ],
    "kmeansd.engine": [
        *("runtime", "kernels", "points", "scaling", "encoder", "assignment", "algorithms"),
        *("inits", "refinements", "measures", "codebook", "details", "following", "job", "sharded"),
    ],
    "kmeansd.tables": [
        "options",
        "table",
        "storage",
        "nested",
        "frames",
        "text",
        "columns",
        "arrangement",
        "formats",
    ],
}
PACKAGES = [ROOT / name for name in ("kmeansd", "service", "workers", "client/kmeansd_client")]
SOURCE = {
    ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in package.rglob("*.py")
}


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


@cache
def modules_imported_by(module):
    """Returns those of the project, also where the import is in a function or only for types."""
    names = (
        name if name in SOURCE else name.rpartition(".")[0] for name in imports(SOURCE[module])
    )
    return {name for name in names if name in SOURCE and name != module}


def part_of(package, module):
    inside = module.startswith(f"{package}.")
    return module.removeprefix(f"{package}.").partition(".")[0] if inside else None


@pytest.mark.parametrize("package", LAYERS)
def test_a_packages_parts_import_one_way(package):
    order = LAYERS[package]
    parts = {module: part for module in SOURCE if (part := part_of(package, module))}
    assert set(parts.values()) == set(order)
    assert [
        (module, other)
        for module, part in parts.items()
        for other in modules_imported_by(module)
        if other == package or (other in parts and order.index(parts[other]) > order.index(part))
    ] == []


def test_no_modules_import_each_other_in_a_cycle():
    TopologicalSorter({module: modules_imported_by(module) for module in SOURCE}).prepare()
    assert "kmeansd.pipeline.recipe" in modules_imported_by("kmeansd.pipeline.model")


def untyped_values(code):
    """Returns the arguments and fields that are named as a pipeline's value but typed as a dict."""
    found = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.arg | ast.AnnAssign) and node.annotation:
            name = node.arg if isinstance(node, ast.arg) else ast.unparse(node.target)
            is_value = name.lstrip("_") in ("recipe", "plan", "model", "result", "codebook")
            if is_value and re.match(r"dict|Mapping|Any", ast.unparse(node.annotation)):
                found.append(name)
    return found


def test_the_pipelines_values_have_types_that_mypy_can_hold_callers_to():
    assert untyped_values("def predict(recipe: dict[str, Any], plan: Plan): ...") == ["recipe"]
    # The client has only documents, and the kernels only arrays.
    ours = {m: path for m, path in SOURCE.items() if not re.search("_client|kernels", m)}
    # A journal stores a part's result under this name, as JSON.
    del ours["kmeansd.engine.sharded.runs"]
    found = {module: untyped_values(path.read_text()) for module, path in ours.items()}
    assert {module: names for module, names in found.items() if names} == {}


def test_only_one_package_imports_dask():
    importers = {
        path.parent.relative_to(ROOT).as_posix()
        for package in ("client", "kmeansd", "service", "workers")
        for path in (ROOT / package).rglob("*.py")
        if any(name.split(".")[0] in ("dask", "distributed") for name in imports(path))
    }
    assert importers == {"kmeansd/distributed"}
