"""`transpose` makes rows of a matrix's columns."""

import random
from contextlib import suppress

import numpy as np
import pytest

from kmeansd.base.errors import InputError, Invalid, TooLarge
from kmeansd.tables import TableLimits, table_from_bytes, table_to_bytes
from tests.tables.damage import damaged
from tests.tables.support import codes, matrix_of, npy_bytes, read, recipe_of

GENES = "gene,note,c1,c2,c3\nA,x,1,2,3\nB,y,4,5,6\n"
CELLS = [[1, 4], [2, 5], [3, 6]]
BANNER = "%%MatrixMarket matrix coordinate integer general\n"
ENTRIES = "2 3 6\n1 1 1\n2 1 4\n1 2 2\n2 2 5\n1 3 3\n2 3 6\n"


def test_the_header_and_the_row_names_change_places():
    table = table_from_bytes(table_to_bytes(read(GENES, transpose=True)))
    matrix = matrix_of(table, id_column="row_names")
    assert (matrix.points.tolist(), matrix.columns) == (CELLS, ["A", "B"])
    assert (matrix.ids, matrix.origins) == (["c1", "c2", "c3"], None)
    assert "'note'" in matrix.warnings[0]["message"]


@pytest.mark.parametrize(
    "content", ["1,2,3\n4,5,6\n", npy_bytes(np.array(CELLS).T), "[[1,2,3],[4,5,6]]"]
)
def test_a_bare_matrix(content):
    assert matrix_of(read(content, transpose=True)).points.tolist() == CELLS


def test_sparse_rows_stay_sparse():
    table = read(BANNER + "%metadata_json: {}\n" + ENTRIES, transpose=True)
    assert matrix_of(table).points.toarray().tolist() == CELLS
    assert (table.reading["sparse_columns"], table.warnings) == (2, [])


@pytest.mark.parametrize(
    ("content", "options", "warned"),
    [
        (BANNER + "%metadata_json: {}\n" + ENTRIES, {}, True),
        (BANNER + "%metadata_json: {}\n" + ENTRIES, {"transpose": False}, False),
        (BANNER + ENTRIES, {}, False),
        (BANNER + "%\n20000 2 3\n5 1 1\n19000 1 2\n7 2 1\n", {}, True),
        (BANNER + "%\n20000 2 3\n5 1 1\n7 2 1\n19000 1 2\n", {}, False),
    ],
)
def test_a_single_cell_matrix_draws_a_warning(content, options, warned):
    assert codes(read(content, **options)) == ["may_need_transpose"] * warned


@pytest.mark.parametrize("new", ["gene,d1,d2\nB,8,9\nA,6,7\n", "A,B\n6,8\n7,9\n"])
def test_new_rows_may_lie_either_way(new):
    recipe = recipe_of(read(GENES, transpose=True))
    assert read(new, reader=recipe.rows_in_file).points.tolist() == [[6, 8], [7, 9]]
    assert recipe.rows_of(read(new)).points.tolist() == [[6, 8], [7, 9]]


@pytest.mark.parametrize("content", ["1,2\n3,4\n", "c1,c2\n1,2\n3,4\n", "0 1:9\n0 2:7\n0 1:1\n"])
def test_the_fitted_table_is_transposed_again_though_it_fits_as_it_is(content):
    recipe = recipe_of(read(content, transpose=True))
    as_a_file = read(content, reader=recipe.rows_in_file).points
    as_a_dataset = recipe.rows_of(read(content)).points
    assert as_a_dataset.shape == as_a_file.shape
    assert not (as_a_dataset != as_a_file).sum()


def test_a_faulty_cell_and_a_shape_past_the_limit_are_refused():
    with pytest.raises(Invalid, match="Row 3, column 'b'"):
        read("a,b\n1,2\n3,4\n5,oops\n", transpose=True)
    with pytest.raises(TooLarge, match="2 columns"):
        read("1\n2\n3\n", TableLimits(max_columns=2), transpose=True)


@pytest.mark.slow
def test_no_input_raises_anything_but_an_input_error(unisolated):
    rng = random.Random(27)
    choices = [{"transpose": True}, {"blank_rows": "keep"}, {"label_weights": True}, {}]
    read_whole = 0
    for _ in range(600):
        with suppress(InputError):
            rows = matrix_of(read(damaged(rng), **rng.choice(choices)))
            assert rows.origins is None or len(rows.origins.lines()) == rows.input_rows
            read_whole += 1
    assert read_whole > 50
