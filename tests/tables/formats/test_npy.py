import gzip
import io

import numpy as np
import pytest

from kmeansd.base.errors import Invalid, TooLarge, Unreadable, Unsupported
from tests.tables.support import matrix_of, npy_bytes, read

ARRAY = np.array([[1, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    ("saved", "clustered"),
    [("<f4", "f4"), (">f4", "f4"), ("f2", "f4"), (">f8", "f8"), ("u1", "f8"), (">i8", "f8")],
)
def test_types_and_orders(saved, clustered, order):
    points = matrix_of(gzip.compress(npy_bytes(ARRAY.astype(saved, order)))).points
    assert points.tolist() == ARRAY.tolist()
    assert points.dtype == clustered and points.flags.c_contiguous


def test_a_plain_array_is_clustered_where_it_is_mapped():
    table = read(npy_bytes(ARRAY.astype(np.float32)))
    points = matrix_of(table).points
    assert np.shares_memory(points, table.block) and not points.flags.writeable


def test_a_structured_array_has_named_columns():
    array = np.array([(b"a", 1.5, 2), (b"b", 3, 4)], [("id", "S1"), ("x", ">f8"), ("y", ">i2")])
    matrix = matrix_of(npy_bytes(array), id_column="id")
    assert (matrix.columns, matrix.ids) == (["x", "y"], ["a", "b"])
    assert matrix.points.tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("array", "error"),
    [
        (np.array([{}, 1], object), Unsupported),
        (np.zeros((2, 2, 2)), Invalid),
        (np.zeros(()), Invalid),
        (np.zeros((0, 2)), Invalid),
        (np.zeros(2, complex), Invalid),
        (np.zeros(2, bool), Invalid),
        (np.array(["1"]), Invalid),
        (np.zeros((1, 501)), TooLarge),
    ],
)
def test_arrays_that_are_not_tables(array, error):
    with pytest.raises(error):
        read(npy_bytes(array))


@pytest.mark.parametrize(
    ("shape", "error"),
    [((10**12, 16), TooLarge), ((3, 2), Unreadable), ((1, 2), Unreadable), ((-2, -2), Unreadable)],
)
def test_a_header_that_lies(shape, error):
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(error):
        read(file.getvalue() + bytes(32))


def test_text_fields_survive_invalid_code_points():
    array = np.array(
        [("é", 1, "2024-01-02"), ("z", 2, "NaT")], [("\ud800", ">U2"), ("x", "f4"), ("on", "M8[D]")]
    )
    content = npy_bytes(array).replace(b"\0\0\0z", b"\x5d\0\0z")
    assert matrix_of(content, id_column=0).ids == ["é", "\ufffd"]
