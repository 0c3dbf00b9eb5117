"""Files as Spark, Hive, Dask, XGBoost, Weka and others write them."""

import io
import random
from contextlib import suppress

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmeansd.base.errors import InputError, Invalid, Unreadable
from kmeansd.sources.parquet import Parquet
from kmeansd.tables import ReadOptions
from tests.tables.support import LIMITS, codes, matrix_of, numbers, read, recipe_of, saved

ROWS = [[1, 2], [3, 4], [5, 6]]
TABLE = "n,a,b\nx,1,2\ny,3,4\nz,5,6\n"


def cells(content, position=0, **options):
    return read(content, **options).columns[position].spelled().to_list()


@pytest.mark.parametrize(
    "notes",
    [
        '\nSource: my own figures, 2026\n"Note: rounded, twice"\n',
        "Source: my own figures, 2026\n",
        "\nSource: Office, 2025, 12\n",
        "\nOffice of Figures, 2026\n",
        "\nFigures are rounded to the nearest 1,000\n",
        "\n© The Office, 2026\nLast updated: May 4, 2026\nNotes: see table 1, 2, 3, 4\n",
    ],
)
def test_notes_with_numbers_are_skipped(notes):
    assert (numbers(TABLE + notes), codes(read(TABLE + notes))) == (ROWS, ["lines_skipped"])


def test_a_short_last_row_is_no_note():
    with pytest.raises(Invalid, match="line 6"):
        read(TABLE + "\nNew York,7\n")


@pytest.mark.parametrize(
    "heading",
    [
        "n,a,b\n",
        '\ufeff"n","a","b"\r\n',
        "Sales\nn,a,b\n,kg,kg\n",
        "n,2001,2002\n",
        ",In,\nn,a,b\n",
    ],
)
@pytest.mark.parametrize("rows", [1, 150])
def test_joined_files_repeat_their_header(heading, rows):
    content = (heading + "x,1,2\ny,3,4\nz,5,6\n" * rows) * 3
    assert numbers(content) == ROWS * rows * 3
    assert any("repeated" in each["message"] for each in read(content).warnings)


def test_joined_tables_of_words_repeat_their_header_too():
    assert cells("colour,size\nred,S\nblue,M\n" * 2) == ["red", "blue"] * 2


def test_a_row_that_equals_a_header_of_data_is_kept():
    assert read("0,1\n0,1\n5,6\n", header=True).rows == 2
    assert read("yes,no\nyes,no\nno,no\n").rows == 2


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (r'"said \"hi\", left"', 'said "hi", left'),
        (r'"5\""', '5"'),
        (r'"[\"a\",\"b\\c\"]"', r'["a","b\c"]'),
        ('"two\nlines, \\"x\\""', 'two\nlines, "x"'),
        (r'"C:\temp\"', "C:\\temp\\"),
        (r'"a \""b\"", c"', r"a \"b\", c"),
    ],
)
@pytest.mark.parametrize("before", [1, 300])
def test_backslashes_escape_quotes_only_if_they_must(written, meant, before):
    content = "t,a\n" + "x\\\\y,1\n" * before + f"{written},2\nz,3\n"
    assert cells(content)[-3:] == ["x\\\\y", meant, "z"]


@pytest.mark.parametrize("repeats", [1, 150])
@pytest.mark.parametrize("options", [{}, {"delimiter": "\\x01"}])
def test_hive_text(repeats, options):
    content = "1.5\x01a, b\x012\n3\x01\\N\x01\\N\n4\x01c\x02d\x015\n" * repeats
    assert cells(content, 1, **options) == ["a, b", None, "c\x02d"] * repeats
    assert numbers(content, **options) == [[1.5, 2], [4, 5]] * repeats


@pytest.mark.parametrize("repeats", [1, 150])
def test_hive_does_not_quote(repeats):
    texts = ['"open', "plain", '"Hi" she said', '5" disk'] * repeats
    assert cells("".join(f"1\x01{text}\x012\n" for text in texts), 1) == texts


@pytest.mark.parametrize(
    "sentences",
    [
        ["Where is my card?", "I paid 5 times, twice by card", "It took 2 weeks; 3", "Help me"],
        ["Order 12 was late", "Order 7 was lost", "Order 9 was fine"],
    ],
)
@pytest.mark.parametrize("separator", [",", "\t"])
def test_numbers_in_sentences_do_not_make_spaces_the_delimiter(sentences, separator):
    frame = pl.DataFrame({"text": sentences, "label": "topic"})
    assert cells(saved(frame, "write_csv", separator=separator)) == sentences


def test_one_column_of_sentences():
    sentences = ["Where is my card?", "I paid it 5 times by card", "It took me 2 weeks", "Help me"]
    assert cells("\n".join(["text", *sentences, ""])) == sentences


@pytest.mark.parametrize(
    ("content", "labels", "weights"),
    [
        ("1:0.5 1:1 2:2\n0:2 1:3 2:4\n0 1:5 2:6\n", [1, 0, 0], [0.5, 2, 1]),
        ("-1:3 1:1 2:2\n+1:2 1:3 2:4\n-1:1 1:5 2:6\n", [-1, 1, -1], [3, 2, 1]),
        ("0:3 qid:1 1:1 2:2\n0:2 qid:1 1:3 2:4\n0:1 qid:2 1:5 2:6\n", [0, 0, 0], [3, 2, 1]),
    ],
)
def test_labels_with_weights(content, labels, weights):
    assert matrix_of(content).points.toarray().tolist() == ROWS
    assert matrix_of(content, weight_column="weight").weights.tolist() == weights
    assert read(content).columns[0].numbers.tolist() == labels
    # These lines alone would pass for cells.
    new = read("0:9 1:7 2:8\n", reader=recipe_of(content).rows_in_file)
    assert new.points.toarray().tolist() == [[7, 8]]


def test_a_label_that_repeats_the_first_index_is_no_cell():
    assert matrix_of("1:0.5 1:3\n0:2 2:4\n").points.toarray().tolist() == [[3, 0], [0, 4]]


@pytest.mark.parametrize("content", ["1:1 2:2\n1:3 2:4\n1:5 2:6\n", "2:2 1:1\n1:3 2:4\n2:6 1:5\n"])
def test_lines_without_labels_keep_their_first_cell(content):
    assert matrix_of(content).points.toarray().tolist() == ROWS


def test_a_line_of_counts():
    rows = "0 0:1 1:2\n0,1 0:3 1:4\n 0:5 1:6\n"
    for counts in ("3 2 2\n", "3 2\r\n"):
        assert matrix_of(counts + rows).points.toarray().tolist() == ROWS
    with pytest.raises(Unreadable, match="promises 4 rows"):
        read("4 2 2\n" + rows)


@pytest.mark.parametrize(
    "banner",
    ["%MatrixMarket matrix coordinate real", "%%MatrixMarket matrix coordinate unsigned-integer"],
)
def test_matrix_market_banners(banner):
    matrix = matrix_of(f"{banner} general\n2 3 2\n1 1 4\n2 3 5\n").points
    assert matrix.toarray().tolist() == [[4, 0, 0], [0, 0, 5]]


@pytest.mark.parametrize(
    "rows", ["1,2,{0.5}\n3,4 {2} % c\n5,6\n", "{0 1,1 2}, {0.5}\n{0 3,1 4},{2}\n5,6\n"]
)
@pytest.mark.parametrize("few_cells", [1, 100])
def test_arff_weights(rows, few_cells, monkeypatch):
    monkeypatch.setattr("kmeansd.tables.formats.arff._FEW_CELLS", few_cells)
    content = "@relation r\n@attribute a real\n@attribute b real\n@data\n" + rows
    for prepare in ("none", "auto"):
        assert matrix_of(content, prepare=prepare).columns == ["a", "b"]
    assert matrix_of(content, weight_column="weight").weights.tolist() == [0.5, 2, 1]


def test_words_for_missing_vectors():
    matrix = matrix_of('id,v\na,"[1, 2, 3]"\nb,NULL\nc,"[1, None, 3]"\nd,"[4, 5, 6]"\n')
    assert (matrix.points.tolist(), matrix.kept.tolist()) == ([[1, 2, 3], [4, 5, 6]], [0, 3])


def arrow_bytes(table, form):
    file = io.BytesIO()
    if form in ("parquet", "source"):
        pq.write_table(table, file)
    else:
        with getattr(pa.ipc, f"new_{form}")(file, table.schema) as writer:
            writer.write_table(table)
    return file.getvalue()


def read_as(content, form):
    if form != "source":
        return read(content)
    reader, file = Parquet(ReadOptions(), LIMITS), io.BytesIO(content)
    return reader.read(file, reader.head(file, 1000), None).table


PLAIN = {"a": [1, 3, 5], "b": [2, 4, 6]}
TIMES = pa.array([0, 1, 2], pa.timestamp("s", "+05:30"))
VECTORS = [[1.0, 2.0], None, [3.0, 4.0], [5.0, 6.0]]
ARROW = {
    "Dask's index": {**PLAIN, "__null_dask_index__": [0, 1, 0]},
    "an offset": {**PLAIN, "at": TIMES},
    "a nested offset": {**PLAIN, "s": pa.StructArray.from_arrays([TIMES], ["at"])},
    "tensors": {"v": pa.FixedShapeTensorArray.from_numpy_ndarray(np.reshape(ROWS, (3, 2, 1)))},
    "a null vector": {"v": pa.array(VECTORS, pa.list_(pa.float32(), 2))},
    "an empty vector": {"v": [each or [] for each in VECTORS]},
}
FORMS = ["parquet", "file", "stream", "source"]


@pytest.mark.parametrize("columns", ARROW.values(), ids=ARROW)
@pytest.mark.parametrize("form", FORMS)
def test_arrow_types(columns, form, unisolated):
    table = read_as(arrow_bytes(pa.table(columns), form), form)
    assert matrix_of(table).points.tolist() == ROWS


def test_a_time_at_an_offset_stays_the_same_moment(unisolated):
    assert cells(arrow_bytes(pa.table({"at": TIMES}), "file"))[0].startswith("1970-01-01 00:00:00")


@pytest.mark.slow
def test_damaged_arrow_types_raise_only_input_errors():
    rng = random.Random(27)
    table = pa.table(ARROW["a nested offset"] | ARROW["tensors"])
    for form in ["source"] * 100 + FORMS:
        content = bytearray(arrow_bytes(table, form))
        content[rng.randrange(8, len(content))] = rng.randrange(256)
        with suppress(InputError):
            assert read_as(bytes(content), form).rows <= 3
