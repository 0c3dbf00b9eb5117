"""What lies above the rows of data and below them, in text and in Excel."""

import csv
import io

import pytest

from kmeansd.base.errors import Invalid
from kmeansd.tables import table_from_bytes, table_to_bytes
from kmeansd.tables.formats.excel import read_excel
from tests.tables.support import codes, matrix_of, read, workbook

POINTS = [
    [0.5, 1.5, 2.25, 3.5],
    [0.75, 1.25, 2.5, 3.75],
    [4.5, 5.5, 6.5, 7.25],
    [4.25, 5.75, 6.75, 7.5],
]
BODY = "".join(f"r{i},{','.join(map(str, row))}\n" for i, row in enumerate(POINTS))


def as_cell(text):
    try:
        return float(text)
    except ValueError:
        return text or None


@pytest.fixture(params=["csv", "tsv", "xlsx"])
def table_of(request):
    def table(content, **options):
        if request.param != "xlsx":
            return read(content.replace(",", {"csv": ",", "tsv": "\t"}[request.param]), **options)
        rows = [list(map(as_cell, row)) for row in csv.reader(io.StringIO(content))]
        return read(workbook({"S": rows}), reader=read_excel, **options)

    return table


HEADERS = {
    "Site,Depth,,,\n,2001,2002,2003,2004": "Depth 2001|Depth 2002|Depth 2003|Depth 2004",
    "Site,In,,Out,\n,lo,hi,lo,hi": "In lo|In hi|Out lo|Out hi",
    ",In,,Out,\nSite,lo,hi,lo,hi": "lo|hi|lo_2|hi_2",
    "Site,In,In,Out,Out\nSite,1,2,1,2": "In 1|In 2|Out 1|Out 2",
    "year,2001,2001,2002,2002\nhalf,1,2,1,2\nSite,,,,": "2001 1|2001 2|2002 1|2002 2",
    "half,1,,2,\nsex,F,M,F,M\nSite,,,,": "1 F|1 M|2 F|2 M",
    "Set:,Rain,,,\nUpdated:,in May,,,\n,,,,\nSite,2001,2002,2003,2004": "2001|2002|2003|2004",
    "Site,a,b,c,d\n1,2,3,4,5": "a|b|c|d",
    "Site,a,b,c,d\n(1),(2),(3),(4),(5)": "a|b|c|d",
    "GEO,A1,A2,A3,A4\nId,Id2,Mean rent,Owners,Estimate; Total": "A1|A2|A3|A4",
    "Survey,,,,\n\nSite,In,In,Out,Out\nSite,lo,hi,lo,hi": "In lo|In hi|Out lo|Out hi",
    "Wave,3\n\nSite,In,,Out,\n,lo,hi,lo,hi": "In lo|In hi|Out lo|Out hi",
    "Site,2001,,2002,\n,lo,hi,lo,hi": "2001 lo|2001 hi|2002 lo|2002 hi",
    "Site,2001,,2002,\n,1,2,1,2": "2001 1|2001 2|2002 1|2002 2",
    ",In,,Out,\nSite,2001,2002,2001,2002": "In 2001|In 2002|Out 2001|Out 2002",
    "Site,Area,In,,Age\n,,lo,hi,": "Area|In lo|In hi|Age",
    "Site,A,,,B\n,u,,v,\n,p,q,p,p": "A u p|A u q|A v p|B p",
    "Site,Light,,,\n,300,320,350,400": "Light 300|Light 320|Light 350|Light 400",
    ",n,n,n,n\nmonth,1,2,3,4\nSite,,,,": "n 1|n 2|n 3|n 4",
    ",n,,,\nyear,2001,2002,2003,2004\nSite,,,,": "n 2001|n 2002|n 2003|n 2004",
    "GEO,A1,A2,A3,A4\nPlace,All homes,Mean rent,Owners,Estimate!!Total": "A1|A2|A3|A4",
    "sample,700,702,704,706": "700|702|704|706",
    "probe,4000,3500,3000,2500": "4000|3500|3000|2500",
    "gene,0,5,10,15": "0|5|10|15",
    ",0,1,2,4": None,
    "subject,0.5,1,2,6": None,
    "Depth,,,,\nSite,2001,2002,2003,2004": "2001|2002|2003|2004",
    ",Depth,,,\nSite,a,b,c,d": "a|b|c|d",
    "Site,a,a,b,b\n,cm,cm,kg,kg": "a|a_2|b|b_2",
}


@pytest.mark.slow
@pytest.mark.parametrize("header", HEADERS)
def test_a_header_is_found_or_asked_about(table_of, header):
    if HEADERS[header] is None:
        with pytest.raises(Invalid, match="Set header to true or false"):
            table_of(f"{header}\n{BODY}")
        return
    matrix = matrix_of(table_of(f"{header}\n{BODY}"))
    assert ("|".join(matrix.columns), matrix.points.tolist()) == (HEADERS[header], POINTS)
    assert matrix.input_rows == 4


def test_a_joined_name_answers_to_its_lowest_part(table_of):
    table = table_of(f",In,,Out,\n,lo,hi,lo,hi\nSite,,,,\n{BODY}")
    matrix = matrix_of(table_from_bytes(table_to_bytes(table)), columns=["hi", "lo_2"])
    assert (matrix.columns, matrix.points[0].tolist()) == (["In hi", "Out lo"], POINTS[0][1:3])


def test_months_over_counts_are_kept_with_a_warning(table_of):
    table = table_of("Shop,1,2,3,4\n" + "a,9,20,4,7\nb,1,3,30,2\n" * 3)
    assert (table.rows, codes(table)) == (7, ["header_guessed"])


def test_a_legend_below_the_table_is_skipped(table_of):
    table = table_of(f"Site,a,b,c,d\n{BODY},,,,\nSigns,,,,\n:,not known,,,\np,provisional,,,\n")
    assert matrix_of(table).points.tolist() == POINTS


def test_years_that_were_written_as_floats_are_a_header():
    assert matrix_of("at,2001.0,2002.0\nA,1,2\nB,3,4\n").columns == ["2001.0", "2002.0"]


@pytest.mark.parametrize(
    "content",
    [
        "at,a,b\nA,2001,2002\nB,1,2\nC,3,4\n",
        "at,born,wed\n,1990,2015\nB,1985,2010\nC,1970,1999\n",
        "at,size,size\n,1,2\nB,3,4\nC,5,6\n",
        "at,a,b\n1,2,3\n2,3,4\n3,5,6\n",
        "at,a,b,c\nA,1,2,3\nB,,,\nC,5,6,2\nD,1,1,1\n",
        "at,a,\nA,1,2\nB,3,4\nC,5,6\n",
        "at,a,b\nA,,\nB,3,4\nC,5,6\n",
        "at,a,b\nA,1,2\nB,3,4\nAll Saints,9,9\n",
        "1,2,3\n10,20,30\n11,21,31\n12,22,32\n",
        "1,2,3\n1.5,2.5,3.5\n1.1,2.1,3.1\n0.5,1.5,2.5\n",
        "100,200\n1,2\n2,3\n3,4\n",
        "first,400,410,420\nb,401,409,422\nc,399,415,418\nd,405,411,421\n",
        "Kansas City,1,2,4\nRome,3,1,2\nOslo,2,5,1\n",
        "Site 1,1,2,3\nSite 2,3,1,2\nSite 3,2,5,1\n",
        "1999,2004\n2001,2003\n1998,2010\n",
    ],
)
def test_a_near_miss_is_data(table_of, content):
    assert table_of(content).rows == content.count("\n") - content.startswith("at,")


@pytest.mark.parametrize(
    ("content", "options", "names"),
    [
        ("1,2\n3,4\nx,y\n5,6\n", {"skip_rows": 2}, ["x", "y"]),
        ("\n\n1,2\nx,y\n5,6\n", {"skip_rows": 3}, ["x", "y"]),
        ("x,y\n1,2\n5,6\n", {"header_rows": 2}, ["x 1", "y 2"]),
        ("Title\n\nx,y\np,q\n5,6\n", {"header_rows": 2}, ["x p", "y q"]),
        ("x,\np,q\n5,6\n", {"header_rows": 2}, ["x p", "x q"]),
        ("9,9\n7,\n1,2\n5,6\n", {"skip_rows": 1, "header_rows": 2}, ["7 1", "7 2"]),
        ("5,6\n", {"header_rows": 0}, ["x1", "x2"]),
    ],
)
def test_the_caller_may_place_the_header(table_of, content, options, names):
    matrix = matrix_of(table_of(content, **options))
    assert (matrix.columns, matrix.points.tolist()) == (names, [[5, 6]])


def test_rows_are_skipped_in_a_long_file_too():
    table = read("1;2;3\n" * 300 + "x,y\n" + "5,6\n" * 300, skip_rows=300)
    assert matrix_of(table).points.tolist() == [[5, 6]] * 300


@pytest.mark.parametrize(
    "options", [{"skip_rows": 5}, {"header_rows": 5}, {"header_rows": 2, "header": False}]
)
def test_a_place_that_cannot_be_is_pointed_at(table_of, options):
    with pytest.raises(Invalid) as caught:
        table_of("x,y\n1,2\n", **options)
    assert caught.value.pointer == f"/{next(iter(options))}"


ROWS = "2001,1,20\n2002,2,30\n2003,8,10\n2004,9,60\n"


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("Total,20,120\n", ""),
        ("", "Total (all),20,120\n"),
        ("", "Sum,20,120\nAverage,5,30\n"),
        ("", "All,5,30\n"),
    ],
)
def test_a_named_total_or_average_is_skipped(table_of, above, below):
    table = table_of(f"year,a,b\n{above}{ROWS}{below}")
    assert matrix_of(table).points[:, 0].tolist() == [2001, 2002, 2003, 2004]
    assert set(codes(table)) == {"lines_skipped"}


def test_a_category_that_is_named_like_a_summary_is_not_reported(table_of):
    assert codes(table_of("grade,a\naverage,4\ngood,1\ngood,9\naverage,2\n")) == []


def test_a_total_that_does_not_add_up_is_kept_and_reported(table_of):
    table = table_of("at,a\nTotal,4\nB,1\nC,9\nD,2\n")
    assert (table.rows, codes(table)) == (4, ["odd_row"])
