import pytest

from kmeansd.base.errors import Invalid, TooLarge, Unreadable
from tests.tables.support import matrix_of, read

HEAD = """% A comment
@RELATION r
@attribute 'leaf width' REAL
@Attribute\ty integer
@attribute class{0,1}
@attribute note string
@data
"""


def test_dense_rows():
    matrix = matrix_of(
        HEAD + "1.5, 2,1,'it\\'s, 5%' % why\n%\n?,0,1,b\n\n3,4,0,\"c\"\n", id_column="note"
    )
    assert (matrix.columns, matrix.points.tolist()) == (["leaf width", "y"], [[1.5, 2], [3, 4]])
    assert matrix.ids == ["it's, 5%", "b", "c"]


def test_sparse_rows_leave_out_zeros():
    matrix = matrix_of(HEAD + "{0 1.5, 2 1, 3 'a, b'}\n{1 4}\n{}\n", label_column="class")
    assert matrix.points.tolist() == [[1.5, 0], [0, 4], [0, 0]]
    assert matrix.classes.tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("content", "error", "message"),
    [
        (HEAD + "1,x,0,a\n", Invalid, "Row 1, column 'y': 'x'"),
        (HEAD + "1,2,0\n", Invalid, r"Row 1 \(line 8\) has 3 cells"),
        (HEAD + "{9 1}\n", Unreadable, "Line 8"),
        (HEAD.replace("@data", ""), Unreadable, "no @data"),
        ("@attribute a {u,v}\n" * 500 + "@data\n" + "{}\n" * 5000, TooLarge, "expands"),
    ],
    ids=["typo", "short", "index", "no data", "bomb"],
)
def test_faults(content, error, message):
    with pytest.raises(error, match=message):
        matrix_of(read(content))
