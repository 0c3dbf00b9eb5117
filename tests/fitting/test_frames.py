"""`fit` on a DataFrame."""

import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.sparse import csr_array

from kmeansd import fit
from kmeansd_client import Client
from tests.forks import passes_in_a_fork

either_library = pytest.mark.parametrize("frame_of", [pd.DataFrame, pl.DataFrame])
rng = np.random.default_rng(0)
SHOPS = {
    "shop": [f"s{row}" for row in range(60)],
    "sales": [None, *rng.normal(5000, 900, 59).tolist()],
    "staff": rng.integers(1, 30, 60).tolist(),
    "visits": rng.integers(0, 5, 60).tolist(),
    "open": (rng.random(60) < 0.5).tolist(),
    "region": rng.choice(["north", "south", "west"], 60).tolist(),
    "since": [date(2000 + row, 1, 1) for row in range(60)],
}
PAIRS = {"x": [1, 1, 9, 9], "y": [20.0, 21, 2, 3]}


@pytest.fixture(scope="module")
def client(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture(scope="module")
def shops_id(client):
    return client.upload(pd.DataFrame(SHOPS)).id


@pytest.mark.slow
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"id_column": "shop", "weight_column": "visits", "normalize": "z-score"},
        {"columns": ["open", 1], "missing": "mean", "label_column": "region", "metrics": ["nmi"]},
        {"columns": ["staff", "visits"], "empty_values": [0], "outlier_fraction": 0.1},
        {"prepare": "auto"},
        {"category_columns": ["region"], "algorithm": "k-prototypes", "normalize": "min-max"},
    ],
)
def test_a_frame_has_the_result_of_a_job_on_it(client, shops_id, fields):
    # A dataset has been read already, so it takes no `empty_values`.
    table = {"data": pl.DataFrame(SHOPS)} if "empty_values" in fields else {"dataset_id": shops_id}
    job = client.fit(**table, k=3, **fields)
    for frame in (pd.DataFrame(SHOPS), pl.DataFrame(SHOPS)):
        ours = fit(frame, 3, **fields)
        assert ours.profile() == job.profile()
        assert (ours.centers.tolist(), ours.sse) == (job.centers, job.sse)
        assert ours.labels.tolist() == [-1 if label is None else label for label in job.labels]
        for name in ("metrics", "columns", "warnings", "ids", "modes", "outliers"):
            assert getattr(ours, name) == getattr(job, name, None)
        assert np.isnan(ours.distances).tolist() == (ours.labels == -1).tolist()
        assert fit(frame, **ours.options).sse == ours.sse


@pytest.mark.slow
def test_a_plot_is_the_jobs(client, shops_id):
    fields = {"k": "auto", "prepare": "auto"}
    ours, job = fit(pl.DataFrame(SHOPS), **fields), client.fit(dataset_id=shops_id, **fields)
    for kind in ("clusters", "candidates", "profile"):
        assert ours.plot(kind=kind) == job.plot(kind=kind)


def test_a_frame_may_be_past_the_services_limits():
    frame = pd.DataFrame(np.arange(2 * 10_001).reshape(2, -1))
    assert fit(frame, 2, init="random", repeats=1).centers.shape == (2, 10_001)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(rng.random((30, 2)), columns=["a", "a"]),
        pd.DataFrame(rng.random((30, 3)) < 0.5),
        pd.DataFrame({"a": rng.random(30, np.float32), "b": np.arange(30, dtype=np.int8)}),
        pd.DataFrame({"a": pd.Categorical(range(30))}),
        pl.DataFrame({"a": rng.random(30), "b": rng.random(30) < 0.5}),
        pl.DataFrame({"__index_level_0__": range(30), "a": rng.random(30)}),
    ],
)
def test_a_frame_of_numbers_has_the_result_of_its_array_as_in_the_first_release(frame):
    ours, array = (fit(data, 3, normalize="z-score") for data in (frame, np.asarray(frame)))
    assert (ours.centers.tolist(), ours.sse) == (array.centers.tolist(), array.sse)
    assert ours.predict(frame).tolist() == array.labels.tolist()
    assert ours.predict(np.asarray(frame)).tolist() == array.labels.tolist()
    assert array.predict(frame).tolist() == array.labels.tolist()


@either_library
def test_predict_goes_by_names(frame_of):
    result = fit(frame_of(PAIRS), 2)
    assert result.predict(frame_of({"y": [2, 20], "x": [9, 1]})).tolist() == [1, 0]
    assert result.predict(frame_of({"note": ["a"], "y": [2], "x": [9]})).tolist() == [1]
    with pytest.raises(ValueError, match="fitted on 'y', which the new rows lack"):
        result.predict(frame_of({"x": [9], "z": [2]}))
    with pytest.warns(UserWarning, match="matched by position"):
        assert result.predict(frame_of(np.array([[9, 2]]))).tolist() == [1]
    with pytest.warns(UserWarning, match="1 of 2 rows had an empty cell in 'x'") as caught:
        assert result.predict(frame_of({"x": [None, 9], "y": [1, 2]})).tolist() == [-1, 1]
    assert caught[0].filename == __file__


@pytest.mark.parametrize("kind", [pd.DataFrame, np.array, csr_array])
def test_weights_and_classes_follow_their_rows_past_a_dropped_one(kind):
    data = kind([[np.nan, 5], [0, 1], [4, 1], [100, 1]])
    given = {"weights": [9, 3, 1, 1], "classes": list("abbc"), "metrics": ["purity"]}
    result = fit(data, 2, missing="drop", **given)
    assert (result.centers.tolist(), result.metrics) == ([[1, 1], [100, 1]], {"purity": 1})
    assert result.labels.tolist() == [-1, 0, 0, 1]
    assert result.predict([[90, 1]]).tolist() == [1]
    assert result.profile(data)["columns"][0]["cluster_means"] == [1, 100]


def test_columns_may_be_a_slice_of_the_frames():
    frame = pd.DataFrame(SHOPS)
    assert fit(frame, 2, columns=frame.columns[2:4]).columns == ["staff", "visits"]


def test_the_types_of_pandas_that_are_not_numbers_are_left_out():
    others = {
        "period": pd.period_range("2020", periods=4, freq="M"),
        "band": pd.cut([1, 2, 3, 4], 2),
        "things": [object(), "a", None, True],
        "when": pd.date_range("2020", periods=4, tz="UTC"),
        "complex": [1j] * 4,
    }
    nullable = {"n": pd.array([1, 1, None, 2], "Int64"), "o": np.array([1, 2.5, 3, 4], object)}
    frame = pd.DataFrame(PAIRS | others | nullable, index=[7, 5, 3, 1])
    assert fit(frame, 2).columns == ["x", "y", "n", "o"]


@pytest.mark.parametrize(
    ("columns", "fields", "words"),
    [
        ({"x": [1.5, 2, "n/a"]}, {}, "Row 3, column 'x': 'n/a' is a string"),
        ({"x": [1, np.inf]}, {}, "Row 2, column 'x': inf is not a finite"),
        ({"x": []}, {}, "no numbers"),
        (PAIRS, {"columns": ["z"]}, "'z'"),
        (PAIRS, {"id_colum": "x"}, "Did you mean 'id_column'"),
        (PAIRS, {"missing": 3}, "missing"),
        (PAIRS, {"weights": [1] * 4, "weight_column": "x"}, "not both"),
        (PAIRS, {"weights": [1, 1, np.nan, 1]}, "Row 3 weighs nan"),
    ],
)
def test_bad_input_is_named(columns, fields, words):
    with pytest.raises(ValueError, match=words):
        fit(pd.DataFrame(columns), 1, **fields)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_in_a_fork_a_frame_of_numbers_fits_and_any_other_is_refused_rather_than_hanging():
    def in_the_fork():
        result = fit(pd.DataFrame(PAIRS), 2, classes=list("aabb"), weights=[1] * 4)
        assert result.predict(pd.DataFrame(PAIRS)).tolist() == [0, 0, 1, 1]
        with pytest.raises(RuntimeError, match="spawn"):
            fit(pd.DataFrame(SHOPS), 2)

    fit(pd.DataFrame(SHOPS), 2)
    assert passes_in_a_fork(in_the_fork)


def test_a_program_with_only_arrays_loads_nothing_for_tables_or_plots():
    check = "import sys; from kmeansd import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", check], text=True).split()
    assert "numba" in loaded
    assert not {"polars", "pandas", "redis", "matplotlib", "sklearn"} & set(loaded)


GENES = {"gene": ["g1", "g2", "g3"], "a": [9, 0, 1], "b": [8, 0, 1], "c": [0, 7, 1], "d": [0, 9, 1]}
COUNTS = np.array(list(GENES.values())[1:], float).T


@pytest.mark.parametrize("data", [COUNTS, csr_array(COUNTS), pd.DataFrame(GENES)])
def test_transpose_clusters_the_columns(data):
    result = fit(data, 2, transpose=True, weights=[1, 1, 1, 3])
    assert result.centers.tolist() == [[0, 8.5, 1], [8.5, 0, 1]]
    assert result.labels.tolist() == result.predict(data).tolist() == [1, 1, 0, 0]
    assert result.options["transpose"] is True
