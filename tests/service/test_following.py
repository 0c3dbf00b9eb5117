"""A job that follows another, through the API and the command line."""

import json
import secrets

import numpy as np
import polars as pl
import pytest
from click.testing import CliRunner

import kmeansd
from service.submit import submit
from tests.service.support import UNKNOWN_ID, WAIT, problem, refusal, run, succeeded

JANUARY = b"id,age,spend\na,20,900\nb,22,910\nc,30,10\nd,32,20\ne,70,400\nf,72,410\n"
# The first two groups have changed places by age, so a fresh fit would swap their numbers.
FEBRUARY = b"spend,age,id\n900,31,a\n910,33,b\n10,25,c\n20,27,d\n400,70,e\n410,72,f\n"
LABELS = [0, 0, 1, 1, 2, 2]


def post(client, body, **query):
    return client.post("/v1/jobs", params=query, content=body, headers=WAIT)


@pytest.fixture
def model(client):
    name = f"f.{secrets.token_hex(4)}"
    first = succeeded(post(client, JANUARY, k=3, normalize="z-score", id_column=0, model=name))
    assert first["result"]["labels"] == LABELS and "changes" not in first["result"]
    names = {"cluster_names": {"0": "Big spenders", "2": "Seniors"}}
    client.patch(f"/v1/models/{name}", json=names).raise_for_status()
    return name


def test_the_name_and_the_rows_keep_the_numbers_and_the_names(client, model):
    job = succeeded(post(client, FEBRUARY, model=model))
    result, options = job["result"], job["options"]
    assert (result["labels"], result["ids"]) == (LABELS, list("abcdef"))
    assert (options["follows"], options["normalize"]) == (f"{model}@1", "z-score")
    assert result["changes"]["flows"] == [[2, 0, 0], [0, 2, 0], [0, 0, 2]]
    summary = result["changes"]["clusters"][0]["summary"]
    assert summary == "Steady at 33% of the rows. Moved: age from 21 to 32."
    address = f"/v1/models/{model}"
    assert client.get(address).json()["cluster_names"] == {"0": "Big spenders", "2": "Seniors"}
    plot = client.get(f"{address}/plot?kind=changes").text
    assert "100% of the rows kept their label" in plot and "0 Big spenders: 2" in plot
    assert "follows" in client.get(f"{address}/plot?kind=candidates").text
    export = client.get(f"{address}/export").content
    assert client.post(f"{address}/versions", content=export).status_code == 201

    afresh = succeeded(post(client, FEBRUARY, model=model, follows="none", k=3, columns=[1, 0]))
    assert afresh["result"]["labels"] == [1, 1, 0, 0, 2, 2]
    assert client.get(address).json()["cluster_names"] == {}
    assert "follows" in refusal(client.get(f"{address}/plot?kind=changes"))[1]
    for follows in (job["id"], f"{model}@1", f"{model}@3"):
        assert succeeded(post(client, FEBRUARY, follows=follows))["result"]["labels"] == LABELS


def test_a_name_goes_with_its_cluster_when_k_falls(client, model):
    later = b"id,age,spend\nc,30,10\nd,32,20\ne,70,400\nf,72,410\n"
    result = succeeded(post(client, later, model=model, k=2))["result"]
    assert (result["labels"], result["changes"]["ended"]) == ([1, 1, 0, 0], [0])
    assert client.get(f"/v1/models/{model}").json()["cluster_names"] == {"0": "Seniors"}


def test_refusals(client, model):
    assert "'spend'" in refusal(post(client, b"id,age\na,1\nb,2\nc,3\n", model=model))[1]
    detail = refusal(post(client, b"age,spend\n1,2\n3,4\n5,6\n", model=model))[1]
    assert f"id_column is inherited from {model}@1" in detail
    assert refusal(post(client, JANUARY, follows="Not a name"))[0] == "/follows"
    assert refusal(post(client, JANUARY, model=model, min_gain=2))[0] == "/min_gain"
    for follows in (UNKNOWN_ID, f"{model}@2", f"{model}.other"):
        problem(post(client, JANUARY, follows=follows), 404)


def test_options_for_reading_are_kept_while_they_work(client):
    first = post(client, b"x;y\n1;2\n-9;2\n8;9\n", k=2, delimiter=";", empty_values="-9")
    follows = succeeded(first)["id"]
    for body in (b"x;y\n8;9\n-9;2\n1;2\n", b"x,y\n8,9\n-9,2\n1,2\n"):
        assert succeeded(post(client, body, follows=follows))["result"]["labels"] == [1, None, 0]


def test_the_terms_of_a_libsvm_file_come_and_go(client):
    first = succeeded(post(client, b"0 1:5 2:1\n0 1:6\n1 3:5 5:1\n1 3:6\n", k=2))
    labels = first["result"]["labels"]
    for body in (b"0 1:5\n0 1:6\n1 3:5\n1 3:6\n", b"0 1:5 9:1\n0 1:6\n1 3:5\n1 3:6\n"):
        result = succeeded(post(client, body, follows=first["id"]))["result"]
        assert (result["labels"], result["changes"]["kept"]) == (labels, 1)


def test_a_job_of_several_parts_gives_what_fit_does(client):
    then, now = np.random.default_rng(0).normal(size=(2, 300, 2))
    options = {"k": 5, "init": "random", "repeats": 300, "max_size": 65}
    follows = run(client, data=then.tolist(), **options)["id"]
    result = run(client, data=now.tolist(), follows=follows)["result"]
    fit = kmeansd.fit(now, follows=kmeansd.fit(then, **options))
    assert (result["labels"], result["changes"]) == (fit.labels.tolist(), fit.changes)


def test_a_source_in_memory_and_on_shards(start_service, tmp_path):
    client = start_service(sources=f"file://{tmp_path}/rows").client
    (tmp_path / "rows").mkdir()
    rng, places = np.random.default_rng(0), np.array([[0, 0], [1, 50], [2, 100]])

    def fitted(name, places, rows, **fields):
        points = np.repeat(places, rows, axis=0) + rng.normal(size=(len(places) * rows, 2))
        pl.DataFrame(points, ["x", "y"], orient="row").write_parquet(tmp_path / "rows" / name)
        job = run(client, source=f"file://{tmp_path}/rows/{name}", model="m", **fields)
        assert ("shards" in job["input"]) == (rows > 20_000)
        return job["result"]

    fitted("1.parquet", places, 500, k=3)
    assert fitted("2.parquet", places * [-1, 1], 500)["labels"] == np.repeat(range(3), 500).tolist()
    for name in ("3.parquet", "4.parquet"):
        result = fitted(name, [*places * [-1, 1], [-90, 0]], 20_001, k=4)
        assert np.abs(np.array(result["centers"])[1:3] - [[-1, 50], [-2, 100]]).max() < 0.1
        assert np.sum(result["changes"]["flows"], axis=0).tolist() == result["sizes"]
    assert result["changes"]["kept"] == 1


def test_the_command_line(service, model, tmp_path):
    def printed(body, *arguments):
        ran = CliRunner().invoke(submit, ["--url", service.url, "-", *arguments], body)
        assert ran.exit_code == 0, ran.output
        return ran.stdout

    text = printed(FEBRUARY, "--model", model)
    assert f"Since {model}@1, 100% of the rows kept their label" in text
    assert "Moved: age from 21 to 32." in text and "Big spenders" in text
    (result := tmp_path / "result.json").write_text(printed(JANUARY, "-k", "3", "--json"))
    again = printed(FEBRUARY, "--initial-centers", str(result), "--max-iterations", "0", "--json")
    assert json.loads(again)["labels"] == LABELS


@pytest.mark.parametrize(
    ("then", "now"),
    [
        (b"x1,x2\n0,9\n9,0\n", b"x2,x1\n9,0\n0,9\n"),
        (b"0,9\n9,0\n", b"a,b\n0,9\n9,0\n"),
        (b"a,b\n0,9\n9,0\n", b"0,9\n9,0\n"),
    ],
)
def test_a_results_centers_go_by_name_if_both_sides_have_names(service, tmp_path, then, now):
    def printed(body, *arguments):
        return CliRunner().invoke(submit, ["--url", service.url, "-", "--json", *arguments], body)

    (result := tmp_path / "result.json").write_text(printed(then, "-k", "2").stdout)
    assert json.loads(printed(now, "--initial-centers", str(result)).stdout)["labels"] == [0, 1]
