"""Objects, structs, Spark's vectors and GeoJSON."""

import json

import polars as pl
import pytest

from kmeansd.base.errors import Invalid
from kmeansd.tables import table_from_bytes, table_from_json, table_to_bytes
from kmeansd.tables.formats.columnar import read_parquet
from tests.tables.support import LIMITS, codes, matrix_of, read, recipe_of, saved

VISITS = [
    {"id": 1, "at": {"x": 1, "town": "A", "box": {"w": 2}}, "n": 5},
    {"id": 2, "at": None, "n": 6},
    {"id": 3, "at": {"x": 3, "town": "B", "box": {"w": 4}}, "n": 7},
]


@pytest.fixture(params=["json", "jsonl", "parquet"])
def table_of(request):
    def table(records):
        if request.param == "parquet":
            found = read(saved(pl.DataFrame(records), "write_parquet"), reader=read_parquet)
        elif request.param == "jsonl":
            found = read("\n".join(map(json.dumps, records)))
        else:
            found = table_from_json(records, LIMITS)
        return table_from_bytes(table_to_bytes(found))

    return table


@pytest.mark.parametrize(
    ("selection", "names"),
    [
        ({}, ["id", "n"]),
        ({"columns": [2]}, ["n"]),
        ({"columns": ["at"]}, ["at.x", "at.box.w"]),
        ({"columns": ["at.box", "n"]}, ["at.box.w", "n"]),
        ({"columns": ["at.x"]}, ["at.x"]),
        ({"weight_column": "n"}, ["at.x", "at.box.w"]),
    ],
)
def test_fields_are_clustered_when_named_or_when_only_an_id_is_beside_them(
    table_of, selection, names
):
    matrix = matrix_of(table_of(VISITS), **selection)
    cells = {"id": 3, "n": 7, "at.x": 3, "at.box.w": 4}
    assert (matrix.columns, matrix.points[-1].tolist()) == (names, [cells[n] for n in names])
    assert (
        recipe_of(table_of(VISITS), **selection).rows_of(table_of(VISITS)).points.tolist()
        == matrix.points.tolist()
    )


def test_what_is_left_out_is_named(table_of):
    assert "'at' (nested)" in matrix_of(table_of(VISITS)).warnings[0]["message"]
    assert "'id' (an id)" in matrix_of(table_of(VISITS), label_column="n").warnings[0]["message"]


def test_spark_vectors_dense_and_sparse(table_of):
    dense = {"type": 1, "size": None, "indices": None, "values": [1.0, 2.0, 3.0]}
    sparse = {"type": 0, "size": 3, "indices": [2], "values": [9.0]}
    zeros = {"type": 0, "size": 3, "indices": [], "values": []}
    matrix = matrix_of(table_of([{"v": dense}, {"v": sparse}, {"v": None}, {"v": zeros}]))
    assert matrix.columns == ["v_0", "v_1", "v_2"]
    assert matrix.points.tolist() == [[1, 2, 3], [0, 0, 9], [0, 0, 0]]
    assert matrix_of(table_of([{"v": dense}] * 2), columns=["v"]).points.tolist() == [[1, 2, 3]] * 2


def test_an_object_that_only_resembles_a_spark_vector(table_of):
    records = [{"v": {"type": kind, "values": [1.0, 2.0]}} for kind in ("a", "b")]
    assert matrix_of(table_of(records)).columns == ["v.values_0", "v.values_1"]


def test_fields_past_the_limit_on_columns_do_not_refuse_the_table():
    assert matrix_of([{"n": 1, "o": dict.fromkeys(map(str, range(600)), 1)}]).columns == ["n"]


def test_a_fault_in_a_field_is_pointed_at():
    with pytest.raises(Invalid) as caught:
        matrix_of([{"o": {"x": 1}}, {"o": {"x": "y"}}])
    assert caught.value.pointer == "/data/1/o/x"


def test_geojson_points_are_clustered_by_place():
    shapes = [
        {"type": "Point", "coordinates": [13.4, 52.5, 34]},
        {"type": "LineString", "coordinates": [[0, 0], [1, 1]]},
        {"type": "Point", "coordinates": [2.3, 48.9]},
    ]
    features = [
        {"type": "Feature", "id": i, "properties": {"size": 2 * i}, "geometry": shape}
        for i, shape in enumerate(shapes)
    ]
    for content in (
        json.dumps({"type": "FeatureCollection", "bbox": [0, 0, 9, 9], "features": features}),
        "\n".join(map(json.dumps, features)),
    ):
        matrix = matrix_of(content, id_column="id")
        assert matrix.columns == ["longitude", "latitude"]
        assert matrix.points.tolist() == [[13.4, 52.5], [2.3, 48.9]]
        assert codes(matrix) == ["columns_left_out", "rows_dropped"]
        assert matrix_of(content, columns=["properties"]).points.tolist() == [[0], [2], [4]]
