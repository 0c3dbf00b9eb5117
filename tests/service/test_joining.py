"""Labels join back to the file, whether it came as an upload, a dataset or a source."""

import polars as pl
import pytest

from tests.harness import Service
from tests.service.support import WAIT, conforming, refusal, run, succeeded

SALES = b'Sales\n\nshop,x\n"a\nb",1\nc,2\n,\nd,\ne,9\ne,8\n\nSource: made up, 2026\n'
DETAILS = {"details": "true"}


def upload(client, content, **query):
    return succeeded(client.post("/v1/jobs", content=content, params=query, headers=WAIT))


def details_of(client, job):
    return conforming(client.get(job["links"]["labels"], params=DETAILS).json(), "Labels")


@pytest.mark.parametrize(
    ("blank_rows", "labels", "lines"),
    [
        ("skip", [0, 0, None, 1, 1], [4, 6, 8, 9, 10]),
        ("keep", [0, 0, None, None, 1, 1], [4, 6, 7, 8, 9, 10]),
    ],
)
def test_labels_have_their_lines(client, blank_rows, labels, lines):
    fields = {"k": 2, "id_column": "shop", "blank_rows": blank_rows}
    dataset = {"dataset_id": client.post("/v1/datasets", content=SALES).json()["id"]}
    for job in (upload(client, SALES, **fields), run(client, **dataset, **fields)):
        codes = [each["code"] for each in job["warnings"]]
        assert ("blank_rows" in codes, "ambiguous_ids" in codes) == (blank_rows == "skip", True)
        predict = job["links"]["predict"]
        for answer in (
            details_of(client, job),
            client.post(predict, content=SALES, params=DETAILS).json(),
            client.post(predict, json=dataset, params=DETAILS).json(),
        ):
            assert (answer["labels"], answer["details"]["line"]) == (labels, lines)
            assert len(answer["ids"]) == len(labels) and "file" not in answer["details"]


def test_a_matrix_is_transposed_however_it_is_sent(client):
    data, content = [[1, 2, 9, 8], [1, 1, 9, 9]], b"1,2,9,8\n1,1,9,9\n"
    plain, turned = (
        client.post("/v1/datasets", content=content, params=query).json()["id"]
        for query in ({}, {"transpose": "true"})
    )
    for job in (
        upload(client, content, k=2, transpose="true"),
        run(client, data=data, k=2, transpose=True),
        run(client, dataset_id=plain, k=2, transpose=True),
        run(client, dataset_id=turned, k=2),
    ):
        answer = details_of(client, job)
        assert answer["labels"] == [0, 0, 1, 1] and "line" not in answer["details"]
        assert client.post(job["links"]["predict"], content=content).json()["labels"] == [
            0,
            0,
            1,
            1,
        ]
        assert client.post(job["links"]["predict"], json={"data": [[9, 9]]}).json()["labels"] == [1]
    undone = client.post("/v1/jobs", json={"dataset_id": turned, "k": 2, "transpose": False})
    assert refusal(undone)[0] == "/transpose"


@pytest.fixture(scope="module")
def with_sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("joining")
    with Service(folder, workers=1, sources=f"file://{folder}/sources", max_rows=20) as service:
        yield service


@pytest.mark.parametrize("pairs", [2, 15], ids=["in memory", "on shards"])
@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_sources_labels_have_their_files(with_sources, pairs, kind):
    folder = with_sources.folder / "sources" / f"{kind}-{pairs}"
    folder.mkdir(parents=True)
    for name in "ab":
        content = b"id,x\n\n" + b"p,1\nq,9\n" * pairs
        if kind == "csv":
            (folder / name).write_bytes(content)
        else:
            pl.read_csv(content).drop_nulls().write_parquet(folder / name)
    client, own = with_sources.client, [None] * (kind == "csv") + ["p", "q"] * pairs
    job = run(client, source=f"file://{folder}", k=2, id_column="id", blank_rows="keep")
    assert ("shards" in job["input"]) == (pairs == 15)
    assert [each["code"] for each in job["warnings"]].count("ambiguous_ids") == 1
    answer = details_of(client, job)
    assert answer["ids"] == [each or "" for each in own] * 2
    assert answer["labels"] == [{"p": 0, "q": 1}.get(each) for each in own] * 2
    assert answer["details"]["file"] == [f"file://{folder}/{name}" for name in "ab" for _ in own]
    lines = list(range(2, len(own) + 2)) * 2
    assert answer["details"].get("line") == (lines if kind == "csv" else None)
