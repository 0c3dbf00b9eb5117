"""Exported SQL and ONNX give the labels that `predict` gives."""

import re
from dataclasses import fields, replace
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import sqlglot

from kmeansd.base.attributes import Attributes
from kmeansd.base.errors import Invalid
from kmeansd.engine import Codebook
from kmeansd.pipeline.recipe import Recipe
from tests.exports.runners import exported
from tests.exports.tables import assert_labels_as_predict, fit, predicted, shops
from tests.shared_data import shared_path

NUMBERS = {"columns": ["sales", "staff", "constant", "open"]}
CATEGORIES = {"category_columns": ["color", "floor", "owned"]}
GEO = {"geo_columns": ["lat", "lon"]}
ALL = {**NUMBERS, **CATEGORIES, **GEO, "normalize": "z-score"}
SCALES = {
    "log_columns": ["profit"],
    "ordinal_columns": {"size": ["Small", "none", "large", "énorme"]},
    "date_columns": ["opened"],
}
MODELS = {
    "scales": {**ALL, **SCALES, "empty_as_value": ["color", "floor"]},
    "scales, filled": {**SCALES, "columns": ["staff"], "normalize": "min-max", "missing": "mean"},
    "ranks alone": {"k": 3, "columns": ["size"], "ordinal_columns": SCALES["ordinal_columns"]},
    "unscaled": NUMBERS,
    "min-max": {**NUMBERS, "normalize": "min-max", "missing": "mean"},
    "manhattan": {**NUMBERS, "normalize": "z-score", "algorithm": "k-medians"},
    "cosine": {**NUMBERS, "normalize": "z-score", "algorithm": "spherical"},
    "tf-idf": {"columns": ["staff", "floor", "open"], "normalize": "tf-idf"},
    "kilometres": {**GEO, "columns": ["sales"]},
    "all": ALL,
    "all, filled": {**ALL, "missing": "mean", "category_weight": 3},
    "all, manhattan": {**ALL, "algorithm": "k-medians", "category_weight": 3},
    "all, mismatches": {**ALL, "algorithm": "k-prototypes", "missing": "mean"},
    "sentinels": {**ALL, "empty_values": [5, 2, "RED"], "missing": "mean"},
}
MIXED = ["adult", "credit-approval", "german-credit", "heart-cleveland", "mushroom", "nursery"]
MIXED += ["soybean-small", "votes", "zoo"]


@cache
def model(name):
    return fit(shops(0, empty=0.02), **MODELS[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_each_kind_of_model_labels_new_rows_as_predict_does(runner, name):
    unseen = [pl.col("color").replace("green", "blue"), pl.col("floor").replace(0, 9)]
    frame = pl.concat([shops(1, empty=0.03), shops(2, 100).with_columns(unseen)])
    frame = frame.with_columns(
        pl.when(pl.col("staff") == 3).then(np.nan).otherwise("sales").alias("sales")
    )
    np.testing.assert_array_equal(runner.labels(model(name), frame), predicted(model(name), frame))


@cache
def mixed(name, algorithm):
    types = pl.read_csv(shared_path("mixed/columns.csv")).filter(dataset=name)
    frame = pl.read_csv(
        shared_path(f"mixed/{name}.csv.gz"), null_values="?", infer_schema_length=None
    )
    frame = frame.drop("label").sample(min(len(frame), 1000), seed=0, shuffle=True)
    categories = types.filter(type="categorical")["column"]
    options = {"normalize": "z-score", "missing": "mean", "algorithm": algorithm}
    return fit(frame[::2], 4, category_columns=categories, **options), frame


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["lloyd", "k-prototypes"])
@pytest.mark.parametrize("name", MIXED)
def test_the_mixed_tables_get_predicts_labels(runner, name, algorithm):
    fitted, frame = mixed(name, algorithm)
    assert_labels_as_predict(runner.labels(fitted, frame), fitted, frame)


@pytest.mark.parametrize("dialect", ["bigquery", "snowflake", "spark"])
@pytest.mark.parametrize("name", ["cosine", "scales", "sentinels"])
def test_the_other_dialects_parse_as_one_select(name, dialect):
    text = exported(model(name), "sql", dialect=dialect, table="my-project.shop.orders").decode()
    (query,) = sqlglot.parse(text, read=dialect)
    assert query.named_selects == ["*", "cluster"]
    (table,) = query.find_all(sqlglot.exp.Table)
    assert [part.name for part in table.parts] == ["my-project", "shop", "orders"]


def test_a_tie_in_mismatches_goes_to_the_first_center(runner):
    frame = shops(0).select("color", "floor", "owned")
    fitted = fit(frame, algorithm="k-prototypes", category_weight=0.3, **CATEGORIES)
    np.testing.assert_array_equal(runner.labels(fitted, frame), fitted.labels)


def test_a_rare_or_unseen_value_counts_as_the_pooled_one(runner, monkeypatch):
    monkeypatch.setattr("kmeansd.tables.columns.categories.MOST_KEPT", 2)
    frame = pl.DataFrame({"tag": ["a"] * 9 + ["b"] * 8 + list("cdefg")})
    fitted = fit(frame, 3, category_columns=["tag"])
    a, b, pooled = fitted.labels[[0, 9, -1]]
    assert len({a, b, pooled}) == 3
    new = pl.DataFrame({"tag": ["a", "b", "c", "never seen", "", None]})
    assert runner.labels(fitted, new).tolist() == [a, b, pooled, pooled, -1, -1]


@pytest.mark.parametrize(
    ("fitted_as", "met_as"),
    [
        (["01", "02", "10"], [1, 2, 10]),
        ([1, 2, 10], [1.0, 2.0, 10.0]),
        ([True, False], ["TRUE", "False"]),
        (["True", "False"], [True, False]),
        (["café", "thé", "a"], ["cafe\u0301", "the\u0301", "a"]),
    ],
)
def test_a_value_is_known_in_another_spelling(runner, fitted_as, met_as):
    fitted = fit(pl.DataFrame({"c": fitted_as}), len(fitted_as), category_columns=["c"])
    assert runner.labels(fitted, pl.DataFrame({"c": met_as})).tolist() == fitted.labels.tolist()


@pytest.mark.parametrize("words", [["t", "f"], ["No", "Yes"]])
def test_sql_knows_words_that_the_database_loaded_as_booleans(database, words):
    fitted = fit(pl.DataFrame({"c": words}), 2, category_columns=["c"])
    loaded = pl.DataFrame({"c": [word in ("t", "Yes") for word in words]})
    assert database.labels(fitted, loaded).tolist() == fitted.labels.tolist()


def test_sql_trims_text_and_reads_the_numbers_in_it(database):
    frame = pl.DataFrame({"c": ["2134", "7", "x"], "n": ["1", "2", "3"]})
    fitted = fit(
        frame, 3, category_columns=["c"], columns=["n"], category_weight=99, missing="mean"
    )
    new = pl.DataFrame({"c": ["02134", "7.00", "\tx \r\n", "x"], "n": [" 1e0", "n/a", "", "3"]})
    assert database.labels(fitted, new).tolist() == fitted.labels[[0, 1, 2, 2]].tolist()
    assert database.labels(fitted, new.with_columns(n=pl.lit("many"))).tolist() == [-1] * 4


def test_sqlite_does_not_take_text_among_numbers_for_zero(sqlite):
    fitted = fit(pl.DataFrame({"n": [0, 10, 10, None]}), 2, missing="mean")
    new = pl.DataFrame({"n": ["0", "10", "", "many"]})
    assert sqlite.labels(fitted, new).tolist() == [0, 1, 1, -1]


def test_a_word_with_no_rank_has_no_label_and_an_empty_one_is_filled(runner):
    frame = pl.DataFrame({"r": ["1", "2", "2", "2", "many", "many"]})
    fitted = fit(frame, 3, ordinal_columns={"r": ["1", "2", "many"]}, missing="mean")
    new = pl.DataFrame({"r": ["1.0", "MANY", "n/a", None, "few"]})
    assert runner.labels(fitted, new).tolist() == [0, 2, 1, 1, -1]


def test_an_empty_value_that_the_fit_never_met_counts_as_unseen(runner):
    frame = pl.DataFrame({"c": ["a", "a", "b", "c"], "n": [0, 0, 9, 9]})
    fitted = fit(frame, 2, category_columns=["c"], empty_as_value=["c"])
    new = pl.DataFrame({"c": [None, ""], "n": [0, 9]})
    assert runner.labels(fitted, new).tolist() == [0, 1]


MOMENTS = pl.Series(["2021-03-04", "2022-03-14", "2023-11-05", "2024-12-25"]).str.to_datetime()
DATES = {
    "timestamps": MOMENTS,
    "seconds": MOMENTS.dt.epoch("s"),
    "milliseconds": MOMENTS.dt.epoch("ms"),
    "spreadsheet": MOMENTS.dt.epoch("d").cast(pl.Int64) + 25_569,
    "years": MOMENTS.dt.year().cast(pl.Float64),
    "yyyymm": MOMENTS.dt.strftime("%Y%m").cast(pl.Int64),
    "yyyymmdd": MOMENTS.dt.strftime("%Y%m%d").cast(pl.Int64),
    **{form: MOMENTS.dt.strftime(form) for form in ["%FT%TZ", "%-m/%-d/%Y", "%d.%m.%Y %H:%M"]},
}


@pytest.mark.slow
@pytest.mark.parametrize("form", DATES)
def test_sql_reads_dates_as_they_were_written_and_as_typed_dates(database, form):
    written = DATES[form].to_frame("d")
    period = {"years": "1y", "yyyymm": "1mo"}.get(form, "1d")
    typed = MOMENTS.dt.truncate(period).dt.date().to_frame("d")
    # With a center on the day before and the day after each, only the right day gets its label.
    centers = np.add.outer(typed["d"].dt.epoch("d").to_numpy(), [-1, 0, 1]).reshape(-1, 1)
    fitted = fit(written, 4, date_columns=["d"])
    codebook = replace(fitted._model.codebook, centers=centers.astype(float))
    fitted = replace(fitted, _model=replace(fitted._model, codebook=codebook))
    for frame in (written, typed):
        assert database.labels(fitted, frame).tolist() == [1, 4, 7, 10]
    assert database.labels(fitted, pl.DataFrame({"d": ["now", None]})).tolist() == [-1, -1]


@pytest.mark.parametrize("form", ["%-d %B %Y", "%d/%m/%Y", "%m/%d/%Y"])
def test_sql_says_which_spellings_of_a_date_it_reads(database, form):
    fitted = fit(MOMENTS.dt.strftime(form).to_frame("d"), 4, date_columns=["d"])
    note, _ = exported(fitted, "sql", dialect=database.dialect).decode().split("*/")
    days = re.findall(r"[\d/-]{9,}", note)
    assert len(days) == 1 + ("/" in form)
    cells = [f"{day} {time}" for day in days for time in ["", *re.findall(r"\d+:[\d:]+", note)]]
    assert set(database.labels(fitted, pl.DataFrame({"d": cells}))) == {3}
    assert "14 March 2025" in note
    assert database.labels(fitted, pl.DataFrame({"d": ["14 March 2025"]})).tolist() == [-1]


def test_times_are_in_utc_whatever_the_sessions_zone(database):
    hours = pl.DataFrame({"d": [f"2025-03-04 {hour:02}:00:00" for hour in range(24)]})
    fitted = fit(hours, 24, date_columns=["d"])
    new = pl.DataFrame({"d": ["2025-03-04 10:00:00", "2025-03-04T10:00:00+02:00", "2025-03-04"]})
    assert database.labels(fitted, new).tolist() == [10, 8, 0]


@pytest.mark.parametrize("missing", ["drop", "mean"])
def test_the_cells_that_prepare_auto_takes_for_empty_are_so(runner, missing):
    frame = shops(0, 100).select(pl.col("staff").cast(pl.String), "lat", "lon", "color")
    frame[0, "staff"] = "NA"  # That makes it an empty color too.
    options = {"columns": ["staff"], "category_columns": ["color"], "empty_as_value": [], **GEO}
    fitted = fit(frame, prepare="auto", missing=missing, category_weight=5, **options)
    assert fitted._model.recipe.empty_words == ["NA"]
    new = frame[1:].with_columns(
        pl.when(pl.int_range(pl.len()) % period > 0).then(name).otherwise(0).alias(name)
        for name, period in [("lat", 2), ("lon", 3)]
    )
    np.testing.assert_array_equal(runner.labels(fitted, new), predicted(fitted, new))


def test_amounts_go_into_onnx_as_numbers_and_sql_refuses_them(onnx):
    fitted = fit(pl.DataFrame({"price": ["€1.2M", "€900K", "€3K"]}), 3, columns=["price"])
    assert onnx.labels(fitted, pl.DataFrame({"price": [1.2e6, 9e5, 3e3]})).tolist() == [2, 1, 0]
    with pytest.raises(Invalid, match="'price' was read from text with units"):
        exported(fitted, "sql")


def test_a_row_that_predict_refuses_has_no_label(runner):
    frame = shops(1, 4).with_columns(
        sales=pl.Series([1, np.inf, 1, 1], dtype=pl.Float64),
        lat=pl.Series([0.0, 0, 91, 0]),
        lon=pl.Series([0.0, 0, 0, -361]),
    )
    assert (runner.labels(model("all, filled"), frame) == -1).tolist() == [False, True, True, True]


@pytest.mark.parametrize("options", [{"algorithm": "spherical"}, {"normalize": "tf-idf"}])
def test_a_row_of_zeros_has_a_label_unless_it_needs_a_direction(runner, options):
    fitted = fit(np.array([[9.0, 0], [0, 1], [1, 1]]), 2, **options)
    expected = -1 if "algorithm" in options else fitted.predict([[0, 0]])[0]
    assert runner.labels(fitted, pl.DataFrame({"x1": [0.0], "x2": [0.0]})).tolist() == [expected]


def test_a_frame_of_numbers_may_have_booleans(runner):
    fitted = fit(shops(0).select("staff", "open"), normalize="z-score")
    frame = shops(1).select("staff", "open")
    assert_labels_as_predict(runner.labels(fitted, frame), fitted, frame)


def test_sql_keeps_small_differences_between_large_numbers(database):
    frame = pl.DataFrame({"t": 1e15 + np.array([0, 0.25, 2, 2.25])})
    assert database.labels(fit(frame, 2), frame).tolist() == [0, 0, 1, 1]


@pytest.mark.slow
@pytest.mark.parametrize(("k", "columns"), [(1, 1), (1000, 1), (2, 1000)])
def test_the_fewest_and_the_most_clusters_and_columns_run(runner, k, columns):
    if runner.dialect == "duckdb":  # It has no limit on columns, and is slow to plan so many.
        k, columns = min(k, 101), min(columns, 101)
    points = np.random.default_rng(0).permutation(max(k, 9) * columns).reshape(-1, columns)
    fitted = fit(points, k, initial_centers=points[:k], init=None)
    frame = pl.DataFrame(points[:20], [f"x{j + 1}" for j in range(columns)], orient="row")
    np.testing.assert_array_equal(runner.labels(fitted, frame), fitted.labels[:20])


def test_the_docs_example_takes_the_estimator_to_onnx(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/export.md").read_text()
    (example,) = re.findall(r"(?s)```python\n(.*?)```", page)
    monkeypatch.chdir(tmp_path)
    exec(example, names := {})
    assert set(names["labels"]) == {0, 1, 2, 3}


def test_the_exports_know_all_that_a_model_holds():
    """If a new field changes labels, `kmeansd/exports/` must render it or refuse it by name."""
    assert {each.name for each in (*fields(Recipe), *fields(Codebook), *fields(Attributes))} == {
        *("numbers", "geo", "categories", "category_weight", "logs", "notations", "empty_as_value"),
        *("layout", "missing", "fill", "converted", "attributes", "roles", "reading", "of_numbers"),
        *("empty_words", "null_island", "embedding", "centers", "metric", "scaling", "dtype"),
    }
