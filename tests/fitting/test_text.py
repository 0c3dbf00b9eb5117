import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.metrics import silhouette_score

import kmeansd
from kmeansd.engine import Control, Data
from kmeansd.engine.job.choosing_k.topics import cosine_silhouette
from kmeansd.engine.scaling import to_unit_length
from kmeansd.prose import sentence_model
from tests.tickets import CLASSES, OFF_TOPIC, TEXTS, TOPICS, is_by_topic, write_model


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return write_model(tmp_path_factory.mktemp("model"))


@pytest.fixture(params=["tf-idf", "model"])
def embedding(request, model):
    return model if request.param == "model" else request.param


def codes(fit):
    return [each["code"] for each in fit.warnings]


def test_texts_get_named_topics_that_new_texts_are_routed_to(embedding):
    fit = kmeansd.fit(TEXTS, 3, embedding=embedding)
    assert is_by_topic(fit.labels)
    assert (fit.algorithm, fit.options["embedding"]) == ("spherical", embedding)
    assert sorted(sorted(t["keywords"]) for t in fit.topics) == sorted(map(sorted, TOPICS))
    assert fit.predict(TEXTS).tolist() == fit.labels.tolist()
    details = fit.details([TEXTS[0], OFF_TOPIC])
    assert details["name"][0] == fit.topics[fit.labels[0]]["name"]
    assert (details["unusual"][1], details["reasons"][1]) == (True, ["text"])
    again = kmeansd.fit(pd.DataFrame({"text": TEXTS}), **fit.options)
    assert again.labels.tolist() == fit.labels.tolist()


def test_the_profile_quotes_texts_and_a_model_keeps_none(embedding, tmp_path):
    texts = [None, *TEXTS]
    fit = kmeansd.fit(texts, 3, embedding=embedding)
    for number, cluster in enumerate(fit.profile()["clusters"]):
        assert cluster["keywords"] == fit.topics[number]["keywords"]
        assert [each["text"] for each in cluster["examples"]] == [
            texts[each["row"]] for each in cluster["examples"]
        ]
    assert pickle.loads(pickle.dumps(fit)).profile(texts) == fit.profile()
    fit.export(tmp_path / "model.json")
    stored = (tmp_path / "model.json").read_bytes() + pickle.dumps(fit)
    assert not any(text.encode() in stored for text in TEXTS)
    fit.save(tmp_path / "fit.npz")
    for name in ("model.json", "fit.npz"):
        loaded = kmeansd.load(tmp_path / name)
        assert (loaded.topics, loaded.predict(TEXTS).tolist()) == (fit.topics, [*fit.labels[1:]])
    for ending, options in {"sql": {"table": "t", "dialect": "sqlite"}, "onnx": {}}.items():
        with pytest.raises(ValueError, match="text_columns cannot be exported"):
            fit.export(tmp_path / f"model.{ending}", **options)


def test_k_auto_finds_the_topics(embedding, tmp_path):
    kmeansd.fit(TEXTS, "auto", embedding=embedding).export(tmp_path / "model.json")
    fit = kmeansd.load(tmp_path / "model.json")
    assert is_by_topic(fit.predict(TEXTS))
    assert fit.k_choice["by"] == "silhouette"
    assert b"<svg" in fit.plot(kind="candidates")


def test_the_silhouette_by_cosine_is_scikit_learns():
    rng = np.random.default_rng(0)
    rows, labels = to_unit_length(rng.random((60, 5))), np.append(rng.integers(3, size=59), 7)
    ours = cosine_silhouette(Data(rows).point_set(Control()), labels)
    assert ours == pytest.approx(silhouette_score(rows, labels, metric="cosine"))


def test_columns_are_joined_and_empty_texts_follow_missing(embedding):
    table = pl.DataFrame(
        {"subject": [*TEXTS, None, " "], "body": [None] * len(TEXTS) + TOPICS[0][:1] + [""]}
    )
    options = {"text_columns": ["subject", "body"], "embedding": embedding}
    fit = kmeansd.fit(table, 3, **options)
    assert (fit.labels[-2:].tolist(), codes(fit)) == ([fit.labels[0], -1], ["rows_dropped"])
    filled = kmeansd.fit(table, 3, missing="mean", **options)
    assert (filled.labels.min(), codes(filled)) == (0, ["cells_filled"])
    with pytest.raises(ValueError, match=r"Row 110.*is empty"):
        kmeansd.fit(table, 3, missing="error", **options)
    with pytest.warns(UserWarning, match="left out"):
        assert fit.predict(table[-1:]).tolist() == [-1]


@pytest.mark.parametrize("texts", [["same"] * 5, ["?", "!", "..."], ["one", "\ud800", "\0"]])
def test_texts_with_next_to_nothing_in_them(embedding, texts):
    fit = kmeansd.fit(texts, "auto", embedding=embedding)
    assert fit.predict(texts).tolist() == fit.labels.tolist()
    assert len({cluster["name"] for cluster in fit.profile()["clusters"]}) == fit.k


def test_cut_texts_are_counted(model):
    fit = kmeansd.fit([*TEXTS, "parcel " * 17, "parcel " * 17], 3, embedding=model)
    assert "2 of 110 texts were longer than the 16 tokens" in fit.warnings[0]["message"]


def test_with_no_hub_a_default_falls_back_and_a_named_model_fails(monkeypatch, model):
    monkeypatch.setenv("KMEANSD_EMBEDDING_MODELS", "nobody/nothing")
    fit = kmeansd.fit(TEXTS, 3)
    assert (fit.options["embedding"], codes(fit)) == ("tf-idf", ["embedding_fallback"])
    with pytest.raises(ValueError, match=r"'nobody/nothing' cannot be used. The hub cannot be"):
        kmeansd.fit(TEXTS, 3, embedding="nobody/nothing")
    monkeypatch.setenv("KMEANSD_EMBEDDING_MODELS", f"nobody/nothing, {model}")
    assert kmeansd.fit(TEXTS, 3).options["embedding"] == model


def test_a_fit_refuses_other_weights(tmp_path):
    fit = kmeansd.fit(TEXTS, 3, embedding=write_model(tmp_path / "model"))
    (tmp_path / "model").rename(tmp_path / "old")
    write_model(tmp_path / "model", seed=1)
    sentence_model._loaded.cache_clear()  # As a new process would be.
    with pytest.raises(ValueError, match="The fit used the weights"):
        fit.predict(TEXTS)


def test_prepare_auto_takes_prose_only_if_there_is_nothing_else(monkeypatch):
    monkeypatch.setenv("KMEANSD_EMBEDDING_MODELS", "tf-idf")
    table = pl.DataFrame({"id": range(len(TEXTS)), "note": TEXTS})
    fit = kmeansd.fit(table, 3, prepare="auto")
    assert (fit.options["text_columns"], fit.options["id_column"]) == (["note"], "id")
    table = table.with_columns(team=pl.Series(np.array(["a", "b", "c"])[CLASSES]))
    fit = kmeansd.fit(table, 3, prepare="auto")
    assert fit.topics is None
    assert "text_columns" in fit.warnings[0]["message"]
    with pytest.raises(ValueError, match="name 'note' in text_columns"):
        kmeansd.fit(table.drop("id"), 3)


@pytest.mark.parametrize(
    "options",
    [{"columns": ["text"]}, {"normalize": "z-score"}, {"fixed_centers": [[1.0]]}],
)
def test_what_does_not_go_with_texts_is_refused_by_name(options):
    with pytest.raises(ValueError, match=f"With text_columns.*Leave out {next(iter(options))}"):
        kmeansd.fit(TEXTS, 3, embedding="tf-idf", **options)


def test_texts_go_with_loads_weights_and_stability(embedding):
    ones = np.ones(len(TEXTS))
    fit = kmeansd.fit(TEXTS, 4, embedding=embedding, loads=ones, max_load=27, weights=ones)
    assert (fit.loads, len(fit.topics)) == (pytest.approx([27] * 4), 4)
    assert min(kmeansd.fit(TEXTS, 3, embedding=embedding, stability=True).stability) > 0.75
