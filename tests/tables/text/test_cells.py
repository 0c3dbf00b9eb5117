"""Empty cells, flags, booleans and doubled tabs."""

import polars as pl
import pytest

from kmeansd.base.errors import Invalid
from tests.tables.support import (
    codes,
    matrix_of,
    npy_bytes,
    numbers,
    read,
    recipe_of,
    saved,
    workbook,
)


@pytest.mark.parametrize("repeats", [1, 100])
@pytest.mark.parametrize("delimiter", "\t;")
def test_eurostats_colons_and_flags(delimiter, repeats):
    rows = "A,NR,AT|1.5 e|2 p\nA,NR,BE|: |3 p\nA,NR,CY|4.5 |5 bp\nA,NR,DE|6 |: c\n" * repeats
    table = read(f"freq,unit,geo\\TIME|2021 |2022 \n{rows}".replace("|", delimiter))
    assert matrix_of(table).points.tolist() == [[1.5, 2], [4.5, 5]] * repeats
    assert "flags_ignored" in codes(table)


def test_a_unit_is_no_flag_and_an_id_keeps_its_letter():
    assert matrix_of("x,wait\n1,3 s\n2,4 s\n").columns == ["x"]
    assert matrix_of("x,door\n1,3\n2,4 b\n3,4\n", id_column="door").ids == ["3", "4 b", "4"]
    with pytest.raises(Invalid, match="'4 k'"):
        matrix_of("x,y\n3,1\n4 k,1\n5,1\n")


@pytest.mark.parametrize(
    "content",
    [
        "x,y\nSupp,1\n-999.0,2\nsupp,3\nsupp,4\n5,6\n",
        "Supp;1\n-999,0;2\nsupp;3\nsupp;4\n5;6\n",
        workbook({"S": [["x", "y"], ["Supp", 1], [-999, 2], [5, 6]]}),
        '[{"x": "supp", "y": 1}, {"x": -999, "y": 2}, {"x": 5, "y": 6}]',
        npy_bytes([[-999.0, 2], [5, 6]]),
        "x,y\n" + "-999,1\n" * 300 + "5,6\n",
        "x,y\n" + "-999,1\n" * 300 + "5,6\nsupp,1\n",
    ],
    ids=range(7),
)
def test_the_callers_own_empty_values(content):
    assert numbers(content, empty_values=["supp", "-999"]) == [[5, 6]]


@pytest.mark.parametrize(
    "content",
    [
        "x,on\n5,True\n6,FALSE\n7,NA\n",
        '[{"x": 5, "on": true}, {"x": 6, "on": false}, {"x": 7}]',
        saved(pl.DataFrame({"x": [5, 6, 7], "on": [True, False, None]}), "write_parquet"),
    ],
    ids=["csv", "json", "parquet"],
)
def test_a_boolean_column_is_0_and_1_only_where_it_is_named(content):
    table = read(content)
    named = matrix_of(table, columns=["x", "on"])
    assert named.points.tolist() == [[5, 1], [6, 0]]
    assert recipe_of(table, columns=["x", "on"]).rows_of(table).points.tolist() == [[5, 1], [6, 0]]
    assert matrix_of(table).columns == ["x"]


def test_a_word_far_down_a_boolean_column_is_named():
    with pytest.raises(Invalid, match="Row 151, column 'on': 'maybe'"):
        matrix_of("x,on\n" + "1,true\n" * 150 + "2,maybe\n", columns=["on"])


@pytest.mark.parametrize("place", [0, 7, 250])
def test_a_doubled_tab_in_a_row_that_is_too_long_is_one_tab(place):
    rows = ["1.5\t2\t3\n"] * 260
    rows[place] = "1.5\t\t2\t3\n"
    table = read("".join(rows))
    assert (matrix_of(table).points.tolist(), codes(table)) == (
        [[1.5, 2, 3]] * 260,
        ["tabs_merged"],
    )


def test_a_doubled_tab_in_a_row_that_fits_is_an_empty_cell():
    assert matrix_of("1\t2\t3\n4\t\t6\n7\t8\t9\n").kept.tolist() == [0, 2]
