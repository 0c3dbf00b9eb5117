"""Warnings about what was read correctly, but is probably not meant to be clustered."""

import numpy as np
import pytest

from tests.tables.support import codes, matrix_of, npy_bytes

ROWS = [[1, 20], [2, 30], [8, 10], [9, 60]]


def in_each_format(rows):
    text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    return [rows, f"a,b\n{text}", npy_bytes(np.array(rows))]


@pytest.mark.parametrize(
    ("row", "oddity"),
    [([20, 120], "sum"), ([5, 30], "mean"), ([400, 900], "far"), ([-70, 30], "far")],
)
def test_a_row_at_either_end_that_is_unlike_the_others(row, oddity):
    for end, rows in {"first": [row, *ROWS], "last": [*ROWS, row]}.items():
        for source in in_each_format(rows):
            (notice,) = matrix_of(source).warnings
            assert notice["code"] == "odd_row"
            assert end in notice["message"] and oddity in notice["message"]


@pytest.mark.parametrize(
    "rows", [ROWS, [*ROWS, [12, 70]], [[400, 900], *ROWS, [401, 901]], [[0, 0], [0, 1], [90, 90]]]
)
def test_a_row_with_company_or_too_few_others_is_not_odd(rows):
    assert codes(matrix_of(rows)) == []


@pytest.mark.parametrize("below", [[[20, 120], [5, 30]], [[5, 30], [20, 120], [4, 22]]])
def test_a_total_is_found_among_other_summaries(below):
    assert codes(matrix_of(ROWS + below)) == ["odd_row"]


def test_a_total_under_many_rows_is_found_and_ordinary_rows_are_not():
    points = np.random.default_rng(0).lognormal(size=(50_000, 3))
    assert codes(matrix_of(npy_bytes(points))) == []
    assert codes(matrix_of(npy_bytes(np.vstack([points, points.sum(axis=0)])))) == ["odd_row"]


def advice_on(name, cells):
    others = [3, 1, 4, 2]
    text = f"{name},x\n" + "".join(f"{c},{x}\n" for c, x in zip(cells, others, strict=True))
    found = matrix_of(text, scaled=True).warnings
    if not isinstance(cells[0], str):
        records = [{name: c, "x": x} for c, x in zip(cells, others, strict=True)]
        assert matrix_of(records, scaled=True).warnings == found
    return " ".join(notice["message"] for notice in found)


@pytest.mark.parametrize(
    ("name", "cells", "kind"),
    [
        ("Postal Code", [10115, 80331, 10115, 50667], "a postcode"),
        ("area", ["01067", "80331", "01067", "50667"], "a code"),
        ("phoneNumber", [2025550101, 3125550102, 2025550101, 4155550103], "a phone number"),
        ("branch_id", [7, 9, 7, 9], "an id"),
        ("opened", [20230105, 20231231, 20240229, 20230105], "a date"),
        ("order_date", [45100, 45300.5, 45200, 45150], "a date"),
        ("created_at", [1.7e9, 1.6e9, 1.65e9, 1.7e9], "a date"),
        ("lng", [178.5, -179.5, 179, -178], "both sides"),
    ],
)
def test_a_column_that_is_no_quantity(name, cells, kind):
    assert kind in advice_on(name, cells)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("salary", [45100, 45300, 45200, 45150]),
        ("revenue", [20231305, 20231299, 20240229, 20230105]),
        ("phone", [12, 40, 12, 33]),
        ("zip_sales", [10115, 80331, 10115, 50667]),
        ("lines of code", [120, 4000, 120, 900]),
        ("acid", [7, 9, 7, 9]),
        ("day", [1, 3, 3, 2]),
        ("lon", [-120.5, 2.5, 139.5, 20]),
        ("angle", [178.5, -179.5, 179, -178]),
    ],
)
def test_a_quantity_that_resembles_one(name, cells):
    assert advice_on(name, cells) == ""
