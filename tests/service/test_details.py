import csv
import io
import math

import numpy as np
import polars as pl
import pytest

from tests.service.support import WAIT, conforming, problem, run, succeeded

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
