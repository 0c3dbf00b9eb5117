"""Embeddings, which come as a vector in each cell."""

import csv
import io

import numpy as np
import pytest

from kmeansd.base.errors import Invalid, TooLarge
from kmeansd.tables.formats.excel import read_excel
from tests.tables.support import matrix_of, read, workbook

FILES = {
    "records": '[{"n": 1, "v": [1, -2.5, 3]}, {"n": 2}, {"n": 3, "v": [4, 5, 6e-2]}]',
    "lines": '{"n": 1, "v": [1, -2.5, 3]}\n{"n": 2, "v": null}\n{"n": 3, "v": [4, 5, 0.06]}\n',
    "columns": '{"n": [1, 2, 3], "v": [[1, -2.5, 3], null, [4, 5, 0.06]]}',
    "lists in csv": 'n,v\n1,"[1.0, -2.5, 3.0]"\n2,\n3,"[4,5,6e-2]"\n',
    "NumPy's scalars in csv": 'n,v\n1,"[np.int64(1), np.float64(-2.5), 3]"\n2,\n3,"[4,5,0.06]"\n',
    "arrays in csv": 'n,v\n1,"[ 1.  -2.5\n  3. ]"\n2,\n3,[4.   5.   0.06]\n',
}


@pytest.mark.parametrize("selection", [{"id_column": "n"}, {"columns": ["v"]}])
@pytest.mark.parametrize("form", FILES)
def test_a_vector_is_a_column_for_each_element(form, selection):
    matrix = matrix_of(FILES[form], **selection)
    assert matrix.columns == ["v_0", "v_1", "v_2"]
    assert matrix.points.tolist() == [[1, -2.5, 3], [4, 5, 0.06]]
    assert matrix.kept.tolist() == [0, 2]


@pytest.mark.parametrize(
    "content",
    [
        '[{"n": 1, "v": [1, 2]}, {"n": 2, "v": [1]}]',
        '[{"n": 1, "v": ["a"]}, {"n": 2, "v": ["b"]}]',
        'n,v\n1,"[0, 10]"\n2,"[10, 20]"\n',
        'n,v\n1,"[1, 2, 3]"\n2,"[1, 2]"\n',
        'n,v\n1,"[1, 2, 3]"\n2,"[1, 2-2, 3]"\n',
    ],
)
def test_other_lists_are_left_out_with_a_warning(content):
    matrix = matrix_of(content)
    assert matrix.columns == ["n"]
    assert "'v'" in matrix.warnings[0]["message"]


def test_an_element_that_is_no_number_is_named():
    with pytest.raises(Invalid, match="Row 2, column 'v_1'"):
        matrix_of([{"v": [1, 2]}, {"v": [3, "x"]}])


@pytest.mark.parametrize("template", ['[{"v": %s}]', 'n,v\n1,"%s"\n'])
def test_elements_count_against_the_limit_on_columns(template):
    with pytest.raises(TooLarge):
        read(template % ([1] * 501))


@pytest.mark.parametrize(
    ("width", "delimiter"), [(2, ","), (5, ","), (5, ";"), (400, ","), (40, "\t")]
)
@pytest.mark.parametrize("header", [True, False])
def test_arrays_as_numpy_prints_them_are_not_split_at_their_spaces(width, delimiter, header):
    vectors = np.random.default_rng(0).normal(size=(12, width)).round(6)
    file = io.StringIO()
    rows = [[f"r{i}", str(vector)] for i, vector in enumerate(vectors)]
    csv.writer(file, delimiter=delimiter).writerows([["tag", "e"]] * header + rows)
    assert matrix_of(file.getvalue()).points.tolist() == vectors.tolist()


def test_pairs_are_not_taken_for_units():
    assert matrix_of("e\n[10 20]\n[30 40]\n[ 5 60]\n").points.tolist() == [
        [10, 20],
        [30, 40],
        [5, 60],
    ]


@pytest.mark.parametrize(("name", "columns"), [("id", ["e_0", "e_1"]), ("size", [])])
def test_a_sheets_vectors_are_spread_where_it_has_no_other_measurements(name, columns):
    content = workbook({"S": [[name, "e"], [1, "[0.5 1.5]"], [2, "[2.5 3.5]"]]})
    assert matrix_of(read(content, reader=read_excel)).columns == [name, *columns]


def test_a_shortened_vector_is_refused_unless_it_is_left_out():
    content = "n,v\n1,[1 2 ... 3]\n2,[1 2 ... 3]\n"
    with pytest.raises(Invalid, match=r"column 'v'.*shortened with '\.\.\.'"):
        matrix_of(content)
    assert matrix_of(content, columns=["n"]).points.tolist() == [[1], [2]]
