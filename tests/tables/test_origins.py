"""Rows can be traced to their lines, and blank rows can keep their places."""

import random

import numpy as np
import pytest

from kmeansd.base.errors import Invalid, TooLarge
from kmeansd.base.origins import Origins
from kmeansd.tables import ReadOptions, TableLimits, arranged, table_from_bytes, table_to_bytes
from tests.tables.support import LIMITS, codes, matrix_of, read, recipe_of, workbook

LINES = {
    "plain": ("a,b\n1,2\n3,4\n", [2, 3]),
    "no header": ("\n1 2\n3 4\n", [2, 3]),
    "titles and notes": ("Sales\n\na,b\nkg,kg\n1,2\n\n3,4\n\nMade up\n", [5, 7]),
    "a quoted line break": ('t,a\n"x\ny",1\nz,2\n"\n\nw",3\nv,4\n', [2, 4, 5, 8]),
    "comments": ("a,b\n1,2\n# more\n3,4\n", [2, 4]),
    "a total": ("n,a\nTotal,6\nx,1\n\ny,2\nz,3\n", [3, 5, 6]),
    "a repeated header": ("a,b\n1,2\na,b\n3,4\n", [2, 4]),
    "Excel's hint, and CRLF": ("sep=;\r\na;b\r\n1;2\r\n3;4\r\n", [3, 4]),
    "in bulk": ("Title\na,b\n" + "1,2\n" * 300, list(range(3, 303))),
    "a late line break": ("t,a\n" + "x,1\n" * 300 + '"x\ny",2\nz,3\n\n', [*range(2, 303), 304]),
    "a sheet": (workbook({"S": [[], [], ["Title"], [], ["a", "b"], [1, 2], [], [3, 4]]}), [6, 8]),
    "JSON Lines": ('{"a": 1}\n\n{"a": 2}\n', [1, 3]),
    "ARFF": ("@relation r\n@attribute a real\n@data\n1\n% none\n2\n", [4, 6]),
    "LIBSVM": ("# made up\n1 1:2\n\n0 2:1\n", [2, 4]),
}


@pytest.mark.parametrize(("content", "lines"), LINES.values(), ids=LINES)
def test_each_row_knows_its_line(content, lines, unisolated):
    stored = table_from_bytes(table_to_bytes(read(content)))
    assert matrix_of(stored).origins.lines().tolist() == lines


def test_skipped_lines_count():
    assert read("x\ny\na,b\n1,2\n", skip_rows=2).origins.lines().tolist() == [4]


def test_a_plain_file_takes_one_run():
    assert read("a,b\n" + "1,2\n" * 1000).origins.runs.tolist() == [[0, 2, 0]]


def test_runs_give_back_any_lines():
    rng = random.Random(0)
    for _ in range(100):
        taken = rng.sample(range(1, 40), 20)
        lines, blank = sorted(taken[:12]), sorted(taken[12:])
        origins = Origins.on_lines(lines).with_blank_lines(blank)
        assert origins.lines(3, 9).tolist() == lines[3:9]
        counted, numbers = origins.of_rows(np.arange(1, 12)).counting_blanks()
        assert counted.lines().tolist() == sorted(lines[1:] + blank)
        assert counted.lines()[numbers].tolist() == lines[1:]


def test_the_warning_names_the_blank_lines():
    (notice,) = read("a,b\n1,2\n,\n3,4\n\n5,6\n\n").warnings
    assert "on lines 3, 5)" in notice["message"]


@pytest.mark.parametrize(
    ("content", "kept", "rows"),
    [
        ("a,b\n1,2\n,\n3,4\n", [0, 2], 3),
        ("price\n\n10\n\n30\n\n", [1, 3], 4),
        ("a,b\n1,2\n3,4\n,\n\n", [0, 1], 3),
        ("Title\n\n1,2\n3,4\n\nMade up\n", [0, 1], 2),
        ("a,b\n\n" + "1,2\n" * 300, list(range(1, 301)), 301),
    ],
)
@pytest.mark.parametrize("missing", ["drop", "mean", "error"])
def test_blank_rows_keep_their_places(content, kept, rows, missing):
    matrix = matrix_of(read(content, blank_rows="keep"), missing=missing)
    found = range(rows) if matrix.kept is None else matrix.kept
    assert (list(found), matrix.input_rows) == (kept, rows)
    assert "blank_rows" not in codes(matrix)
    assert np.array_equal(matrix.points, matrix_of(content).points)


def test_kept_blank_rows_go_with_dropped_rows_and_ids():
    table = read("id,a\nx,1\n\ny,\nz,3\n", blank_rows="keep")
    matrix = matrix_of(table, id_column="id")
    assert (matrix.kept.tolist(), matrix.ids) == ([0, 3], ["x", "", "y", "z"])
    assert (matrix.origins.lines().tolist(), codes(matrix)) == ([2, 3, 4, 5], ["rows_dropped"])


def test_new_rows_keep_their_blank_rows_as_the_fit_did():
    recipe = recipe_of(read("a\n1\n2\n", blank_rows="keep"))
    assert recipe.rows_of(read("a\n1\n\n2\n")).input_rows == 3
    assert recipe.rows_of(read("a\n1\n\n2\n", blank_rows="skip")).input_rows == 2


def test_kept_blank_rows_count_toward_the_limit():
    with pytest.raises(TooLarge):
        read("a\n1\n\n\n2\n", TableLimits(max_rows=3), blank_rows="keep")


def test_an_old_dataset_cannot_get_its_blank_rows_back():
    table = read("a\n1\n\n2\n")
    table.origins = None
    with pytest.raises(Invalid, match="Upload the file again"):
        arranged(table, ReadOptions(blank_rows="keep"), LIMITS)


@pytest.mark.parametrize(
    ("ids", "told"),
    [
        (["a", "b", "c"], None),
        (["a", "b", "b"], "apart: some are repeated, such as 'b'."),
        (["a", "", ""], "apart: some are empty."),
        (["", "a", "a"], "some are empty, and some are repeated, such as 'a'."),
    ],
)
def test_ids_that_cannot_be_joined_on_draw_a_warning(ids, told):
    content = "id,x\n" + "".join(f"{name},{x}\n" for x, name in enumerate(ids))
    fitted = matrix_of(content, id_column="id")
    predicted = recipe_of(content, id_column="id").rows_of(read(content))
    for rows in (fitted, predicted):
        assert [told in each["message"] for each in rows.warnings] == [True] * bool(told)
