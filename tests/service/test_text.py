import csv
import io

import polars as pl
import pytest

import kmeansd
from tests.harness import Service
from tests.tickets import OFF_TOPIC, TEXTS, is_by_topic, write_model

CSV = pl.DataFrame({"text": TEXTS}).write_csv()


@pytest.fixture(scope="module")
def texts(tmp_path_factory):
    """A service with a model and a source of its own. Its second model cannot be had."""
    folder = tmp_path_factory.mktemp("texts")
    (folder / "sources").mkdir()
    pl.DataFrame({"text": TEXTS}).write_parquet(folder / "sources/tickets.parquet")
    models = f"{write_model(folder / 'model')},nobody/nothing"
    settings = {"sources": f"file://{folder}/sources", "max_predict_texts": len(TEXTS)}
    with Service(folder, embedding_models=models, **settings) as service:
        yield service


def rows(texts):
    return [{"text": text} for text in texts]


@pytest.mark.parametrize("embedding", [None, "tf-idf"])
def test_a_job_gives_what_fit_does_and_its_model_routes_texts(texts, embedding):
    client, used = texts.client, embedding or texts.settings.embedding_models[0]
    name, asked = f"m{len(used)}", {"embedding": embedding} if embedding else {}
    job = texts.run(data=rows(TEXTS), text_columns=["text"], k=3, model=name, **asked)
    result, fit = job["result"], kmeansd.fit(TEXTS, 3, embedding=used)
    assert job["options"]["embedding"] == used
    assert (result["labels"], result["topics"]) == (fit.labels.tolist(), fit.topics)
    assert len(result["columns"]) == len(result["centers"][0])
    assert client.get(job["links"]["profile"]).json() == fit.profile()
    labels = client.get(job["links"]["labels"], params={"details": True, "format": "csv"}).text
    topic, first = result["topics"][result["labels"][0]]["name"], str(result["labels"][0])
    assert next(csv.DictReader(io.StringIO(labels)))["name"] == topic

    exported = client.get(f"/v1/models/{name}/export").content
    assert not any(text.encode() in exported for text in TEXTS)
    assert client.post(f"/v1/models/{name}/versions", content=exported).status_code == 201
    for address in (job["links"]["self"], f"/v1/models/{name}"):
        assert client.post(f"{address}/predict", content=CSV).json()["labels"] == result["labels"]
    for given, shown in [("Mine", "Mine"), (None, topic)]:
        client.patch(f"/v1/models/{name}", json={"cluster_names": {first: given}})
        new = {"data": rows([TEXTS[0], OFF_TOPIC]), "details": True}
        details = client.post(f"/v1/models/{name}/predict", json=new).json()["details"]
        assert (details["name"][0], details["unusual"][1]) == (shown, True)


def test_a_source_of_prose_is_prepared_and_embedded(texts):
    job = texts.run(
        source=f"{texts.settings.sources[0].rstrip('/')}/tickets.parquet", k="auto", prepare="auto"
    )
    assert is_by_topic(job["result"]["labels"])
    assert (job["options"]["text_columns"], job["input"]["files"]) == (["text"], 1)


def test_a_second_job_on_a_dataset_takes_the_first_ones_vectors(texts):
    dataset = texts.client.post("/v1/datasets", content=CSV).json()
    key = f"kmeansd:dataset:{dataset['id']}"
    texts.run(dataset_id=dataset["id"], text_columns=["text"], k=2)
    size = texts.client.get(dataset["links"]["self"]).json()["size_bytes"]
    assert size - dataset["size_bytes"] == int(texts.redis.hget(key, "vector_bytes")) > 108 * 8 * 4
    texts.redis.hdel(key, "vector_bytes")  # A job that embedded the texts would set it again.
    job = texts.run(dataset_id=dataset["id"], text_columns=["text"], k=3)
    assert is_by_topic(job["result"]["labels"])
    assert texts.redis.hget(key, "vector_bytes") is None


def test_only_the_operators_models_can_be_named(texts, tmp_path):
    client, other = texts.client, write_model(tmp_path / "other")
    request = {"data": rows(TEXTS), "text_columns": ["text"], "k": 3}
    kmeansd.fit(TEXTS, 3, embedding=other).export(tmp_path / "model.json")
    for answer in (
        client.post("/v1/jobs", json=request | {"embedding": other}),
        client.post("/v1/models/x/versions", content=(tmp_path / "model.json").read_bytes()),
    ):
        assert (answer.status_code, "KMEANSD_EMBEDDING_MODELS" in answer.text) == (422, True)
    assert texts.run(**request, embedding="nobody/nothing")["error"]["code"] == (
        "embedding_unavailable"
    )


def test_predict_takes_a_stated_number_of_texts(texts):
    job = texts.run(data=rows(TEXTS), text_columns=["text"], k=3)
    answer = texts.client.post(job["links"]["predict"], json={"data": rows([*TEXTS, "more"])})
    assert (answer.status_code, "108" in answer.text) == (413, True)


@pytest.mark.parametrize("asked", [{"text_columns": ["text"]}, {"prepare": "auto"}])
def test_a_models_next_fit_of_texts_starts_afresh(texts, asked):
    name = next(iter(asked))
    request = {"data": rows(TEXTS), "k": 3, "model": name}
    texts.run(**request, **asked)
    result = texts.run(**request, **asked)["result"]
    assert (result["model"], "changes" in result) == (f"{name}@2", False)
    for follower in (request, request | asked | {"follows": name}):
        answer = texts.client.post("/v1/jobs", json=follower)
        assert answer.status_code == 422
        assert "follows" in answer.text and "text_columns" in answer.text


def test_no_text_columns_do_not_keep_a_fit_from_following(texts):
    request = {"data": [[0], [1], [8], [9]], "k": 2, "text_columns": [], "model": "numbers"}
    texts.run(**request)
    assert texts.run(**request)["result"]["changes"]["kept"] == 1
