import datetime
import io
import math
import struct
import zipfile

import pytest

from kmeansd.base.errors import InputError, Invalid, TooLarge, Unreadable
from kmeansd.tables.formats.excel import read_excel
from tests.tables.support import codes, matrix_of, read, workbook

DAY = datetime.date(2024, 1, 2)
SHEETS = {
    "About": [["Survey"], ["Year", 2024], ["By", "us"], ["Where", "here"]],
    "Data": [
        [None, "Results"],
        [],
        [None, "id", "x", "y", "on", "ok"],
        [None, "007", math.pi, 1.234, DAY, True],
        [None, "008", 1e-12, "2.5", DAY, False],
        [],
        [None, "009", "NA", 3, DAY, True],
        [None, "010", "#DIV/0!", 4, DAY, True],
    ],
    "More": [[1, 2], [3, 4]],
}


def with_part(content, name, change):
    file = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(content))
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target:
        for part in sorted(source.namelist(), key=name.__eq__):
            target.writestr(part, change(source.read(part)) if part == name else source.read(part))
    return file.getvalue()


def test_the_first_sheet_with_a_table_is_read_at_full_precision():
    table = read(workbook(SHEETS))
    matrix = matrix_of(table, id_column="id")
    assert (matrix.columns, matrix.points.tolist()) == (
        ["x", "y"],
        [[math.pi, 1.234], [1e-12, 2.5]],
    )
    assert matrix.ids == ["007", "008", "009", "010"]
    assert [column["type"] for column in table.describe()[3:]] == ["date", "boolean"]
    assert table.reading["sheet"] == "Data" and "sheet_chosen" in codes(table)


@pytest.mark.parametrize("sheet", ["More", " more", 2, "2"])
def test_a_sheet_by_name_or_position(sheet):
    table = read(workbook(SHEETS), reader=read_excel, sheet=sheet)
    assert matrix_of(table).points.tolist() == [[1, 2], [3, 4]]


def test_an_unknown_sheet_lists_the_known():
    with pytest.raises(Invalid, match="'About', 'Data', 'More'") as caught:
        read(workbook(SHEETS), sheet="Dta")
    assert caught.value.pointer == "/sheet"


@pytest.mark.parametrize("cell", ["4O", True, DAY])
def test_an_odd_cell_among_numbers_is_named(cell):
    table = read(workbook({"S": [["x"], [1], [2], [cell], [4]]}), reader=read_excel)
    with pytest.raises(Invalid, match="Row 3, column 'x'"):
        matrix_of(table)


def test_true_numbers_are_unaffected_by_decimal_commas_in_text():
    table = read(workbook({"S": [["x", "y"], [1.234, "1,5"], [2.345, "2,5"]]}), reader=read_excel)
    assert matrix_of(table).points.tolist() == [[1.234, 1.5], [2.345, 2.5]]


SHEET_PART = "xl/worksheets/sheet1.xml"


def test_a_part_that_expands_past_the_limit_is_refused_even_if_its_size_is_understated():
    bomb = with_part(workbook({"S": [[1]]}), SHEET_PART, lambda xml: xml + b" " * (17 << 20))
    with pytest.raises(TooLarge):
        read(bomb)
    lying = bomb.replace(
        struct.pack("<I", zipfile.ZipFile(io.BytesIO(bomb)).filelist[-1].file_size),
        struct.pack("<I", 500),
    )
    with pytest.raises(Unreadable):
        read(lying, reader=read_excel)


@pytest.mark.slow
@pytest.mark.parametrize("corner", [b"XFD1048576", b"AZ1048576"])
def test_two_cells_far_apart_cannot_exhaust_memory(corner):
    content = workbook({"S": [[1, 2], [3, 4]]})
    with pytest.raises(InputError, match=r"expands|more data than memory"):
        read(with_part(content, SHEET_PART, lambda xml: xml.replace(b'r="B2"', b'r="%s"' % corner)))


def test_numbers_typed_as_text_are_read_as_in_a_csv_file():
    rows = [["x", "y", "z"], ["1,5", "1.200", 1.5], ["2,5", "34", "(2)"]]
    table = read(workbook({"S": rows}), reader=read_excel)
    assert matrix_of(table).points.tolist() == [[1.5, 1200, 1.5], [2.5, 34, -2]]
