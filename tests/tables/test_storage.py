import numpy as np
import pytest

from kmeansd.base.errors import Invalid
from kmeansd.tables import load_table, save_table, table_from_bytes, table_to_bytes
from tests.tables.support import matrix_of, npy_bytes, read


def test_a_stored_table_selects_as_the_original_did():
    original = read(",id,x,typo\n0,007,1.5,1\n\n1,008,,x\n2,009,3,2\n")
    table = table_from_bytes(table_to_bytes(original))
    assert (table.reading, table.warnings) == (original.reading, original.warnings)
    matrix = matrix_of(table, id_column="id", label_column="typo")
    assert (matrix.points.tolist(), matrix.ids) == ([[1.5], [3]], ["007", "008", "009"])
    with pytest.raises(Invalid, match="Row 2, column 'typo': 'x'"):
        matrix_of(table)


def test_a_stored_array_keeps_its_type_and_is_not_copied(tmp_path):
    array = np.arange(6, dtype=np.float32).reshape(2, 3).T
    save_table(read(npy_bytes(array)), tmp_path / "table")
    points = matrix_of(load_table(tmp_path / "table")).points
    assert (points.dtype, points.tolist()) == ("float32", array.tolist())
    assert points.flags.aligned and not points.flags.writeable


def test_a_newer_format_is_refused():
    stored = bytearray(table_to_bytes(read("1,2")))
    stored[8] = 3
    with pytest.raises(ValueError, match=r"format 3.*Upgrade"):
        table_from_bytes(bytes(stored))
