"""A model takes a raw table to labels, with no job, no store and no settings."""

import orjson
import pytest

import kmeansd
from kmeansd.engine import Control
from kmeansd.pipeline.fit import fit_rows
from kmeansd.pipeline.model import Model
from kmeansd.pipeline.planning import plan_table
from tests.tables.support import codes, read

SHOPS = "shop;rent;kind\na;1,5;bar\nb;2,5;bar\nc;-9;bar\nd;8,5;inn\ne;9,5;inn\n"


def test_a_stored_model_reads_a_file_as_its_own_was_read():
    fields = {"k": 2, "id_column": "shop", "category_columns": ["kind"]}
    planned = plan_table(read(SHOPS, empty_values=["-9"]), fields)
    model = Model(fit_rows(planned.plan, planned.rows, Control()).codebook, planned.recipe)
    stored = Model.from_record(orjson.loads(orjson.dumps(model.to_record())))
    assert stored.recipe == model.recipe

    # Alone, these lines could not show whether 1,000 is one or a thousand.
    prediction = read(
        "kind;shop;rent\ninn;x;9\nbar;y;1,000\nbar;z;-9\n", reader=stored.predict_file
    )
    labels = prediction.labels
    assert (labels.ids, labels.clusters.tolist()) == (["x", "y", "z"], [1, 0, -1])
    assert labels.distances[:2] == pytest.approx([0, 1])
    assert codes(prediction) == ["rows_dropped"]


def test_a_model_of_a_bare_array_takes_a_tables_columns_in_order():
    model = kmeansd.fit([[0, 0], [0, 1], [9, 9], [9, 8]], 2)._model
    assert model.predict(read("a,b\n8,8\n1,1\n")).labels.clusters.tolist() == [1, 0]
