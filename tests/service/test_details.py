import csv
import io
import math

import numpy as np
import polars as pl
import pytest

import kmeansd
from kmeansd.runtime.settings import Settings
from kmeansd.store import Store
from tests.service.support import WAIT, conforming, problem, run, succeeded
from tests.workers.test_task import work

SHOPS = b"shop,x,y\n=1+1,0,0\nb,0,2\nc,,5\nd,10,0\ne,10,2\nf,10,31\n"
DETAILS = {"details": "true"}


@pytest.fixture(scope="module")
def shops(service):
    query = {"k": 2, "id_column": "shop", "outlier_fraction": 0.2}
    query["initial_centers"] = "[[0,0],[10,0]]"
    return succeeded(service.client.post("/v1/jobs", content=SHOPS, params=query, headers=WAIT))


def test_a_jobs_labels_have_details(client, shops):
    answer = conforming(client.get(shops["links"]["labels"], params=DETAILS).json(), "Labels")
    details, near = answer["details"], pytest.approx(math.hypot(10, 1))
    assert answer["labels"] == [0, 0, None, 1, 1, 1]
    assert details["row"] == [0, 1, 2, 3, 4, 5]
    assert details["name"] == [None] * 6
    assert details["second"] == [1, 1, None, 0, 0, 0]
    assert details["second_distance"][:5] == [near, near, None, near, near]
    assert details["outlier"] == [False, False, None, False, False, True]


def test_files_have_the_same_details_as_json(client, shops):
    def predict(format):
        query = DETAILS | {"format": format}
        return client.post(shops["links"]["predict"], content=SHOPS, params=query)

    details = conforming(predict("json").json(), "Predictions")["details"]
    frame = pl.read_parquet(predict("parquet").content)
    assert frame.columns[:4] == ["row", "id", "cluster", "distance"]
    assert frame.drop("id", "cluster", "distance").to_dict(as_series=False) == details
    first, _, dropped, *_ = csv.DictReader(io.StringIO(predict("csv").text))
    assert list(first) == frame.columns
    assert (first["id"], first["second"], first["outlier"]) == ("'=1+1", "1", "false")
    filled = {name: cell for name, cell in dropped.items() if cell}
    assert filled == {"row": "2", "id": "c", "line": "4"}
    assert "json, csv or parquet" in problem(predict("npy"), 422)["detail"]


def test_there_are_no_details_unless_asked_for(client, shops):
    answer = client.post(shops["links"]["predict"], content=SHOPS).json()
    assert list(answer) == ["labels", "distances", "ids", "warnings"]


def test_under_size_limits_the_runner_up_may_be_nearer(client):
    job = run(client, data=[0, 1, 2, 10], k=2, balanced=True)
    answer = client.get(job["links"]["labels"], params=DETAILS).json()
    assert answer["details"]["second"] == [1, 1, 0, 0]
    assert np.allclose([answer["distances"][2], answer["details"]["second_distance"][2]], [4, 1.5])


def test_a_job_gives_the_details_and_the_drift_that_a_fit_does(client):
    rng = np.random.default_rng(0)
    rows, batch = rng.normal(size=(400, 3)), rng.normal(size=(200, 3)) + np.array([0, 2, 0])
    options = {"k": 3, "unusual_fraction": 0.05, "outlier_fraction": 0.02}
    job, fit = run(client, data=rows.tolist(), **options), kmeansd.fit(rows, **options)
    response = client.post(job["links"]["predict"], json={"data": batch.tolist(), "details": True})
    answer = conforming(response.json(), "Predictions")
    with pytest.warns(UserWarning, match="'x2'"):
        assert answer["details"] == fit.details(batch)
    assert answer["drift"] == fit.drift(batch)
    assert response.headers["Kmeansd-Warnings"] == "drift"
    assert client.get(job["links"]["labels"], params=DETAILS).json()["details"] == fit.details(rows)

    few = client.post(job["links"]["predict"], json={"data": batch[:99].tolist(), "details": True})
    plain = client.post(job["links"]["predict"], json={"data": batch.tolist()})
    for each in few.json(), plain.json():
        assert ("drift" in each, each["warnings"]) == (False, [])


def test_reasons_stay_text_in_csv(client):
    job = run(client, data=[{"=a": x % 3, "@b": x % 2} for x in range(60)], k=1)
    request = {"data": [{"=a": 90, "@b": 60}], "details": True, "format": "csv"}
    (row,) = csv.DictReader(io.StringIO(client.post(job["links"]["predict"], json=request).text))
    assert (row["unusual"], row["reasons"], row["second"]) == ("true", "'=a; '@b", "")


@pytest.mark.parametrize("format", ["json", "csv", "parquet"])
def test_details_of_rows_that_are_all_dropped(client, shops, format):
    request = {"data": [{"x": None, "y": 1}], "details": True, "format": format}
    response = client.post(shops["links"]["predict"], json=request)
    assert response.status_code == 200, response.text
    assert b"reasons" in response.content


def test_a_named_model_has_its_jobs_details_and_warns_of_drift_unasked(client):
    rows = np.random.default_rng(0).normal(size=(300, 2))
    job, model = run(client, data=rows.tolist(), k=2, model="drifting"), "/v1/models/drifting"
    request = {"data": (rows + np.array([0, 3])).tolist(), "details": True}
    of_job = client.post(job["links"]["predict"], json=request).json()
    client.patch(model, json={"cluster_names": {"1": "East"}}).raise_for_status()
    answer = client.post(f"{model}/predict", json=request).json()
    assert answer["details"].pop("name") == [[None, "East"][each] for each in answer["labels"]]
    assert answer["details"].items() <= of_job["details"].items()
    assert answer["drift"] == of_job["drift"]

    plain = client.post(f"{model}/predict", json=request | {"details": False}).json()
    assert ([each["code"] for each in plain["warnings"]], "drift" in plain) == (["drift"], False)
    assert client.post(f"{model}/predict", json={"data": rows.tolist()}).json()["warnings"] == []


def test_a_job_whose_rows_are_gone_has_no_scores_and_says_so(make_api, redis_url, tmp_path):
    settings = {"redis_url": redis_url, "blob_url": tmp_path.as_uri()}
    api, rows = make_api(**settings), np.random.default_rng(0).normal(size=(5000, 2)).tolist()
    job = api.post("/v1/jobs", json={"data": rows, "k": 2, "effort": "fast"}).json()
    (matrix,) = tmp_path.iterdir()
    assert work(Store(Settings(**settings))).status == "succeeded"
    matrix.unlink()
    api.post("/v1/models/m/versions", json={"job_id": job["id"]}).raise_for_status()
    for address in job["links"]["predict"], "/v1/models/m/predict":
        answer = api.post(address, json={"data": rows[:100], "details": True}).json()
        assert [each["code"] for each in conforming(answer, "Predictions")["warnings"]] == [
            "no_scores"
        ]
        assert (answer["details"]["score"], "drift" in answer) == ([None] * 100, False)
