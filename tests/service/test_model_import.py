"""An imported model is untrusted: whatever it holds, it is refused or it works."""

import copy
import json
import random
from dataclasses import fields

import numpy as np
import polars as pl
import pytest
from scipy import sparse

import kmeansd
from kmeansd.engine import Result
from kmeansd.exports import FORMATS
from tests.service.support import refusal

RANDOM = np.random.default_rng(0)
NUMBERS = RANDOM.normal(size=(120, 3)) + 6 * (np.arange(120) % 3)[:, None] + 9
TABLE = pl.DataFrame(NUMBERS, ["a", "lat", "lon"]).with_columns(
    who=pl.int_range(120).cast(pl.String) + "!",
    plan=pl.Series(["free", "pro", None] * 40),
    size=pl.Series(["S", "M", "L"] * 40),
    day=pl.Series(["2025-01-31", "2024-03-04"] * 60),
    worth=pl.Series(["€1.2M", "€300K", "€5"] * 40),
    paid=pl.Series([True, False] * 60),
)
MIXED = {"id_column": "who", "category_columns": ["plan"], "missing": "mean"}
NOTATIONS = {
    "columns": ["worth"],
    "log_columns": ["a"],
    "ordinal_columns": {"size": ["S", "M", "L"]},
    "date_columns": ["day"],
    "empty_as_value": ["plan"],
}
FITS = {
    "array": (NUMBERS.astype(np.float32), {"k": [2, 3], "algorithm": "k-medians"}),
    "sparse": (sparse.csr_array(NUMBERS), {"k": 3, "normalize": "tf-idf"}),
    "numbers": (TABLE[:, :3], {"k": "auto", "k_max": 4, "normalize": "z-score"}),
    "no gaps": (RANDOM.random((120, 3)) * [9, 1, 1], {"k": "auto", "k_max": 4}),
    "loads": (
        TABLE[:, :3],
        {"k": 2, "load_column": "a", "max_load": 1000, "fixed_centers": [[9, 9]]},
    ),
    "directions": (TABLE, {"k": 2, "columns": ["a", "paid"], "algorithm": "spherical"}),
    "mixed": (TABLE, {"k": 3, "geo_columns": ["lat", "lon"], "normalize": "z-score", **MIXED}),
    "modes": (TABLE, {"k": 3, "algorithm": "k-prototypes", **MIXED}),
    "texts": (TABLE, {"k": 2, "text_columns": ["plan", "size"], "embedding": "tf-idf"}),
    "notations": (TABLE, {"k": 2, **NOTATIONS, **MIXED}),
}
ODD_VALUES = [
    *(None, True, 0, 1, -1, 2, 0.5, 2.0, 10**6, 2**31, 2**63, 1e30, 1e100, -1e100, 1e308, 5e-324),
    *("", "a", "plan", "cosine", "mismatches", "float32", "mean", "$\\x{", "<\0>", "x" * 5000),
    *([], [0], [[]], ["a"], [None], {}, {"a": 1}),
]
NEW_ROWS = [
    {"json": {"data": TABLE.to_dicts()}},
    {"json": {"data": NUMBERS[:2].tolist()}},
    {"content": "a,lat,lon,plan,paid,size,day,worth\n1,2,3,new,true,S,20250131,€3\n4,,6,,,,,\n"},
    {"content": "1 1:0.5 3:2\n0 2:1\n"},
]
EXPORTS = {"sql": {"table": "t", "dialect": "sqlite"}}


@pytest.fixture(scope="module")
def documents(tmp_path_factory):
    path, documents = tmp_path_factory.mktemp("models") / "model.json", {}
    for name, (data, options) in FITS.items():
        kmeansd.fit(data, **options, seed=0).export(path)
        documents[name] = path.read_bytes()
    return documents


def places(value, path=()):
    """The path of each value in a document, but for the middle of long lists."""
    if path:
        yield path
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from places(inner, (*path, key))
    elif isinstance(value, list) and value:
        for position in {0, len(value) - 1}:
            yield from places(value[position], (*path, position))


def mutated(document, path, chance):
    """A copy in which the value at `path` is gone, repeated, or another: often of its own type."""
    holder = document = copy.deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    key, action = path[-1], chance.random()
    alike = [each for each in ODD_VALUES if type(each) is type(holder[key])]
    if action < 0.15:
        del holder[key]
    elif action < 0.25 and isinstance(holder, list):
        holder.append(holder[key])
    else:
        holder[key] = chance.choice(alike if action < 0.65 else ODD_VALUES)
    return document


def uses(api, model, path, plots):
    """Yields the answer to each use of the model that the value at `path` may bear on."""
    yield api.get(model)
    if path[0] == "model":
        for rows in NEW_ROWS:
            yield api.post(f"{model}/predict?details=true", **rows)
    for name in FORMATS if path[0] == "model" else ["json"]:
        yield api.get(f"{model}/export", params={"format": name, **EXPORTS.get(name, {})})
    yield api.get(f"{model}/profile")
    if plots and path[0] != "options":
        of_centers = path[0] == "model" or set(path) & {"centers", "columns", "sizes"}
        kind = "profile" if path[0] == "profile" else "clusters" if of_centers else "candidates"
        yield api.get(f"{model}/plot", params={"kind": kind})


def try_mutations(api, document, chance, count, plot_every):
    """Returns how many were accepted, and each mutation that led to a server error."""
    accepted, failures, paths = 0, [], list(places(document))
    for path in chance.choices(paths, [3 if each[0] == "model" else 1 for each in paths], k=count):
        changed = mutated(document, path, chance)
        answers = [api.post("/v1/models/m/versions", json=changed)]
        if answers[0].status_code == 201:
            accepted += 1
            answers += uses(api, answers[0].headers["Location"], path, accepted % plot_every == 0)
        failures += [(path, str(each.url), changed) for each in answers if each.is_server_error]
    return accepted, failures


@pytest.mark.parametrize("name", FITS)
def test_a_model_comes_back_as_it_went_in(api, documents, name):
    answer = api.post("/v1/models/m/versions", content=documents[name])
    assert answer.status_code == 201, answer.text
    assert api.get("/v1/models/m/export").content == documents[name]


@pytest.mark.parametrize("name", FITS)
def test_no_mutation_is_a_server_error_then_or_later(api, documents, name):
    document = json.loads(documents[name])
    accepted, failures = try_mutations(api, document, random.Random(name), 25, plot_every=6)
    assert [failure[:2] for failure in failures] == []
    assert 0 < accepted < 25


@pytest.mark.parametrize("name", ["numbers", "modes"])
def test_only_a_model_with_coordinates_may_take_a_place_for_empty(api, documents, name):
    document = json.loads(documents[name])
    document["model"]["recipe"]["null_island"] = True
    pointer, _ = refusal(api.post("/v1/models/m/versions", json=document))
    assert pointer == "/model/recipe/null_island"


def test_a_figure_that_overflowed_stays_null(api, documents):
    document = json.loads(documents["array"])
    document["result"]["initial_sse"] = None
    api.post("/v1/models/m/versions", json=document).raise_for_status()
    assert api.get("/v1/models/m/export").json() == document


def test_every_field_of_a_result_has_a_check(api, documents):
    """Else a real export that has the field could not be imported."""
    document = json.loads(documents["array"])
    for name in {each.name for each in fields(Result)} - {"outliers"}:
        changed = document | {"result": document["result"] | {name: [[[None]]]}}
        pointer, detail = refusal(api.post("/v1/models/m/versions", json=changed))
        assert pointer.startswith(f"/result/{name}")
        assert "no such field" not in detail, name


@pytest.mark.parametrize(
    ("limits", "setting"),
    [
        ({"max_k": 2}, "KMEANSD_MAX_K"),
        ({"max_columns": 2, "max_sparse_columns": 2}, "KMEANSD_MAX_SPARSE_COLUMNS"),
        ({"max_columns": 2, "max_center_cells": 8}, "KMEANSD_MAX_CENTER_CELLS"),
    ],
)
def test_an_import_is_held_to_the_limits(make_api, documents, limits, setting):
    answer = make_api(**limits).post("/v1/models/m/versions", content=documents["sparse"])
    pointer, detail = refusal(answer)
    assert (pointer, setting in detail) == ("/model/centers", True)
