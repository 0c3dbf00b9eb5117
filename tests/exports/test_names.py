"""Names and values stay text in an export, and what a format cannot hold is refused by name."""

import sys

import numpy as np
import polars as pl
import pytest
import sqlglot

from kmeansd.base.errors import Invalid
from kmeansd.exports.sql.dialects import DIALECTS
from kmeansd.options import declared
from kmeansd.options.export import ExportOptions
from tests.exports.runners import exported
from tests.exports.tables import fit

AWKWARD = [
    *("O'Brien", 'a "b"', "back\\", "\\'", "`tick`", "a; b -- c", "/* c", "%s ? :x $1 {y}"),
    *("select", "x", "t", "step", "a.b", "größe 日本 🙂", "_Sum0"),
]
LINES = [["two\nlines", "three\r\n  more\nlines"], ["__SQLGLOT__LB__", "b"]]


def of_words(words):
    """Returns a fit in which each word names a column, and is a value with a cluster of its own."""
    frame = pl.DataFrame({" ".join(word.split()): words for word in words})
    return fit(frame, len(words), category_columns=frame.columns), frame


def refusal(fitted, format, **options):
    with pytest.raises(Invalid) as caught:
        exported(fitted, format, **options)
    return caught.value.pointer, caught.value.detail


@pytest.mark.slow
@pytest.mark.parametrize("words", [AWKWARD, *LINES])
def test_names_and_values_stay_text(runner, words):
    fitted, frame = of_words(words)
    options = {"table": 'it\'s "ours"; --', "column_prefix": "a \"'"} if runner.dialect else {}
    assert runner.labels(fitted, frame, **options).tolist() == fitted.labels.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("dialect", ["bigquery", "snowflake", "spark"])
@pytest.mark.parametrize("words", [AWKWARD, *LINES])
def test_names_and_values_parse_back_in_the_other_dialects(dialect, words):
    fitted, frame = of_words(words)
    (query,) = sqlglot.parse(exported(fitted, "sql", dialect=dialect).decode(), read=dialect)
    paths = [[part.name for part in each.parts] for each in query.find_all(sqlglot.exp.Column)]
    # To BigQuery, a dot in quotes leads to a field.
    assert {".".join(path[1:]) for path in paths if path[0] == "t"} == set(frame.columns)
    assert {each.name for each in query.find_all(sqlglot.exp.Literal)} >= set(words)


@pytest.mark.parametrize(
    ("table", "written"),
    [("shop.orders", '"shop"."orders"'), ('a."v1.2 ""b""".c', '"a"."v1.2 ""b"""."c"')],
)
def test_a_table_may_have_a_schema(table, written):
    assert f"FROM {written} AS t" in exported(fit([[0], [1]], 2), "sql", table=table).decode()


@pytest.mark.parametrize("table", ["a..b", ".a", "a.", "a.b.c.d", "a\0", ""])
def test_a_table_that_is_no_name_is_refused(table):
    assert refusal(fit([[0], [1]], 2), "sql", table=table)[0] == "/table"


@pytest.mark.parametrize("options", [{}, {"id_column": "Cluster"}])
def test_a_clash_is_refused_until_a_prefix_parts_the_names(duckdb, options):
    frame = pl.DataFrame({"Cluster": [0, 1], "n": [0, 1]})
    fitted = fit(frame, 2, **options)
    pointer, detail = refusal(fitted, "sql")
    assert pointer == "/column_prefix"
    assert "'Cluster' clashes" in detail
    assert duckdb.labels(fitted, frame, column_prefix="k_").tolist() == [0, 1]


@pytest.mark.parametrize(
    ("words", "format", "options", "named"),
    [
        (["a", "A"], "sql", {}, "'a' differs from another only in case"),
        (["a", "b\0c"], "sql", {}, r"'b\x00c'"),
        (["a", "${b}"], "sql", {"dialect": "spark"}, "'${b}'"),
        (["a", "_km_x0"], "sql", {}, "'_km_x0'"),
        (["a", "label"], "onnx", {}, "'label'"),
    ],
)
def test_a_name_that_a_format_cannot_hold_is_refused(words, format, options, named):
    assert named in refusal(of_words(words)[0], format, **options)[1]


def test_a_category_may_be_named_x_only_if_there_are_no_numbers(onnx):
    fitted, frame = of_words(["X", "b"])
    assert onnx.labels(fitted, frame).tolist() == fitted.labels.tolist()
    fitted = fit(frame.with_columns(n=1), 2, category_columns=["X"], columns=["n"])
    assert "column 'X'" in refusal(fitted, "onnx")[1]


@pytest.mark.parametrize(
    ("k", "columns", "named"),
    [(2, 1001, "1,001 columns"), (1001, 1, "1,001 clusters"), (26, 1000, "26,000 terms")],
)
def test_a_model_too_large_for_sql_is_refused(k, columns, named):
    points = np.arange(k * columns).reshape(k, columns)
    assert named in refusal(fit(points, k, initial_centers=points, init=None), "sql")[1]


def test_a_query_that_is_too_long_is_refused():
    frame = pl.DataFrame({"c": ["a" * 600_000, "b" * 600_000]})
    assert "limit is 1,000,000" in refusal(fit(frame, 2, category_columns=["c"]), "sql")[1]


def test_a_model_too_large_for_onnx_is_refused(monkeypatch):
    monkeypatch.setattr("kmeansd.exports.onnx_graph.MOST_NUMBERS", 3)
    assert "4 numbers, and the limit is 3" in refusal(fit(np.eye(2), 2), "onnx")[1]


def test_onnx_without_its_extra_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "kmeansd.exports.onnx_graph", raising=False)
    monkeypatch.setitem(sys.modules, "onnx", None)
    assert "kmeansd[onnx]" in refusal(fit(np.eye(2), 2), "onnx")[1]


def test_the_option_offers_every_dialect():
    assert declared(ExportOptions)["dialect"].kind.choices == tuple(DIALECTS)
