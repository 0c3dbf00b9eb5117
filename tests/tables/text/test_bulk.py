"""Long files take a faster way, which must never read them differently."""

import random

import numpy as np
import polars as pl
import pytest

from kmeansd.base.errors import InputError
from kmeansd.tables.formats import delimited
from tests.tables.support import matrix_of, read

LATE_ROWS = [
    "007,1.5,2,a",
    "9007199254740993,1.5,9007199254740993,a",
    "1,NA,2,NA",
    "1,?,,",
    "NA,NA,NA,NA",
    ",,,",
    "",
    "1,2",
    "1,1.5,a",
    "1,1.5,2,a,b",
    "1,1.5,2,a,",
    '1,1.5,"a,b"',
    "1,1.5x,2,a",
    "1,1_0,2,a",
    "1,0x10,2,a",
    "1,1.5,1.234,a",
    '1,"1,234",2,a',
    '1,1.5,"1,234",a',
    "1, 1.5 , 2 , a ",
    '1,1.5,2,5" disk',
    '1,1.5,2,"open',
    '1,1.5,2, "a,b"',
    '1,1.5,2,"two\nlines"',
    '"1","1.5","2",""',
    "1,inf,2,a",
    "1,nan,2,a",
    "# a comment",
    "Source: a survey",
    "id,x,n,tag",
]


def outcome(content):
    try:
        matrix = matrix_of(content, id_column="id", label_column="tag")
    except InputError as error:
        return error.detail
    return matrix.points.tolist(), matrix.ids, matrix.classes.tolist(), matrix.warnings


def long_file(late_row, place):
    rng = random.Random(0)
    rows = [f"{i},{rng.random():.4f},{rng.randrange(9)},{rng.choice('ab')}" for i in range(230)]
    rows.insert(place, late_row)
    return "Title\nid,x,n,tag\n" + "\n".join(rows) + "\n"


@pytest.mark.slow
@pytest.mark.parametrize("late_row", LATE_ROWS)
def test_a_late_oddity_is_read_as_it_would_be_row_by_row(late_row, monkeypatch):
    files = [long_file(late_row, 220), long_file(late_row, 230).replace("\n", "\r\n")]
    german = files[0].replace(",", ";").replace(".", ",")
    files += [german, german.replace("1,234", "1.234").replace("1;234", "1.234")]
    fast = [outcome(content) for content in files]
    monkeypatch.setattr(delimited, "read_in_bulk", lambda *_: None)
    assert fast == [outcome(content) for content in files]


@pytest.mark.parametrize("late_row", ["1,1.5,2,a", "1,NA,2,", '1,1.5,2,"a,b"'])
@pytest.mark.parametrize("ending", ["", "\n", "\r\n\r\n"])
def test_a_regular_file_is_not_read_row_by_row(late_row, ending, monkeypatch):
    monkeypatch.delattr(delimited.Grid, "collect")
    assert read(long_file(late_row, 220).strip() + ending).rows == 231


def test_a_file_of_numbers_alone_is_parsed_straight_into_its_matrix():
    points = np.random.default_rng(0).normal(size=(3000, 100))
    table = read(pl.from_numpy(points).write_csv())
    assert matrix_of(table).points is table.block
    np.testing.assert_array_equal(table.block, points)
