"""A source's shards hold the rows that an upload of the same table would."""

import gzip

import numpy as np
import orjson
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kmeansd import tables
from kmeansd.base.errors import InputError
from kmeansd.engine import Control, Options
from kmeansd.engine.sharded import LocalShards
from kmeansd.jobs.sources import SourceJob, job_for_source
from kmeansd.pipeline.shards import (
    completed_recipe,
    joined_origins,
    reading_warnings,
    under_recipe,
    whole_tables,
)
from kmeansd.runtime.settings import Settings
from kmeansd.sources import npy, parquet, schema, text
from kmeansd.sources.joining import joined, naming_files
from tests.tables.support import matrix_of

ROWS = 900
RNG = np.random.default_rng(0)
POINTS = RNG.integers(1000, size=(ROWS, 3)) / 8


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(parquet, "SHARD_CELLS", 120)
    monkeypatch.setattr(parquet, "_BATCH_CELLS", 70)
    monkeypatch.setattr(npy, "SHARD_CELLS", 300)
    monkeypatch.setattr(text, "PIECE_BYTES", 4000)
    monkeypatch.setattr(schema, "HEAD_BYTES", 2000)
    monkeypatch.setattr(schema, "HEAD_CELLS", 200)


def shards_of(folder, **fields):
    settings = Settings(sources=(f"file://{folder}",))
    job = job_for_source({"source": f"file://{folder}", "k": 2, **fields}, "", settings)
    stored = SourceJob.from_record(orjson.loads(job.arrays["source"]), Options())
    pieces = stored.source.shards(lambda: None)
    return under_recipe(pieces, completed_recipe(stored.recipe, pieces, here, Control()))


def here(shards):
    return LocalShards(shards, 0, Control())


def read(shards):
    return list(here(shards).map(lambda held: held.rows, Control()))


def frame(points):
    return pl.DataFrame(points, schema=["a", "b", "c"])


def lists(points):
    return pl.DataFrame({"v": points}).with_columns(pl.col("v").arr.to_list())


def save(path, array):
    with path.open("wb") as file:
        np.save(file, array)


WRITERS = {
    "parquet": lambda path, rows: frame(rows).write_parquet(path, row_group_size=15),
    "one row group": lambda path, rows: frame(rows).write_parquet(path),
    "lists": lambda path, rows: lists(rows).write_parquet(path, row_group_size=99),
    "float32 arrays": lambda path, rows: pl.DataFrame({"v": rows.astype("f4")}).write_parquet(path),
    "vectors and text": lambda path, rows: (
        lists(rows).with_columns(t=pl.lit("x")).write_parquet(path)
    ),
    "struct": lambda path, rows: frame(rows).select(s=pl.struct(pl.all())).write_parquet(path),
    "npy": save,
    "npy by column": lambda path, rows: save(path, np.asfortranarray(rows.astype(">f4"))),
    "npy of records": lambda path, rows: save(path, frame(rows).to_numpy(structured=True)),
    "csv": lambda path, rows: frame(rows).write_csv(path),
    "no header": lambda path, rows: frame(rows).write_csv(path, include_header=False),
    "european": lambda path, rows: frame(rows).write_csv(
        path, separator=";", decimal_comma=True, line_terminator="\r\n", include_bom=True
    ),
    "gzip": lambda path, rows: path.write_bytes(gzip.compress(frame(rows).write_csv().encode())),
    "json lines": lambda path, rows: frame(rows).write_ndjson(path),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", WRITERS)
def test_every_row_is_read_once_and_in_order(tmp_path, kind):
    WRITERS[kind](tmp_path / "2", POINTS[500:])
    WRITERS[kind](tmp_path / "1", POINTS[:500])
    shards = shards_of(tmp_path)
    assert len(shards) > 2 or kind in ("gzip", "json lines")
    assert np.concatenate([rows.points for rows in read(shards)]).tolist() == POINTS.tolist()
    whole = matrix_of(joined(whole_tables(here(shards), Control())))
    assert whole.points.tolist() == POINTS.tolist()


@pytest.mark.parametrize("kind", ["parquet", "csv", "gzip"])
def test_a_file_of_no_rows_adds_none(tmp_path, kind):
    for name, rows in [("1", POINTS[:0]), ("2", POINTS), ("3", POINTS[:0])]:
        WRITERS[kind](tmp_path / name, rows)
    if kind != "parquet":
        (tmp_path / "0").write_bytes(b"\n")
        (tmp_path / "4").write_bytes(gzip.compress(b""))
    assert sum(rows.input_rows for rows in read(shards_of(tmp_path))) == ROWS


@pytest.mark.parametrize("later", [b"a,b\r5,6\r", gzip.compress(b"a,b\n5,6\n", mtime=0)])
def test_a_file_with_no_line_feed_is_not_taken_for_a_header(tmp_path, later):
    (tmp_path / "1").write_text("a,b\n1,2\n3,4\n")
    (tmp_path / "2").write_bytes(later)
    assert read(shards_of(tmp_path))[1].points.tolist() == [[5, 6]]


def test_a_lone_row_is_not_taken_for_a_header(tmp_path):
    (tmp_path / "1").write_text("a,b\n1,2\n3,4\n")
    (tmp_path / "2").write_text("5,6\n")
    with pytest.raises(InputError, match="lacks the header of the first file"):
        read(shards_of(tmp_path))


@pytest.mark.parametrize("indexed", ["1", "2"])
def test_pandas_may_store_its_index_in_only_some_files(tmp_path, indexed):
    for name in "12":
        index = [7, 2, 5] if name == indexed else None
        pd.DataFrame(POINTS[:3], index, list("abc")).to_parquet(tmp_path / name)
    shards = shards_of(tmp_path)
    assert [rows.points.tolist() for rows in read(shards)] == [POINTS[:3].tolist()] * 2
    assert [each.name for each in joined([s.piece.table() for s in shards]).columns] == list("abc")


@pytest.mark.slow
@pytest.mark.parametrize("values", [[1.5, 2.5], [[1.5, 2.5], [3.5, 4.5]]])
def test_a_damaged_footer_is_an_error_and_never_aborts_the_process(tmp_path, values):
    """A column that loses a level no longer fits its histogram of levels."""
    pq.write_table(pa.table({"v": values}), tmp_path / "a", store_schema=False)
    whole, refused = (tmp_path / "a").read_bytes(), 0
    footer = len(whole) - 8 - int.from_bytes(whole[-8:-4], "little")
    for place in range(footer, footer + 120):
        (tmp_path / "a").write_bytes(whole[:place] + b"\0" + whole[place + 1 :])
        try:
            read(shards_of(tmp_path))
        except InputError as error:
            refused += "histogram" in error.detail
    assert refused


@pytest.mark.slow
@pytest.mark.parametrize("write", [pl.DataFrame.write_csv, pl.DataFrame.write_parquet])
@pytest.mark.parametrize("missing", ["drop", "mean"])
def test_columns_weights_ids_and_gaps_are_those_of_an_upload(tmp_path, write, missing):
    points = np.where(RNG.random(POINTS.shape) < 0.05, np.nan, POINTS)
    table = frame(points).fill_nan(None).with_columns(id=pl.format("r{}", pl.row_index()))
    write(table, tmp_path / "whole")
    (tmp_path / "parts").mkdir()
    write(table[:300], tmp_path / "parts/1")
    write(table[300:].select("id", "c", "b", "a"), tmp_path / "parts/2")
    fields = {"columns": [2, "a"], "weight_column": "b", "id_column": "id", "missing": missing}
    uploaded = tables.read_table(tmp_path / "whole", tables.ReadOptions(), tables.TableLimits())
    expected = matrix_of(uploaded, **fields)

    shards = shards_of(tmp_path / "parts", **fields)
    found = read(shards)
    assert np.concatenate([rows.points for rows in found]).tolist() == expected.points.tolist()
    assert np.concatenate([rows.weights for rows in found]).tolist() == expected.weights.tolist()
    assert [each for shard in shards for each in orjson.loads(shard.ids())] == expected.ids
    sizes = np.array([rows.input_rows for rows in found])
    warnings = reading_warnings(shards[0].recipe, [rows.remarks for rows in found], sizes)
    assert {each["code"]: each["message"][:32] for each in warnings} == {
        each["code"]: each["message"][:32] for each in expected.warnings
    }


def with_cell(value):
    rows = POINTS.copy()
    rows[776, 1] = value
    return rows


def csv_with_a_word(path):
    path.write_text(frame(with_cell(-7.5)).write_csv().replace("-7.5", "oops"))


@pytest.mark.parametrize(
    ("kind", "spoil", "told"),
    [
        ("csv", csv_with_a_word, "Row 777, column 'b': 'oops' is not a number"),
        ("npy", lambda path: save(path, with_cell(np.inf)), "Row 777, column 'x2': inf"),
        (
            "parquet",
            lambda path: frame(with_cell(np.nan)).write_parquet(path),
            "Row 777, column 'b'",
        ),
        (
            "parquet",
            lambda path: frame(POINTS).rename({"b": "d"}).write_parquet(path),
            "lacks 'b' and has 'd'",
        ),
        (
            "parquet",
            lambda path: frame(POINTS).with_columns(b=pl.lit("x")).write_parquet(path),
            "Row 1, column 'b'",
        ),
        ("parquet", lambda path: path.write_text("notes"), "not Parquet"),
        ("lists", lambda path: lists(POINTS.reshape(-1, 4)).write_parquet(path), "has 'v_3'"),
        ("npy", lambda path: save(path, POINTS[:, :2]), "lacks 'x3'"),
        ("csv", lambda path: frame(POINTS).with_columns(d=1).write_csv(path), "has 'd'"),
    ],
)
@pytest.mark.parametrize("in_memory", [False, True])
def test_a_fault_names_its_file_and_its_row_there(tmp_path, kind, spoil, told, in_memory):
    WRITERS[kind](tmp_path / "a", POINTS)
    spoil(tmp_path / "bad")
    with pytest.raises(InputError) as caught:
        shards = shards_of(tmp_path, missing="error")
        if not in_memory:
            read(shards)
        parts = whole_tables(here(shards), Control())
        with naming_files([shard.piece for shard in shards], [part.rows for part in parts]):
            matrix_of(joined(parts), missing="error")
    assert caught.value.detail.startswith(f"file://{tmp_path}/bad: ")
    assert told in caught.value.detail


def test_what_cannot_run_on_shards_is_refused_at_once_if_no_worker_could_hold_it(tmp_path):
    save(tmp_path / "a", POINTS)
    fields = {"source": f"file://{tmp_path}", "k": 2, "algorithm": "hartigan-wong"}
    for limit in ({"max_rows": ROWS - 1}, {"worker_memory_bytes": 1000}):
        settings = Settings(sources=(f"file://{tmp_path}",), **limit)
        with pytest.raises(InputError, match="Choose lloyd or spherical"):
            job_for_source(fields, "", settings)
        job = job_for_source(fields | {"algorithm": "lloyd"}, "", settings)
        assert job.details["input"]["rows"] == ROWS


@pytest.mark.parametrize(
    "off", [{"balanced": False}, {"min_size": 0}, {"category_columns": []}, {"geo_columns": []}]
)
def test_an_option_that_is_turned_off_does_not_keep_a_job_from_shards(tmp_path, off):
    save(tmp_path / "a", POINTS)
    settings = Settings(sources=(f"file://{tmp_path}",), max_rows=ROWS - 1)
    job = job_for_source({"source": f"file://{tmp_path}", "k": 2, **off}, "", settings)
    assert job.details["input"]["rows"] == ROWS


@pytest.mark.parametrize("header", ["t,a,b\n", ""])
@pytest.mark.parametrize("blank_rows", ["skip", "keep"])
def test_pieces_know_their_lines_and_files(tmp_path, header, blank_rows):
    lines = [f'"{row}\\" x",{row},1.5\n' if row % 3 else "\n" for row in range(1, ROWS)]
    lines[500] = header or lines[500]
    content = header + "".join(lines)
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(content)
    wanted = [
        number
        for number, line in enumerate(content.splitlines(True), 1)
        if line != header and (line != "\n" or blank_rows == "keep")
    ]
    shards = shards_of(tmp_path, blank_rows=blank_rows)
    assert len(shards) > 4
    on_shards = joined_origins([each.remarks for each in read(shards)])
    in_memory = matrix_of(joined(whole_tables(here(shards), Control()))).origins
    for origins in (on_shards, in_memory):
        assert origins.lines().tolist() == wanted * 2
        assert origins.files == [f"file://{tmp_path}/{name}" for name in ("a.csv", "b.csv")]
        assert origins.file_positions().tolist() == [0] * len(wanted) + [1] * len(wanted)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["write_csv", "write_parquet"])
def test_a_transposed_file_is_read_whole(tmp_path, method):
    getattr(frame(POINTS), method)(tmp_path / "matrix")
    (rows,) = read(shards_of(tmp_path, transpose=True))
    assert np.array_equal(rows.points, POINTS.T)
