import csv
import io
import json

import numpy as np
import polars as pl
import pytest

from kmeansd.pipeline.label_files import as_csv, as_json, as_npy, as_parquet
from kmeansd.pipeline.labels import Labels


def csv_rows(labels):
    return list(csv.reader(io.StringIO(b"".join(as_csv(labels.stream())).decode(), newline="")))


def test_each_form_marks_a_dropped_row():
    labels = Labels(np.array([1, 0]), np.array([0.1, 2e-10])).in_input(np.array([0, 2]), 3, None)
    expected = {"labels": [1, None, 0], "distances": [0.1, None, 2e-10]}
    assert json.loads(b"".join(as_json(labels.stream()))) == expected
    frame = pl.read_parquet(b"".join(as_parquet(labels.stream())))
    assert frame.rows() == [(0, 1, 0.1), (1, None, None), (2, 0, 2e-10)]
    assert np.load(io.BytesIO(b"".join(as_npy(labels.stream())))).tolist() == [1, -1, 0]
    assert csv_rows(labels)[:3] == [
        ["row", "cluster", "distance"],
        ["0", "1", "0.1"],
        ["1", "", ""],
    ]


def test_many_rows_come_in_pieces_that_join_up():
    clusters, distances = np.arange(70_000) % 12, np.random.default_rng(0).random(70_000)
    ids = [f"r{row}" for row in range(70_000)]
    labels = Labels(clusters, distances, ids=ids)
    assert len(list(as_csv(labels.stream()))) > 1
    expected = {"labels": clusters.tolist(), "distances": distances.tolist(), "ids": ids}
    assert json.loads(b"".join(as_json(labels.stream()))) == expected
    written = [(name, int(c), float(d)) for name, c, d in csv_rows(labels)[1:]]
    assert written == list(zip(ids, clusters.tolist(), distances.tolist(), strict=True))


@pytest.mark.parametrize(
    ("name", "written"),
    [
        *[(name, f"'{name}") for name in ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "\rx"]],
        ("a;=1", "a;'=1"),
        *[(name, name) for name in ["-12", "a=b", 'x,"y"\nz', ""]],
    ],
)
def test_an_id_cannot_act_as_a_formula(name, written):
    assert csv_rows(Labels(np.array([0]), np.ones(1), ids=[name]))[1] == [written, "0", "1.0"]
