"""What `prepare=auto` makes of real tables' columns, and that its choices can be sent again."""

import io
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml

import kmeansd
from kmeansd.base.errors import Invalid
from kmeansd.tables import prepare, table_from_bytes, table_to_bytes
from tests.tables.columns.real_table import AGREEMENT, columns, csv
from tests.tables.support import codes, learned, read

TABLE = csv(**columns())
FRAME = pl.read_csv(io.StringIO(TABLE))
RELEASED = yaml.safe_load(Path(__file__).with_name("options_of_release_2.yaml").read_text())


def beside_a_number(name, cells, **given):
    cells = [f'"{cell}"' for cell in np.resize(np.array(cells, object), 40)]
    return prepare(read(csv(x=np.arange(40) % 7 / 2, **{name: cells})), given)


def test_the_choices_of_an_analyst():
    fields, recipe, rows = learned(TABLE, prepare="auto")
    assert fields["log_columns"] == ["spend"]
    assert fields["ordinal_columns"] == {"likes": AGREEMENT}
    assert fields["empty_as_value"] == ["bus", "car"]
    assert fields["date_columns"] == []
    assert recipe.attributes.numbers == ["age", "spend", "value", "likes"]
    assert recipe.attributes.categories["plan"] == ["basic", "gold"]
    assert recipe.attributes.categories["product_type"] == ["100", "200", "900"]
    assert sorted(set(range(60)) - set(rows.kept)) == [3, 7, 9]
    assert codes(rows) == ["columns_left_out", "id_column_chosen", "null_island", "rows_dropped"]
    assert "'joined' (a date). To cluster a date, name it in date_columns" in str(rows.warnings)
    assert recipe.rows_of(read(TABLE)).points.tolist() == rows.points.tolist()


@pytest.mark.parametrize(
    "words",
    [
        AGREEMENT,
        ["Very dissatisfied", "Somewhat dissatisfied", "Neither", "Satisfied", "Very satisfied"],
        ["not at all likely", "not very likely", "slightly likely", "extremely likely"],
        ["Very difficult", "Difficult", "Easy"],
        ["LOW", "MED", "HIGH", "VERY_HIGH"],
        ["None", "Mild", "Severe"],
        ["Never", "Rarely", "Sometimes", "Often", "Always"],
        ["Poor", "Fair", "Good", "Excellent"],
        ["Never", "Once a year", "Every three months", "Weekly", "More than once a week", "Daily"],
        ["Under 18", "18-29", "30 to 44", "45-60", "> 60"],
        ["$0 - $24,999", "$25k-$100k", "$100,000 - $149,999", "$150,000+"],
        ["Under $500", "$500-$1k", "$1-5k", "Over $5k"],
        ["5 - Poor", "4 - Fair", "3 - Good", "2 - Very good"],
        ["0", "1", "2", "3+"],
    ],
)
def test_ordered_words_are_ranks(words):
    cells = [*sorted(words), "Don't know"]
    assert beside_a_number("q", cells).fields["ordinal_columns"] == {"q": words}


@pytest.mark.parametrize(
    "words",
    [
        ["red", "green", "blue"],
        ["low", "high", "sideways"],
        ["yes", "no"],
        ["1-0", "2-1", "0-3"],
        ["2019-20", "2020-21", "2021-22"],
        ["12A", "14B", "15C"],
        ["1st", "2nd", "3rd"],
        ["2B", "14B", "7B"],
        ["1 - Sales", "2 - Legal", "3 - Support"],
    ],
)
def test_other_words_are_categories(words):
    assert beside_a_number("q", words).fields["category_columns"] == ["q"]


def test_answers_on_one_scale_have_one_rank_in_every_column():
    table = csv(a=AGREEMENT[:3] * 4, b=AGREEMENT[3:] * 6)
    assert prepare(read(table), {}).fields["ordinal_columns"] == dict.fromkeys("ab", AGREEMENT)


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("postal", [10001, "94105-2322", 60601], "a code"),
        ("item", [85123, 71053, "84406B", 22752, "84029G"], "a code"),
        ("x2", ["Mar 4, 2025", "Jan 16, 2019"], "a date"),
        ("signup", [45731, 45001, 44850], "a date"),
        ("note", [f"Where is parcel {i} right now" for i in range(40)], "prose"),
    ],
)
def test_what_is_no_quantity_is_set_aside(name, cells, reason):
    fields, set_aside = beside_a_number(name, cells)
    assert (fields["columns"], set_aside) == (["x"], {name: reason})


@pytest.mark.parametrize("name", ["salary_start", "units shipped", "candidate", "spend_by_channel"])
def test_a_quantity_whose_name_ends_like_a_date_or_a_category_is_a_number(name):
    fields = beside_a_number(name, [31000, 45001, 38850]).fields
    assert fields["columns"] == ["x", name]
    assert "category_columns" not in fields


def test_numbers_with_a_suffix_and_no_unit_are_amounts():
    table = csv(x=[1, 2, 2, 3], followers=["1.2K", "980", "3M", "12"])
    _, _, rows = learned(table, prepare="auto")
    assert rows.points[:, -1].tolist() == [1200, 980, 3e6, 12]


def test_a_date_that_is_named_is_clustered_as_one():
    fields = beside_a_number("on", ["Mar 4, 2025", "Jan 16, 2019"], columns=["x", "on"]).fields
    assert (fields["date_columns"], fields["normalize"]) == (["on"], "z-score")


def test_mixed_units_are_refused():
    with pytest.raises(Invalid, match="column 'mass': '160 lb' mixes units"):
        beside_a_number("mass", ["160 lb", *(f"{mass} kg" for mass in range(60, 79))])


def test_a_short_list_of_choices_in_several_units_is_a_category():
    fields = beside_a_number("term", ["1 month", "6 months", "1 year"]).fields
    assert fields["category_columns"] == ["term"]


def test_only_a_long_tail_is_logged():
    tail = np.exp(np.arange(60) / 4).round(2)
    table = csv(tail=tail, even=np.arange(60) / 2, signed=[-1.5, 1.5] * 29 + [0, 900])
    assert prepare(read(table), {}).fields["log_columns"] == ["tail"]
    pixels = csv(pixel1=tail, pixel2=tail[::-1])
    assert prepare(read(pixels), {}).fields["log_columns"] == []
    assert prepare(read(table), {"algorithm": "spherical"}).fields["log_columns"] == []


@pytest.mark.parametrize("copies", [1, 15_000])
@pytest.mark.parametrize(("empty", "values"), [("NA", ["EU"]), ("", ["EU", "NA"])])
def test_na_is_empty_in_categories_only_if_it_is_in_numbers(copies, empty, values):
    table = read("x,area\n" + f"1.5,EU\n{empty},EU\n2.5,NA\n4,NA\n" * copies)
    stored = table_from_bytes(table_to_bytes(table))
    recipe = learned(stored, prepare="auto", category_columns=["area"], missing="drop")[1]
    assert recipe.attributes.categories == {"area": values}


def test_empty_values_hold_in_the_categories_of_a_text_file():
    table = read("x,area\n1,EU\n2,withheld\n", empty_values=["withheld"])
    assert learned(table, category_columns=["area"])[2].kept.tolist() == [0]


def test_zero_zero_is_a_place_on_a_grid():
    grid = csv(lat=[0, 0, 5, 5], lon=[0, 5, 0, 5])
    assert learned(grid, prepare="auto")[2].kept is None


def test_coordinates_whose_names_are_swapped_get_a_warning():
    places = csv(lon=[2.3, 0.1], lat=[48.8, 51.5])
    assert codes(learned(places, geo_columns=["lon", "lat"])[2]) == ["coordinates_swapped"]
    assert codes(learned(places, geo_columns=["lat", "lon"])[2]) == []


def test_advice_never_names_prepare_where_it_is_on():
    table = csv(id=range(60), zip=[10001, 94110] * 30, lon=[179.5, -179.5] * 30)
    rows = learned(table, prepare="auto", columns=["id", "zip", "lon"], normalize="none")[2]
    assert len(rows.warnings) == 4
    assert "prepare" not in str(rows.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [{"k": "auto"}, {"k": 3, "missing": "mean"}, {"k": 2, "columns": ["value", "likes", "joined"]}],
)
def test_the_options_sent_again_give_the_same_result(given):
    first = kmeansd.fit(FRAME, prepare="auto", **given)
    again = kmeansd.fit(FRAME, **first.options)
    assert again.options == first.options
    assert again.centers.tolist() == first.centers.tolist()
    assert again.labels.tolist() == first.labels.tolist()


@pytest.mark.parametrize("then", RELEASED)
def test_the_options_that_a_release_showed_give_the_result_that_they_gave(then):
    options = {**then["options"], "prepare": None, "k": then["k"]}
    fit = kmeansd.fit(FRAME, **options)
    assert fit.labels.tolist() == [-1 if each == "-" else int(each, 36) for each in then["labels"]]
    assert fit.sse == pytest.approx(then["sse"], rel=1e-12)
