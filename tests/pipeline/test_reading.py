"""`predict` reads a file as the job read its own, where that fits."""

import random

import pytest

from kmeansd.base.errors import InputError, Invalid
from kmeansd.pipeline.reading import with_reading
from kmeansd.pipeline.recipe import Recipe
from kmeansd.tables.formats.excel import read_excel
from tests.tables.support import codes, matrix_of, read, recipe_of, workbook
from tests.tables.text.test_dialects import random_dialect


def predict(new, fitted, given=None, **options):
    return read(new, reader=recipe_of(read(fitted, **(given or {}))).rows_in_file, **options)


GERMAN = "a\tb\n1,5\t1.000\n2,5\t5.200\n"
SPECTRA = "400,410\n0.1,0.2\n0.8,0.9\n"


@pytest.mark.parametrize(
    ("fitted", "given", "new", "expected"),
    [
        ("a\tb\n1\t1.000\n", {"decimal": ","}, "a\tb\n2\t1.100\n", [[2, 1100]]),
        (GERMAN, {}, "a\tb\n2\t1.100\n", [[2, 1100]]),
        (GERMAN, {}, "2\t1.100\n", [[2, 1100]]),
        (GERMAN, {}, "a;b\n2;1.100\n", [[2, 1100]]),
        (SPECTRA, {"header": True}, "410,400\n1,2\n", [[2, 1]]),
        (SPECTRA, {"header": True}, "400;410\n1;2\n", [[1, 2]]),
        ("2019,2020\n1,2\n", {"header": False}, "2019,2020\n3,4\n", [[2019, 2020], [3, 4]]),
        ("5\na,b\n1,2\n", {"skip_rows": 1}, "7\na,b\n3,4\n", [[3, 4]]),
        ("5\na,b\n1,2\n", {"skip_rows": 1}, "a,b\n3,4\n", [[3, 4]]),
        ("a,b\n1,2\n5,6\n", {"header_rows": 2}, "a,b\n1,2\n3,4\n", [[3, 4]]),
        ("a,b\n1,2\n", {"empty_values": ["x", "-9"]}, "a,b\n3,4\nx,1\n1,-9\n", [[3, 4]]),
        ('[{"400": 1, "410": 2}]', {}, SPECTRA, [[0.1, 0.2], [0.8, 0.9]]),
        ("a:b\n1:2\n", {"delimiter": ":"}, "a:b\n3:4\n", [[3, 4]]),
        ("łódź\n1\n".encode("cp1250"), {"encoding": "cp1250"}, "łódź\n2\n".encode("cp1250"), [[2]]),
    ],
)
def test_what_the_new_rows_do_not_show_is_as_in_the_job(fitted, given, new, expected):
    assert predict(new, fitted, given).points.tolist() == expected


@pytest.mark.parametrize(
    "new",
    [
        "é,b\n1.125,2\n",
        "1.125,2\n",
        "é;b\n1,125;2\n".encode("utf-16"),
        '[{"é": 1.125, "b": 2}]',
        "[[1.125, 2]]",
    ],
)
def test_the_jobs_way_is_not_forced_on_another_programs_file(new):
    fitted = "é;b\n1,5;2\n".encode("cp1252")
    points = predict(new, fitted, {"delimiter": ";", "decimal": ",", "header": True}).points
    assert points.tolist() == [[1.125, 2]]


def test_a_job_that_took_the_second_row_of_a_header_for_data_reads_its_file_so_again():
    """As the release stored it."""
    reading = {"format": "csv", "delimiter": ",", "decimal": ".", "header": True}
    recipe = {"version": 1, "columns": ["Rate", "x3"], "positions": [1, 2], "width": 3}
    recipe |= {"named": True, "missing": "drop", "fill": None, "id_column": None}
    reader = Recipe.from_record(with_reading(recipe, {}, reading)).rows_in_file
    matrix = read("At,Rate,\n,2021,2022\nA,1,2\nB,3,4\n", reader=reader)
    assert matrix.points.tolist() == [[2021, 2022], [1, 2], [3, 4]]


def test_the_callers_options_win():
    assert predict("a\tb\n2\t1.100\n", GERMAN, decimal=".").points.tolist() == [[2, 1.1]]
    assert predict(SPECTRA, SPECTRA, {"header": True}, header=False).input_rows == 3
    assert predict("1,5\n", "x\n1.5\n", decimal=",").points.tolist() == [[1.5]]


def test_a_reading_that_could_change_a_number_is_reported():
    assert codes(predict("a\tb\n2.25\t1.100\n", GERMAN)) == ["read_differently"]
    assert codes(predict("0.1,0.2\n", SPECTRA, {"header": True})) == ["read_differently"]
    assert codes(predict("1,2\n3,4\n", "9\n5,6\n", {"skip_rows": 1})) == ["lines_skipped"]
    assert codes(predict("a,b\n2.25,1.100\n", GERMAN)) == []


def test_a_job_of_whole_numbers_settles_no_decimal_mark():
    with pytest.raises(Invalid, match="Set decimal"):
        predict("a;b\n1,234;2\n", "a;b\n1;2\n")


def test_a_fault_is_named_as_the_job_would_read_it():
    with pytest.raises(Invalid, match="Row 2, column '410': 'x'"):
        predict("400,410\n1,2\n3,x\n5,6\n", SPECTRA, {"header": True})


def test_the_jobs_sheet_is_read_if_the_workbook_has_it(unisolated):
    book = workbook({"old": [["a"], [1], [2]], "new": [["a"], [3], [4]]})
    table = read(book, reader=read_excel, sheet=1)
    reader = recipe_of(table, sheet=1).rows_in_file
    assert read(book, reader=reader).points.tolist() == [[3], [4]]
    assert read(workbook({"S": [["a"], [5], [6]]}), reader=reader).points.tolist() == [[5], [6]]


def random_file(rng):
    """Numbers and headers that can often be read in more than one way, and options for them."""
    dialect, width = random_dialect(rng), rng.randint(1, 4)
    draws = [
        lambda: rng.randrange(1000, 9999),
        lambda: rng.randrange(1001, 9999) / 1000,
        lambda: rng.randrange(100) / 4,
    ]
    columns = [rng.choice(draws) for _ in range(width)]
    rows = [[dialect.number(draw()) for draw in columns] for _ in range(rng.choice([2, 6, 30]))]
    headers = [[f"größe {j}" for j in range(width)], [str(400 + 10 * j) for j in range(width)]]
    header = rng.sample(headers, rng.choice([0, 1, 1, 2]))
    above = rng.choice([[], [], [["Report"]], [["7"], ["8"]]])
    encoding = rng.choice(["utf-8", "utf-16", "cp1250"])
    truth = {
        "delimiter": dialect.delimiter,
        "decimal": dialect.decimal,
        "header_rows": len(header),
        "skip_rows": len(above),
        "empty_values": [rows[-1][0]],
        "encoding": encoding,
    }
    text = "".join(dialect.line(cells) + "\n" for cells in above + header + rows)
    return text.encode(encoding), {k: v for k, v in truth.items() if rng.random() < 0.5}


@pytest.mark.slow
def test_a_jobs_own_file_gives_the_jobs_own_rows():
    accepted = 0
    for seed in range(150):
        content, given = random_file(random.Random(seed))
        try:
            job = matrix_of(read(content, **given))
        except InputError:
            continue
        accepted += 1
        again = predict(content, content, given)
        assert again.points.tolist() == job.points.tolist(), (seed, given, content[:200])
        assert again.input_rows == job.input_rows and "read_differently" not in codes(again)
    assert accepted > 75
