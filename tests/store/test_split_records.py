import numpy as np

from kmeansd.store.records import to_json
from kmeansd.store.split_records import MOST_ITEMS_A_PIECE, joined_record, split_record
from tests.store.support import new_job


def test_a_large_record_is_read_back_whole_from_small_pieces_of_json(store):
    names = [f"x{number}" for number in range(2 * MOST_ITEMS_A_PIECE + 1)]
    record = {"k": 2, "of": {"a/b": names, "centers": np.eye(2, len(names))}, "none": None}
    entries = split_record("model", record)
    texts = [each for each in entries.values() if isinstance(each, bytes)]
    assert max(each.count(b",") for each in texts) < MOST_ITEMS_A_PIECE

    new = new_job()
    new.arrays.update(entries)
    stored = store.jobs.input(store.jobs.create(new)[0], "model")
    assert "points" not in stored
    assert to_json(joined_record("model", stored)) == to_json(record)
