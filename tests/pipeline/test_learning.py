import numpy as np
import pytest

from kmeansd.base.errors import Invalid
from kmeansd.engine.points.data import LARGEST_CELL
from tests.tables.support import codes, matrix_of, npy_bytes, read, recipe_of

SHOP = "Shop ID,Sales Total,visits,w,kind\n007,1,10,2,b\nNA,,20,1,a\n009,5,30,,a\n010,6,40,3,\n"
ROLES = {"id_column": "shop id", "weight_column": "W", "label_column": 4}


def test_roles_are_not_clustered_and_rows_with_gaps_are_dropped():
    matrix = matrix_of(SHOP, **ROLES)
    assert matrix.columns == ["Sales Total", "visits"]
    assert matrix.points.tolist() == [[1, 10], [6, 40]]
    assert (matrix.input_rows, matrix.kept.tolist()) == (4, [0, 3])
    assert (matrix.weights.tolist(), matrix.classes.tolist()) == ([2, 3], [0, 1])
    assert matrix.ids == ["007", "NA", "009", "010"]
    assert codes(matrix) == ["rows_dropped", "empty_labels"]


def test_missing_mean_fills_cells_but_never_a_weight():
    matrix = matrix_of(SHOP, missing="mean", **ROLES)
    assert matrix.points.tolist() == [[1, 10], [4, 20], [6, 40]]
    assert recipe_of(SHOP, missing="mean", **ROLES).fill == [4, 25]


def test_a_gap_in_a_column_that_is_not_used_drops_nothing():
    assert matrix_of(SHOP, columns=["visits"]).kept is None


@pytest.mark.parametrize("columns", [["VISITS", " sales_total"], [2, 1], ["2", "salestotal"]])
def test_columns_by_name_or_position_in_the_order_asked(columns):
    assert matrix_of(SHOP, columns=columns).points[0].tolist() == [10, 1]


def test_a_name_wins_over_a_position_and_an_exact_name_over_a_loose_one():
    rows = [{"1": 5, "a": 6, "A": 7}]
    assert matrix_of(rows, columns=["1", "A", 1]).points.tolist() == [[5, 7, 6]]
    with pytest.raises(Invalid, match="could be any of 'a', 'A'"):
        matrix_of(rows, columns=[" a"])


@pytest.mark.parametrize(
    ("selection", "message", "pointer"),
    [
        ({"columns": ["w", "vists"]}, "Did you mean 'visits'", "/columns/1"),
        ({"columns": [5]}, "from 0 to 4", "/columns/0"),
        ({"columns": [-1]}, "from 0 to 4", "/columns/0"),
        ({"columns": ["w", 3]}, "listed twice", "/columns/1"),
        ({"columns": ["w"], "weight_column": "w"}, "is the weight_column", "/columns/0"),
        ({"columns": []}, "at least one", "/columns"),
        ({"columns": ["kind"]}, "Row 1, column 'kind': 'b' is not a number", "/data/0/4"),
        ({"weight_column": "kind"}, "'b' is not a number", "/data/0/4"),
        ({"label_column": "zz"}, "no column 'zz'", "/label_column"),
        ({"missing": "error", **ROLES}, "Row 2, column 'Sales Total'.*empty", "/data/1/1"),
    ],
)
def test_a_bad_selection_is_pointed_at(selection, message, pointer):
    with pytest.raises(Invalid, match=message) as caught:
        matrix_of(SHOP, **selection)
    assert caught.value.pointer == pointer


def test_dropping_every_row_is_an_error():
    with pytest.raises(Invalid, match="Every row has an empty cell"):
        matrix_of([[1, None], [None, 2]])


def test_an_infinity_far_down_is_named():
    array = np.zeros((100_000, 2), np.float32)
    array[99_998, 1] = -np.inf
    with pytest.raises(Invalid, match="Row 99999, column 'x2': -inf"):
        matrix_of(npy_bytes(array))


def test_classes_that_are_numbers_compare_as_numbers():
    assert matrix_of("x,c\n1,10\n2,2\n3,2.0\n", label_column="c").classes.tolist() == [1, 0, 0]


def advice(first, name="a", scaled=True):
    others = np.random.default_rng(0).normal(size=(len(first), 2)).tolist()
    rows = [{name: int(v), "b": b, "c": c} for v, (b, c) in zip(first, others, strict=True)]
    return codes(matrix_of(rows, scaled))


def test_a_column_that_looks_like_an_id():
    shuffled = np.random.default_rng(0).permutation(50)
    assert advice(range(50)) == ["id_like_column"]
    assert advice(shuffled, "customer_id") == ["id_like_column"]
    assert advice(shuffled * 7 + 100_000) == ["id_like_column"]
    assert advice(shuffled, "humid") == []


def test_a_dominating_column_matters_only_unscaled():
    wide = np.arange(50) % 5 * 100
    assert advice(wide, scaled=False) == ["dominating_column"]
    assert advice(wide, scaled=True) == advice(wide // 100, scaled=False) == []


def test_describe():
    described = read("x,tag,on,gone,typo\n1.5,a,2024-01-02,,1\nNA,,2024-01-03,,x\n-2,b,,,3\n")
    assert [list(column.values()) for column in described.describe()] == [
        ["x", "number", -2, 1.5, 1, False],
        ["tag", "text", None, None, 1, False],
        ["on", "date", None, None, 1, False],
        ["gone", "empty", None, None, 3, False],
        ["typo", "mixed", None, None, 0, False],
    ]


def test_the_bound_on_a_cell_is_the_engines():
    assert matrix_of([-LARGEST_CELL, LARGEST_CELL]).points.shape == (2, 1)
    with pytest.raises(Invalid, match="too large") as caught:
        matrix_of([{"tag": "a", "x": np.nextafter(LARGEST_CELL, np.inf).item()}])
    assert caught.value.pointer == "/data/0/x"
