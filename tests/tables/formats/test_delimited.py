import gzip

import pytest

from kmeansd.base.errors import Invalid, Unreadable
from kmeansd.tables import ReadOptions
from tests.tables.support import codes, matrix_of, numbers, read

POINTS = [[1.5, 20], [-3.25, 4000], [5, 6]]
CLEAN = "x,y\n1.5,20\n-3.25,4000\n5,6\n"

SAME_TABLE = {
    "no final newline": CLEAN.strip(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "DOS end of file": CLEAN + "\x1a",
    "UTF-8 mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": " x , y \n 1.5 , 20\xa0\n-3.25 ,\t4000\n5 , 6\n",
    "quoted": '"x", "y"\n"1.5", "20"\n"-3.25","4000"\n"5","6"\n',
    "aligned": "    x     y\n  1.5    20\n-3.25  4000\n    5     6\n",
    "decimal commas": "x;y\n1,5;20\n-3,25;4000\n5;6\n",
    "decimal commas, spaces": "x y\n1,5 20\n-3,25 4000\n5 6\n",
    "decimal commas, quoted": 'x,y\n"1,5",20\n"-3,25",4000\n5,6\n',
    "thousands": 'x,y\n1.5,20\n-3.25,"4,000.0"\n5,6\n',
    "thousands, dots": "x;y\n1,5;20\n-3,25;4.000\n5;6\n",
    "thousands, spaces": "x;y\n1,5;20\n-3,25;4\u202f000\n5;6\n",
    "thousands, apostrophes": "x;y\n1.5;20\n-3.25;4'000\n5;6\n",
    "money": "x,y\n$1.50,20 €\n($3.25),4000 €\n$5,6 €\n",
    "typeset": "x,y\n+1.5,\uff12\uff10\n\u22123.25,4E3\n5.,0.6D+01\n",
    "trailing minus": "x,y\n1.5,20\n3.25-,4000\n5,6\n",
    "Excel's hint": "sep=;\nx;y\n1.5;20\n-3.25;4000\n5;6\n",
    "title": "Survey 2024\n" + CLEAN,
    "padded title": "Survey,\n,\n" + CLEAN,
    "title with a comma": "Survey, north\n\n" + CLEAN,
    "preamble": "Survey\nYear,2024\nSites,3\n\n" + CLEAN,
    "comments": "# made by hand\n# 3 rows\n" + CLEAN.replace("5,6", "# late\n5,6"),
    "NumPy's header": "# x y\n1.5 20\n-3.25 4000\n5 6\n",
    "units": CLEAN.replace("y\n", "y\n(cm),kg\n"),
    "footnote": CLEAN + "\nSource: a survey of 2024\n",
    "padded footnote": CLEAN + ",\nSource: a survey,\n",
    "blank rows": "\n\nx,y\n\n1.5,20\n,\n-3.25,4000\n \n5,6\n\n\n",
    "blank columns": ",x,,y,\n,1.5,,20,\n,-3.25,,4000,\n,5,,6,\n",
    "trailing delimiters": "x,y\n1.5,20,\n-3.25,4000,\n5,6,\n",
    "Markdown": "| x | y |\n|---|---|\n| 1.5 | 20 |\n| -3.25 | 4000 |\n| 5 | 6 |\n",
    "R's write.csv": '"","x","y"\n"1",1.5,20\n"2",-3.25,4000\n"3",5,6\n',
    "R's write.table": '"x" "y"\n"1" 1.5 20\n"2" -3.25 4000\n"3" 5 6\n',
    "pandas' index": ",x,y\n0,1.5,20\n1,-3.25,4000\n2,5,6\n",
    "addresses": "at,x,y\n1600 Main St,1.5,20\n2210 High St,-3.25,4000\n3500 Low St,5,6\n",
    "aligned names": "town      x     y\nNew York  1.5   20\nRome  -3.25  4000\nLe Mans  5  6\n",
    "weights with units": "x,y,w\n1.5,20,12 kg\n-3.25,4000,13 kg\n5,6,14 kg\n",
    "aligned under a title": "Field survey\nx y\n1.5 20\n-3.25 4000\n5 6\n",
    "aligned over a rule": "x     y\n----- ----\n1.5   20\n-3.25 4000\n5     6\n",
    "notes over lines": 'x,y,note\n1.5,20,"a\nb, c"\n-3.25,4000,5" disk\n5,6,"say ""hi"""\n',
    "totals": "item,x,y\na,1.5,20\nb,-3.25,4000\nc,5,6\nTotal,3.25,4026\n",
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_table_is_the_same_however_it_was_saved(content):
    matrix = matrix_of(content)
    assert (matrix.columns, matrix.points.tolist(), matrix.input_rows) == (["x", "y"], POINTS, 3)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1,2\n3,4\n", [[1, 2], [3, 4]]),
        ("0,1\n0.5,2.5\n", [[0, 1], [0.5, 2.5]]),
        ("7", [[7]]),
        ("1\n2\n", [[1], [2]]),
        ("a,1\nb,2\n", [[1], [2]]),
        ("1,5;2,5\n3,5;4,5\n", [[1.5, 2.5], [3.5, 4.5]]),
        ("1, 2\n3, 4\n", [[1, 2], [3, 4]]),
        ("#ff0000,1,2\n#00ff00,3,4\n", [[1, 2], [3, 4]]),
        ("A title\n1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1.234,2.345\n3.456,4.567\n", [[1.234, 2.345], [3.456, 4.567]]),
    ],
)
def test_without_a_header_the_first_row_is_data(content, expected):
    assert numbers(content) == expected
    assert read(content).reading["header"] is False


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("country,2019,2020\nChad,1,2\nPeru,3,4\n", ["2019", "2020"]),
        ("0,1,2\n" + "0.5,1.5,2.5\n" * 6, ["0", "1", "2"]),
        (",0,1\n0,5,6\n1,7,8\n", ["0", "1"]),
        ("Na,K\n1,2\n", ["Na", "K"]),
        ("#,x\n1,2\n", ["#", "x"]),
        ("[mm],[kg]\n1,2\n", ["[mm]", "[kg]"]),
        ("size,size,,size_2\n1,2,3,4\n", ["size", "size_3", "x3", "size_2"]),
        ('"a\nb",c\n1,2\n', ["a b", "c"]),
        ("x^2,y\n" + "1,2\n" * 300, ["x^2", "y"]),
    ],
)
def test_odd_headers(content, names):
    assert matrix_of(content).columns == names


@pytest.mark.parametrize("mark", ["", "NA", "n/a", "?", "NaN", "null", "-", "#N/A", "None"])
def test_empty_marks_drop_the_row_even_if_it_is_the_first(mark):
    assert matrix_of(f"{mark},2\n3,4\n5,{mark}\n7,8\n").kept.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ('x,y\n"1,234",1\n"2,345",2\n', [[1234, 1], [2345, 2]], [[1.234, 1], [2.345, 2]]),
        ("x;y\n1.234;1\n2.345;2\n", [[1.234, 1], [2.345, 2]], [[1234, 1], [2345, 2]]),
        ("x\ty\n1.234\t1\n987\t2\n", [[1.234, 1], [987, 2]], [[1234, 1], [987, 2]]),
    ],
)
def test_a_number_with_two_readings_is_asked_about(content, point, comma):
    with pytest.raises(Invalid, match=r"Row 1, column 'x'.*1\.234 or 1234\. Set decimal"):
        numbers(content)
    assert numbers(content, decimal=".") == point
    assert numbers(content, decimal=",") == comma


def test_one_name_above_commas_is_asked_about():
    content = "x\n1,5\n2,5\n"
    with pytest.raises(Invalid, match="one number or two"):
        read(content)
    assert numbers(content, decimal=",") == [[1.5], [2.5]]
    assert numbers(content, delimiter=",") == [[1, 5], [2, 5]]


@pytest.mark.parametrize(
    ("content", "message", "pointer"),
    [
        ("x,y\n1,2\n3,4O\n5,6\n", "Row 2, column 'y': '4O' is not a number", "/data/1/1"),
        ("x,y\n1,2\n3,oops\n", "Row 2, column 'y': 'oops'", "/data/1/1"),
        ("x,y\nfoo,bar\n1,2\n3,4\n", "Row 1, column 'x': 'foo'", "/data/0/0"),
        ("1.x,2\n3,4\n5,6\n", "Row 1, column 'x1': '1.x'", "/data/0/0"),
        ("1.x\n3\n5\n", "Row 1, column 'x1': '1.x'", "/data/0/0"),
        ("oops,2\n3,4\n5,6\n", "'oops'.*set header", "/header"),
        ("x;y\n1.5;1\n2,5;2\n3.5;3\n", "Row 2, column 'x': '2,5'.*decimal mark", "/data/1/0"),
        ("x;y\n1.25;1\n1,234;2\n3.5;3\n", "Row 2, column 'x': '1,234' could be", "/data/1/0"),
        ("x,y\n10%,1\n12,2\n30%,3\n", "Row 2, column 'x': '12'", "/data/1/0"),
        ("x,y\n$1,1\n€2,2\n$3,3\n", "Row 2, column 'x': '€2'", "/data/1/0"),
        ("x,y\n1,2\n3,-inf\n", "Row 2, column 'y': -inf is not a finite", "/data/1/1"),
        ("x,y\n1,2\n1e999,4\n", "Row 2, column 'x': inf is not a finite", "/data/1/0"),
        ("1,2\n3\n4,5,6\n", r"Row 2 \(line 2\) has 1 cell,", "/data/1"),
        ("1,2\n3,4,5\n6,7,8\n", r"Row 1 \(line 1\) has 2 cells", "/data/0"),
        ("a,1\nb,4,5\nc,7,8\n", r"Row 1 \(line 1\) has 2 cells", "/data/0"),
        ("x,y\n1,2\n3,4,5\n6,7\n", r"Row 2 \(line 3\) has 3 cells", "/data/1"),
        ("x,y,z\n1,2\n3,4\n", r"Row 1 \(line 2\) has 2 cells", "/data/0"),
        ("1\n2\n3,5\n4\n", "Row 3.*set decimal", "/data/2"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "header has 2 names, but the rows have 4", "/header"),
        ("0,1\n" + "0.5,1.5\n" * 6, "data or a header", "/header"),
        ("1,12 kg\n2,13 kg\n", "at commas or at spaces", "/delimiter"),
        ("1;2\n3,4\n5;6\n", r"Row 2 \(line 2\) has 1 cell", "/data/1"),
        ('n,lat\n"1,2",52.123\n"3,4",48.456\n', "52.123 or 52123", "/data/0/1"),
        ("n,x\na,0\nb,-1e200\n", "Row 2, column 'x': -1e.200 is too large", "/data/1/1"),
        ("x,y\n", "no rows", "/data"),
        ("\n \n", "no rows", "/data"),
        ("", "no rows", "/data"),
        ("a,b\nc,d\n", "no column of numbers", "/data/0/1"),
    ],
)
def test_a_fault_is_named(content, message, pointer):
    with pytest.raises(Invalid, match=message) as caught:
        numbers(content)
    assert caught.value.pointer == pointer


def test_a_header_settles_whether_commas_or_spaces_separate():
    assert numbers("a,b\n1,12 kg\n2,13 kg\n") == [[1], [2]]
    assert numbers("a b\n1,12 kg\n2,13 kg\n") == [[1.12], [2.13]]


def test_a_stray_quote_cannot_swallow_rows():
    with pytest.raises(Unreadable, match="Line 3 opens a quote"):
        read('x,y,note\n1,2,a\n3,4,"b\n5,6,c\n7,8,d\n')


def test_a_faulty_column_that_is_not_clustered_does_no_harm():
    content = "x,ticket\n1,100\n2,200\n3,A/5\n"
    assert matrix_of(content, columns=["x"]).points.tolist() == [[1], [2], [3]]
    assert matrix_of(content, id_column="ticket").ids == ["100", "200", "A/5"]


def test_options_override_the_guess():
    assert numbers("1,2\n3,4\n", header=True) == [[3, 4]]
    assert numbers("country,2019,2020\nChad,1,2\n", header=False) == [[2019, 2020], [1, 2]]
    assert numbers("1:2\n3:4\n", delimiter=":") == [[1, 2], [3, 4]]
    assert numbers("1 000\t2\n", delimiter="tab") == [[1000, 2]]
    assert read("łódź\n1\n".encode("cp1250"), encoding="cp1250").columns[0].name == "łódź"
    with pytest.raises(Unreadable, match="Line 2 is not valid utf-8"):
        read(b"x,y\n\xe9,1\n", encoding="utf8")


@pytest.mark.parametrize(
    "option",
    [{"delimiter": ";;"}, {"delimiter": "1"}, {"decimal": ";"}, {"encoding": "zlib"}],
)
def test_a_bad_option_is_pointed_at(option):
    with pytest.raises(Invalid) as caught:
        ReadOptions(**option)
    assert caught.value.pointer == f"/{next(iter(option))}"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Größe", "Température °C"], "cp1252"),
        (["Высота растения", "Ширина листа"], "cp1251"),
        (["がくの長さ", "花びらの幅"], "cp932"),
    ],
)
def test_legacy_code_pages(names, encoding):
    matrix = matrix_of(f"{';'.join(names)}\n1,5;2\n".encode(encoding))
    assert (matrix.columns, matrix.points.tolist()) == (names, [[1.5, 2]])
    assert codes(matrix) == ["encoding_guessed"]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("A title\n1,2,3\n4,5,6\n", "lines_skipped"),
        ("x,y\n1,2\n\n3,4\n", "blank_rows"),
        ("x\ty\n1.234\t1\n2.345\t2\n", "decimal_guessed"),
        ("x;y\n1,5;1.234\n", "decimal_guessed"),
        ("2019,2020\n1,2\n", "header_guessed"),
        ("sample,400.5,401,401.5\n" + "a,0.1,0.2,0.3\n" * 5, "header_guessed"),
        ("6 2\n" + "0.5 1.5\n" * 6, "header_guessed"),
        ("x\n50%\n", "percentages"),
    ],
)
def test_a_guess_is_reported(content, code):
    assert codes(read(content)) == [code]


def test_the_reading_says_how_the_file_was_read():
    table = read(gzip.compress("Title\nx;y\n1,5;2\n;\n3;4\n".encode("utf-16")))
    assert table.reading == {
        "format": "csv",
        "compression": "gzip",
        "encoding": "utf-16-le",
        "delimiter": ";",
        "decimal": ",",
        "header": True,
        "skipped_lines": 1,
        "blank_rows": 1,
    }


def test_a_printed_dataframe_keeps_its_names_and_not_its_index():
    matrix = matrix_of("   a  b\n0  1  2\n1  3  4\n2  5  7\n")
    assert (matrix.columns, matrix.points.tolist()) == (["a", "b"], [[1, 2], [3, 4], [5, 7]])
