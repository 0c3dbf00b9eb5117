import json

import polars as pl
import pytest

import kmeansd
from tests.exports import runners
from tests.service.support import ROWS, refusal, run

RECORDS = [{"who": f"person-{n}", "x": x, "y": y} for n, (x, y) in enumerate(ROWS)]
FIELDS = {"k": 2, "id_column": "who", "normalize": "z-score", "seed": 1}


def test_an_export_has_the_model_and_nothing_of_single_rows(client):
    fields = {**FIELDS, "outlier_fraction": 0.2, "initial_centers": [[1, 2], [8, 9]]}
    job = run(client, data=RECORDS, **fields)
    answer = client.get(f"{job['links']['self']}/export")
    exported = answer.json()
    assert (exported["format"], exported["format_version"]) == ("kmeansd-model", 3)
    assert exported["result"]["centers"] == job["result"]["centers"]
    assert exported["options"]["normalize"] == "z-score"
    assert [each["size"] for each in exported["profile"]["clusters"]] == job["result"]["sizes"]
    for word in ("person", '"labels"', '"examples"', '"outliers"', '"initial_centers":', "ttl_"):
        assert word not in answer.text


def test_a_fit_exports_what_its_job_does(client, tmp_path):
    kmeansd.fit(pl.DataFrame(RECORDS), **FIELDS).export(tmp_path / "model.json")
    ours = json.loads((tmp_path / "model.json").read_bytes())
    address = run(client, data=RECORDS, **FIELDS)["links"]["self"]
    theirs = client.get(f"{address}/export").json()
    assert ours["model"]["centers"] == theirs["model"]["centers"]
    assert ours["profile"] == theirs["profile"]
    assert refusal(client.get(f"{address}/export?format=pickle"))[0] == "/format"


@pytest.mark.parametrize(
    "options", [{"format": "onnx"}, {"format": "sql", "table": "12", "column_prefix": "k_"}]
)
def test_a_job_exports_the_sql_and_onnx_that_a_fit_does(client, options):
    address = run(client, data=RECORDS, **FIELDS)["links"]["self"]
    answer = client.get(f"{address}/export", params=options)
    assert answer.content == runners.exported(
        kmeansd.fit(pl.DataFrame(RECORDS), **FIELDS), **options
    )


def test_a_clash_or_an_option_of_another_format_is_refused(client):
    address = run(client, data=[{"cluster": 0}, {"cluster": 1}], k=2)["links"]["self"]
    pointer, detail = refusal(client.get(f"{address}/export?format=sql"))
    assert (pointer, "'cluster' clashes" in detail) == ("/column_prefix", True)
    assert refusal(client.get(f"{address}/export?format=onnx&table=t"))[0] == "/table"
