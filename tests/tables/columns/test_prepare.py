import numpy as np
import polars as pl
import pytest

from kmeansd.tables import prepare, table_from_bytes, table_to_bytes
from kmeansd.tables.formats.columnar import read_parquet
from tests.engine.with_attributes import table_of
from tests.shared_data import shared_path
from tests.tables.columns.real_table import csv
from tests.tables.support import codes, learned, matrix_of, read, saved

RNG = np.random.default_rng(0)
ROWS = 60
NONE_CHOSEN = {"log_columns": [], "ordinal_columns": {}, "date_columns": [], "empty_as_value": []}


def normal(spread=1):
    return (spread * RNG.normal(size=ROWS)).round(3)


def among(*values):
    return np.resize(values, ROWS)


MALL = csv(
    CustomerID=range(1, ROWS + 1),
    Gender=among("Male", "Female"),
    Age=RNG.integers(18, 70, ROWS),
    income=RNG.integers(15, 137, ROWS),
)


def chosen(source, **given):
    return prepare(table_of(source), given)


def test_the_mall_customers():
    assert chosen(MALL) == (
        {
            "columns": ["Age", "income", "Gender"],
            "category_columns": ["Gender"],
            "id_column": "CustomerID",
            "normalize": "z-score",
            "missing": "drop",
            **NONE_CHOSEN,
        },
        {},
    )


def test_what_is_set_aside_is_named_with_the_reason():
    table = csv(
        x=normal(),
        zip=among("02134", "94110"),
        store_id=among(4, 7, 9),
        opened=among(20240101, 20230517),
        country=among("NZ"),
        note=[f"note {i % 52}" for i in range(ROWS)],
        rare=among("", "", 1.5),
        mass=[f"{i % 20}.5 kg" for i in range(ROWS)],
        member=among(True, False),
        children=among(1, 2, "more"),
    )
    fields, set_aside = chosen(table)
    assert fields["columns"] == ["x", "mass", "member", "children"]
    assert "id_column" not in fields
    assert set_aside == {
        "zip": "a postcode",
        "store_id": "an id",
        "opened": "a date",
        "country": "one value",
        "note": "text with 52 values",
        "rare": "mostly empty",
    }
    (warning,) = matrix_of(table_of(table), prepare="auto").warnings
    assert "'zip' (a postcode)" in warning["message"]


@pytest.mark.parametrize("given", [{}, {"columns": ["age", "member", "plan"]}])
def test_strings_in_json_and_parquet_are_judged_as_the_cells_of_a_csv_file(given):
    columns = {
        "opened": [f"2024-{1 + i // 28:02}-{1 + i % 28:02}" for i in range(ROWS)],
        "id": range(1, ROWS + 1),
        "zip": among("02134", "94110"),
        "age": among(*range(20, 39), "NA"),
        "lat": normal(10),
        "lon": normal(10),
        "member": among(True, False),
        "plan": among("basic", "gold"),
    }
    frame = pl.DataFrame({name: list(map(str, cells)) for name, cells in columns.items()})
    expected, _, rows = learned(table_of(csv(**columns)), prepare="auto", **given)
    for table in (
        table_of(frame.to_dicts()),
        read(saved(frame, "write_parquet"), reader=read_parquet),
    ):
        fields, _, matrix = learned(table, prepare="auto", **given)
        assert (fields, matrix.warnings) == (expected, rows.warnings)
        assert matrix.points.tolist() == rows.points.tolist()
        assert prepare(table, {}).set_aside == {"opened": "a date", "zip": "a postcode"}


def test_digits_that_the_file_declares_a_category_are_one():
    frame = pl.DataFrame({"x": normal(), "grade": among("1", "2", "3")})
    parquet = saved(frame.cast({"grade": pl.Categorical}), "write_parquet")
    arff = "@attribute x real\n@attribute grade {1,2,3}\n@data\n"
    for table in (
        read(parquet, reader=read_parquet),
        read(arff + frame.write_csv(include_header=False)),
    ):
        stored = table_from_bytes(table_to_bytes(table))
        assert prepare(stored, {}).fields["category_columns"] == ["grade"]


def test_row_names_that_are_all_empty_are_no_id_column():
    places = [{"type": "Point", "coordinates": [i, 2 * i]} for i in range(4)]
    fields, set_aside = chosen([{"type": "Feature", "id": None, "geometry": at} for at in places])
    assert ("id_column" in fields, set_aside) == (False, {"id": "empty"})


def test_nested_coordinates():
    fields = chosen([{"id": i, "loc": {"lat": i, "lon": 9 - i}} for i in range(4)]).fields
    assert (fields["geo_columns"], fields["id_column"]) == (["loc.lat", "loc.lon"], "id")
    assert fields["normalize"] == "none"


@pytest.mark.parametrize(
    ("columns", "normalize"),
    [
        ({"height": normal(10), "weight": normal(20)}, "z-score"),
        ({"pixel1": normal(0.1), "pixel2": normal(10), "pixel3": normal(20)}, "none"),
        ({"x": normal(10), "y": normal(20)}, "none"),
        ({"x1": normal(1), "x2": normal(2), "x3": normal(300)}, "z-score"),
        ({"height": normal(10)}, "none"),
    ],
)
def test_only_columns_whose_units_differ_are_scaled(columns, normalize):
    assert chosen(csv(**columns)).fields["normalize"] == normalize


def test_zeros_and_ones_are_booleans_beside_quantities_and_unscaled_among_themselves():
    flags = {"bought": among(0, 1), "complained": among(1, *[0] * 29)}
    assert chosen(csv(age=normal(10), **flags)).fields["category_columns"] == list(flags)
    assert chosen(csv(age=normal(10), **flags), category_columns=[]).fields["columns"][1:] == [
        *flags
    ]
    assert chosen(csv(**flags)).fields["normalize"] == "none"


def test_cells_are_filled_only_where_many_rows_would_be_lost():
    assert chosen(csv(x=normal(), y=among("", *range(29)))).fields["missing"] == "drop"
    assert chosen(csv(x=normal(), y=among("", 1, 2))).fields["missing"] == "mean"


def test_a_field_that_is_given_wins():
    def fields(**given):
        return learned(table_of(MALL), prepare="auto", **given)[0]

    assert fields(normalize="none")["normalize"] == "none"
    assert fields(category_columns=[])["columns"] == ["Age", "income"]
    assert fields(label_column="Gender")["columns"] == ["Age", "income"]
    assert fields(algorithm="spherical")["columns"] == ["Age", "income"]
    assert "id_column" not in fields(columns=["CustomerID", "Age"])
    assert fields(columns=["Age", "Gender"])["category_columns"] == ["Gender"]


def test_a_table_of_ids_alone_is_still_clustered():
    matrix = matrix_of(table_of(csv(n=range(ROWS))), prepare="auto")
    assert matrix.columns == ["n"]


@pytest.mark.parametrize(
    ("name", "id_column", "categories", "clustered"),
    [
        ("raw/USArrests.csv", "row_names", [], 4),
        ("raw/breast-cancer-wisconsin.data", "x1", [], 10),
        ("raw/ecoli.data", "x1", ["x9"], 8),
        ("raw/penguins.csv", None, ["species", "island", "sex"], 8),
        ("raw/winequality-red.csv", None, [], 12),
    ],
)
def test_real_files(name, id_column, categories, clustered):
    fields = chosen(shared_path(name).read_bytes()).fields
    assert (fields.get("id_column"), fields.get("category_columns", [])) == (id_column, categories)
    assert len(fields["columns"]) == clustered


def test_without_it_each_warning_names_it():
    table = csv(
        id=range(ROWS), zip=among(10001, 94110), lon=among(179.5, -179.5), plan=among("a", "b")
    )
    matrix = matrix_of(table)
    kinds = ["id_like_column", "code_like_column", "longitude_wraps", "dominating_column"]
    assert codes(matrix) == ["columns_left_out", *kinds]
    assert all("prepare to 'auto'" in warning["message"] for warning in matrix.warnings)


def test_sparse_rows_are_left_as_they_are():
    assert chosen("1 1:1 3:2\n2 2:1\n1 1:2\n") == (NONE_CHOSEN, {})
