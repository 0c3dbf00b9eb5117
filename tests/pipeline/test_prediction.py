import pytest

from kmeansd.base.errors import Invalid
from kmeansd.tables import table_from_json
from tests.tables.support import LIMITS, read, recipe_of

FITTED = "id,a,tag,b\n1,1,x,10\n2,3,y,30\n"


def predict(new, fitted=FITTED, **selection):
    selection = selection or {"id_column": "id"}
    recipe = recipe_of(fitted, **selection)
    table = read(new) if isinstance(new, str) else table_from_json(new, LIMITS)
    return recipe.rows_of(table)


@pytest.mark.parametrize(
    "new", ["B,extra, A\n6,0,5\n", [{"b": 6, "a": 5}], [[5, 6]], "9,5,z,6\n", [["z", 5, 6]]]
)
def test_columns_are_matched_by_name_or_else_by_position(new):
    assert predict(new).points.tolist() == [[5, 6]]


def test_unnamed_rows_are_laid_out_as_the_job_was():
    assert predict([[1, 2]], [[5, 6]], columns=[1, 0]).points.tolist() == [[2, 1]]
    assert predict("p,q\n1,2\n", [[5, 6]], missing="drop").points.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("new", "message"),
    [
        ([{"a": 5, "c": 6}], "fitted on 'b', which the new rows lack"),
        ([[1, 2, 3]], "2 columns.*have 3"),
        ([5, 6], "one row as"),
        ([{"a": 5, "b": "six"}], "Row 1, column 'b': 'six'"),
        ([[5, 1e200]], "Row 1, column 'x2'.*too large"),
    ],
)
def test_rows_that_do_not_fit(new, message):
    with pytest.raises(Invalid, match=message):
        predict(new)


def test_empty_cells_are_treated_as_the_job_did():
    new = "id,a,b\nu,5,\nv,,\n"
    dropped = predict(new)
    assert (dropped.points.shape, dropped.kept.tolist(), dropped.ids) == ((0, 2), [], ["u", "v"])
    assert predict(new, id_column="id", missing="mean").points.tolist() == [[5, 20], [2, 20]]
    with pytest.raises(Invalid, match="Row 1, column 'b'"):
        predict(new, id_column="id", missing="error")
