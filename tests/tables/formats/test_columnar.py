import datetime
import gzip
from decimal import Decimal

import polars as pl
import pytest

from kmeansd.base.errors import TooLarge, Unreadable
from kmeansd.tables import TableLimits
from kmeansd.tables.formats.columnar import read_arrow, read_parquet
from tests.tables.support import matrix_of, read, saved

FRAME = pl.DataFrame(
    {
        "id": [2**53 + 1, 2, 3],
        "x": pl.Series([1.5, None, 2.5], dtype=pl.Float32),
        "price": [Decimal("1.25"), Decimal(2), Decimal(3)],
        "v": [[1, 2], [3, 4], [5, 6]],
        "kind": pl.Series(["a", "b", "a"], dtype=pl.Categorical),
        "ok": [True, False, None],
        "on": [datetime.date(2024, 1, 2)] * 3,
        "more": [{"a": 1}] * 3,
        "__index_level_0__": [5, 6, 7],
    }
)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["write_parquet", "write_ipc", "write_ipc_stream"])
def test_declared_types_are_kept(method):
    table = read(gzip.compress(saved(FRAME, method)))
    matrix = matrix_of(table, id_column="id", label_column="kind")
    assert matrix.columns == ["x", "price", "v_0", "v_1"]
    assert matrix.points.tolist() == [[1.5, 1.25, 1, 2], [2.5, 3, 5, 6]]
    assert (matrix.ids[0], matrix.classes.tolist()) == (str(2**53 + 1), [0, 0])
    assert [c["type"] for c in table.describe()[5:9]] == ["text", "boolean", "date", "other"]


def test_float32_stays_float32():
    table = read(saved(FRAME.select("x"), "write_parquet"), reader=read_parquet)
    assert matrix_of(table).points.dtype == "float32"


@pytest.mark.parametrize(
    ("method", "reader"),
    [("write_parquet", read_parquet), ("write_ipc", read_arrow), ("write_ipc_stream", read_arrow)],
)
def test_a_small_file_of_many_cells_is_refused(method, reader):
    zeros = pl.select(x=pl.zeros(200_000))
    with pytest.raises(TooLarge, match="expands"):
        read(saved(zeros, method, compression="zstd"), TableLimits(max_bytes=10**6), reader)


def test_a_repeated_long_string_counts_each_time():
    frame = pl.select(text=pl.repeat("x" * 10_000, 10_000, dtype=pl.Categorical))
    with pytest.raises(TooLarge, match="expands"):
        read(saved(frame, "write_parquet"), reader=read_parquet)


def test_a_file_cut_short_is_unreadable():
    with pytest.raises(Unreadable, match="Parquet file is damaged"):
        read(saved(FRAME, "write_parquet")[:-20])


@pytest.mark.parametrize("logical_type", [17, 18, 60])
def test_a_column_of_a_type_that_polars_does_not_know_is_left_out(logical_type):
    """In the footer, the empty struct that says STRING gets the number of GEOMETRY or another."""
    content = saved(pl.DataFrame({"x": [1.5, 2.5], "shape": ["p", "q"]}), "write_parquet")
    string, other = b"shape%\x00L\x1c", b"shape%\x00L\x0c" + bytes([2 * logical_type])
    assert content.count(string) == 1
    length = int.from_bytes(content[-8:-4], "little") + 1
    content = content.replace(string, other)[:-8] + length.to_bytes(4, "little") + b"PAR1"
    matrix = matrix_of(read(content, reader=read_parquet))
    assert matrix.points.tolist() == [[1.5], [2.5]]
    assert "'shape'" in matrix.warnings[0]["message"]


def test_a_column_that_cannot_be_read_is_left_out_only_if_it_is_not_numbers():
    frame = pl.DataFrame({"x": [1.5, 2.5], "note": ["one", "two"]})
    content = saved(frame, "write_parquet", compression="uncompressed", statistics=False)
    table = read(content.replace(b"two", b"\xff\xff\xff"), reader=read_parquet)
    assert [column.type for column in table.columns] == ["number", "other"]
    with pytest.raises(Unreadable, match="data could not be read"):
        read(content[:4] + b"\xff" * 8 + content[12:], reader=read_parquet)
