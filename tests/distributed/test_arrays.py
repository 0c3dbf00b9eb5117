"""`kmeansd.fit` on a Dask array."""

import dask.array as da
import numpy as np
import pytest
from distributed import Client

import kmeansd
from kmeansd.engine import Codebook
from tests.dask_cluster import DaskCluster
from tests.harness import wait_until

RNG = np.random.default_rng(0)
POINTS = RNG.random((70_000, 3), np.float32)
WEIGHTS = RNG.integers(3, size=len(POINTS))
ARRAY = da.from_array(POINTS, chunks=(20_000, 2))
GIVEN = {"initial_centers": POINTS[:5], "max_iterations": 8, "normalize": "z-score", "threads": 1}


def test_the_result_is_that_of_numpys_array_and_the_same_on_a_cluster(tmp_path):
    expected = kmeansd.fit(POINTS, weights=WEIGHTS, **GIVEN)
    here = kmeansd.fit(ARRAY, weights=WEIGHTS, **GIVEN)
    assert isinstance(here.labels, da.Array)
    assert here.labels.compute().tolist() == expected.labels.tolist()
    np.testing.assert_allclose(here.distances.compute(), expected.distances, rtol=0, atol=1e-6)
    with DaskCluster(tmp_path) as cluster, Client(cluster.add_workers(1).url):
        there = kmeansd.fit(ARRAY, weights=da.from_array(WEIGHTS, chunks=999), **GIVEN)
        assert cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1]
        with pytest.raises(ValueError, match="is nan") as held:  # Its traceback holds the job.
            kmeansd.fit(da.concatenate([ARRAY, ARRAY[:1] * np.nan]), 2)
        wait_until(lambda: not cluster.tasks() and not cluster.cached_bytes(), 30)
        del held
    assert (there.centers.tobytes(), there.sse) == (here.centers.tobytes(), here.sse)


def test_a_result_has_a_profile_and_can_be_saved(tmp_path):
    result = kmeansd.fit(ARRAY[ARRAY[:, 0] >= 0], **GIVEN)  # Its length is not known.
    example = result.profile()["clusters"][2]["examples"][0]["row"]
    assert result.predict(POINTS[example : example + 1]).tolist() == [2]
    result.save(tmp_path / "result")
    assert kmeansd.load(tmp_path / "result").labels.tolist() == result.predict(POINTS).tolist()


def test_what_shards_cannot_do_runs_in_memory_or_is_refused():
    fields = {"k": 2, "init": "maximin", "max_iterations": 1}
    assert kmeansd.fit(ARRAY, **fields).sse == kmeansd.fit(POINTS, **fields).sse
    with pytest.raises(ValueError, match=r"init=maximin needs all rows.* k-means-parallel"):
        kmeansd.fit(da.zeros((10**12, 8), chunks=(10**10, 8)), **fields)


def test_a_bad_cell_is_named_by_its_row_in_the_whole_array():
    points = POINTS.copy()
    points[45_000, 1] = np.nan
    with pytest.raises(ValueError, match="Row 45001, column 2 is nan"):
        kmeansd.fit(da.from_array(points, chunks=20_000), 2)


@pytest.mark.parametrize("fields", [{}, {"missing": "drop"}], ids=["array", "table"])
def test_predict_takes_a_chunk_at_a_time(monkeypatch, fields):
    result, seen = kmeansd.fit(POINTS[:99], 3, **fields), []
    expected, predict = result.predict(POINTS), Codebook.predict
    monkeypatch.setattr(
        Codebook, "predict", lambda *given: seen.append(len(given[1])) or predict(*given)
    )
    lazy = result.predict(ARRAY, lazy=True)
    assert isinstance(lazy, da.Array) and not seen
    labels = result.predict(ARRAY)
    assert sorted(seen) == [10_000, 20_000, 20_000, 20_000]
    assert type(labels) is np.ndarray and labels.dtype == lazy.dtype == np.int32
    assert labels.tolist() == lazy.compute().tolist() == expected.tolist()
    with pytest.raises(ValueError, match="lazy=True is for a Dask array"):
        result.predict(POINTS, lazy=True)


def test_predict_says_where_in_the_whole_array_a_cell_is_empty():
    points = POINTS.copy()
    points[45_000, 1] = np.nan
    array = da.from_array(points, chunks=20_000)
    with pytest.raises(ValueError, match="Row 45001, column 2 is nan"):
        kmeansd.fit(POINTS[:99], 3).predict(array)
    with pytest.warns(UserWarning, match="begins at row 40,001: 1 of 20,000 rows"):
        labels = kmeansd.fit(POINTS[:99], 3, missing="drop").predict(array)
    assert np.flatnonzero(labels < 0).tolist() == [45_000]
