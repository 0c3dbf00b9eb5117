"""One contract for the three blob stores."""

import os
import secrets
import tracemalloc

import numpy as np
import pytest

from kmeansd.store import BlobMissing, Unavailable
from kmeansd.store.blobs import open_blob_store
from kmeansd.store.blobs.folder import FolderBlobs
from tests.bucket import moto_bucket
from tests.store.support import leftover_keys

# More than one of Redis's chunks, and more than one part of an upload to a bucket.
DATA = np.random.default_rng(0).bytes(9_000_001)


@pytest.fixture(scope="session")
def bucket_variables(tmp_path_factory):
    with moto_bucket(tmp_path_factory.mktemp("moto")) as variables:
        yield variables


@pytest.fixture(params=["redis", "folder", "bucket"])
def blob_url(request, tmp_path, monkeypatch):
    if request.param != "bucket":
        return (tmp_path / "my blobs").as_uri() if request.param == "folder" else "redis"
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in request.getfixturevalue("bucket_variables").items():
        monkeypatch.setenv(name, value)
    return f"s3://blobs/{secrets.token_hex(4)}"


@pytest.fixture
def blobs(blob_url, store):
    blobs = open_blob_store(blob_url, store.connection, min_free_bytes=0)
    blobs.check_room(len(DATA))
    return blobs


@pytest.mark.slow
def test_any_range_reads_back(blobs):
    data = memoryview(DATA)
    blobs.write("key", [data[:10], data[:0], data[10:8_000_000], data[8_000_000:]])
    for start, size in [(0, len(DATA)), (0, 1), (9_000_000, 1), (2**20 - 100, 200)]:
        assert blobs.read("key", start, size).tobytes() == DATA[start : start + size]


@pytest.mark.slow
def test_a_deleted_or_short_blob_is_missing(blobs, redis_server):
    for key in ("gone", "kept"):
        blobs.write(key, [memoryview(b"abc")])
    for _ in range(2):
        blobs.delete("gone")
    with pytest.raises(BlobMissing):
        blobs.read("gone", 0, 3)
    with pytest.raises(BlobMissing):
        blobs.read("kept", 1, 3)
    assert blobs.read("kept", 0, 3).tobytes() == b"abc"
    blobs.delete("kept")
    assert leftover_keys(redis_server.client) == []


@pytest.mark.parametrize("rows", [7, 30_000], ids=["inline", "blob"])
def test_arrays_keep_their_type_shape_and_values(make_store, blob_url, rows):
    grid = np.random.default_rng(1).random((rows, 3))
    arrays = {
        "odd": np.arange(3, dtype=np.int8),
        "float32": grid.astype(np.float32),
        "by_columns": np.asfortranarray(grid),
        "strided": grid[::2, 1],
        "empty": np.empty((0, 4)),
        "text": np.array(["a", "ßß"]),
    }
    store = make_store(blob_url=blob_url)
    dataset, _ = store.datasets.create("ann", arrays, {}, 60)
    for name, array in store.datasets.arrays(dataset).items():
        np.testing.assert_array_equal(array, arrays.pop(name), strict=True)
        assert array.flags.aligned and array.flags.c_contiguous and not array.flags.writeable
    assert not arrays


def test_a_folder_neither_copies_on_writing_nor_on_reading(make_store, tmp_path):
    store, points = make_store(blob_url=tmp_path.as_uri()), np.ones((1_000_000, 2))
    tracemalloc.start()
    dataset, _ = store.datasets.create("ann", {"points": points}, {}, 60)
    total = store.datasets.arrays(dataset)["points"].sum()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert total == 2_000_000
    assert peak < points.nbytes / 10


def test_a_process_that_cannot_see_the_folder_does_not_claim_to_have_deleted(tmp_path):
    with pytest.raises(Unavailable):
        FolderBlobs(tmp_path / "not mounted", 0).delete("key")
