import json

import pytest

from kmeansd.base.errors import Invalid, TooLarge, Unreadable
from kmeansd.tables import parse_json_request, table_from_json
from tests.tables.support import LIMITS, codes, matrix_of, read


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("[[1, 2.5], [3, 4]]", ["x1", "x2"]),
        ('[{"a": 1, "b": 2.5}, {"b": 4, "a": 3}]', ["a", "b"]),
        ('{"a": 1, "b": 2.5}\r\n\r\n{"a": 3, "b": 4}\r\n', ["a", "b"]),
        ("[1, 2.5]\n[3, 4]", ["x1", "x2"]),
        ('{"columns": ["a", "b"], "index": [0, 1], "data": [[1, 2.5], [3, 4]]}', ["a", "b"]),
        ('{"a": {"0": 1, "7": 3}, "b": {"7": 4, "0": 2.5}}', ["a", "b"]),
        ('{"0": {"a": 1, "b": 2.5}, "7": {"a": 3, "b": 4}}', ["a", "b"]),
        ('{"count": 2, "results": [{"a": 1, "b": 2.5}, {"a": 3, "b": 4}]}', ["a", "b"]),
        ('{"a": [1, 3], "b": [2.5, 4]}', ["a", "b"]),
        ('[{"a": 1, "b": 2.5}, {"a": NaN, "b": 0}, {"a": 3, "b": 4}]', ["a", "b"]),
        ("\n[\n [1, 2.5],\n [3, 4]\n]".encode("utf-16"), ["x1", "x2"]),
    ],
)
def test_json_files(content, names):
    matrix = matrix_of(content)
    assert (matrix.columns, matrix.points.tolist()) == (names, [[1, 2.5], [3, 4]])


def test_a_flat_list_of_integers_is_one_column_of_floats():
    points = matrix_of([0, 1, 10, 11]).points
    assert (points.dtype, points.tolist()) == ("float64", [[0], [1], [10], [11]])


def test_null_and_an_absent_key_are_empty_cells():
    assert matrix_of([[1, None], [2, 3]]).kept.tolist() == [1]
    assert matrix_of([{"a": 1}, {"a": 2, "b": 3}]).kept.tolist() == [1]


@pytest.mark.parametrize(
    ("data", "message", "pointer"),
    [
        ([[1, 2], [3], [4, 5, 6]], "Row 2 has 1 value, but row 1 has 2", "/data/1"),
        ([[1, 2], 3], "Row 2 is a single value", "/data/1"),
        ([{"a": 1}, [1]], "Row 2 is an array", "/data/1"),
        ([[1, 2], [3, True]], "Row 2, column 'x2': true is not a number", "/data/1/1"),
        ([[1, 2], ["3", 4]], "Row 2, column 'x1': '3' is a string", "/data/1/0"),
        ([[1, 2], [3, [4]]], "an array is not a number", "/data/1/1"),
        ([1, False], "false is not a number", "/data/1"),
        ([{"a/b": 1}, {"a/b": "x"}], "'x' is a string", "/data/1/a~1b"),
        ([{"a": 1, "b": "1.5"}, {"a": 2, "b": "2"}], "'1.5' is a string", "/data/0/b"),
        ([["a", "b"], [1, 2]], "rows as objects", "/data/0/0"),
        ([["1", "2"]], "no column of numbers", "/data/0/1"),
        ([[True], [False]], "no column of numbers", "/data/0/0"),
        ([[None]], "no column of numbers", "/data"),
        ([[]], "no values", "/data"),
        ([{}], "no values", "/data"),
        ([], "no rows", "/data"),
    ],
)
def test_nothing_is_coerced(data, message, pointer):
    with pytest.raises(Invalid, match=message) as caught:
        matrix_of(data)
    assert caught.value.pointer == pointer


def test_columns_of_strings_and_booleans_are_left_out_with_a_warning():
    matrix = matrix_of(
        [{"zip": "02134", "x": 1, "ok": True}, {"zip": "10001", "x": 2, "ok": False}]
    )
    assert (matrix.columns, codes(matrix)) == (["x"], ["columns_left_out"])


def test_an_id_too_long_for_a_float_is_kept_exactly():
    assert matrix_of([[2**53 + 1, 0], [7, 1]], id_column=0).ids == [str(2**53 + 1), "7"]


@pytest.mark.parametrize("value", ["Infinity", "-Infinity", "1e999", "NaN", "9" * 5000])
def test_a_request_with_a_non_finite_number_names_the_cell(value):
    with pytest.raises(Invalid, match="Row 2, column 'x1'") as caught:
        parse_json_request(f'{{"k": 1, "data": [[1, 2], [{value}, 4]]}}'.encode())
    assert caught.value.pointer == "/data/1/0"


def test_a_syntax_error_names_its_line():
    with pytest.raises(Unreadable, match="line 2, column"):
        parse_json_request(b'{"k": 1,\n"data": [1,]}')
    with pytest.raises(Unreadable, match="line 3, column"):
        read('{"a": 1}\n{"a": 2}\n{"a": }\n')


@pytest.mark.parametrize("body", [b"[" * 33 + b"]" * 33, b'{"a":[' * 1_000_000])
def test_deep_nesting_is_refused(body):
    for parse in (parse_json_request, read):
        with pytest.raises(Unreadable, match="nested"):
            parse(body)


def test_brackets_inside_strings_are_not_nesting():
    document = {"a": ["\\", '"' + "[" * 2_000_000, "", "{" * 50], "b": [[1]] * 50}
    assert parse_json_request(json.dumps(document).encode("utf-8-sig")) == document


def test_sparse_records_cannot_expand_past_the_limit():
    with pytest.raises(TooLarge):
        table_from_json([{str(i % 500): 1} for i in range(5000)], LIMITS)


@pytest.mark.parametrize("text", [rb'"\ud800"', b'"\xff"'])
def test_invalid_unicode_behind_a_nan_is_unreadable(text):
    with pytest.raises(Unreadable):
        parse_json_request(b"[NaN, %s]" % text)


def test_a_huge_integer_behind_a_nan_is_a_float():
    assert matrix_of("[NaN, 99999999999999999999]").points.tolist() == [[1e20]]


@pytest.mark.parametrize("content", ['{"a": {"p": 1, "q": 2}}', '{"0": {"0": 1, "1": 2}}'])
def test_objects_of_objects_are_not_transposed_on_a_guess(content):
    with pytest.raises(Invalid, match="orient='records'"):
        read(content)


def test_the_index_of_a_pandas_table_is_not_clustered():
    rows = [{"index": 0, "a": 5}, {"index": 1, "a": 7}]
    assert matrix_of(json.dumps({"schema": {"primaryKey": ["index"]}, "data": rows})).columns == [
        "a"
    ]


@pytest.mark.parametrize("first", [2**64, -(2**63) - 2, 10**30])
def test_ids_past_64_bits_keep_their_digits(first):
    ids = [first, first + 1, 3]
    records = [{"id": number, "x": 0.000123456789012345678} for number in ids]
    request = parse_json_request(json.dumps({"data": [[number, 1] for number in ids]}).encode())
    for source in (json.dumps(records), "\n".join(map(json.dumps, records)), request["data"]):
        assert matrix_of(source, id_column=0).ids == list(map(str, ids))


def test_json_in_a_legacy_encoding():
    rows = '[{"身長の測定値": 1, "体重の予定表": 2}]'
    assert matrix_of(rows.encode("cp932")).columns == ["身長の測定値", "体重の予定表"]
    with pytest.raises(Unreadable, match="not UTF-8; it may be cp932"):
        parse_json_request(f'{{"data": {rows}}}'.encode("cp932"))
