"""What a result keeps, explains, pickles and saves."""

import json
import pickle
import weakref
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

from kmeansd import fit, load
from kmeansd.fitting import rows
from tests.plots.results import texts

ROWS = [[1.0, 2], [1, 3], [9, 9], [9, 8]]
FRAME = pd.DataFrame({"id": list("abcde"), "x": [1, None, 2, 8, 9], "w": [3, 1, 1, 1, 1]})


def wide():
    return np.random.default_rng(0).normal(size=(2000, 50))


def test_the_profile_of_an_array_counts_its_weights():
    (column,) = fit([0, 4, 100], 2, weights=[3, 1, 4]).profile()["columns"]
    assert (column["name"], column["mean"], column["cluster_means"]) == ("x1", 50.5, [1, 100])


@pytest.mark.slow
@pytest.mark.parametrize("kind", [np.array, csr_array])
def test_a_plot_is_returned_written_and_shown_in_a_notebook(tmp_path, kind):
    result = fit(kind(ROWS), 2)
    png, svg = result.plot(tmp_path / "a.PNG", size="compact"), result.plot()
    assert png.startswith(b"\x89PNG") and png == (tmp_path / "a.PNG").read_bytes()
    assert {"x1", "x2"} <= set(texts(svg))
    assert [*png._repr_mimebundle_(), *svg._repr_mimebundle_()] == ["image/png", "image/svg+xml"]
    assert pickle.loads(pickle.dumps(result)).plot(data=kind(ROWS)) == svg
    for wrong in ({"target": tmp_path / "a.gif"}, {"kind": "elbow"}, {"size": "huge"}):
        with pytest.raises(ValueError, match=r"^(format|kind|size)"):
            result.plot(**wrong)


def test_a_pickle_has_no_rows_and_takes_them_again():
    points = wide()
    result = fit(points, 3)
    stored = pickle.dumps(result)
    assert len(stored) < points.nbytes / 20
    copy = pickle.loads(stored)
    with pytest.raises(ValueError, match="Give them again, as data="):
        copy.profile()
    assert copy.profile(points) == result.profile()
    for other in (points[::-1], points[:-1], points[:, 1:]):
        with pytest.raises(ValueError, match="not the rows that were clustered"):
            copy.profile(other)


def test_rows_that_were_scaled_in_place_are_noticed(tmp_path):
    points = np.array(ROWS)
    result = fit(points, 2)
    points *= 2
    with pytest.raises(ValueError, match="changed since the fit"):
        result.profile()
    result.save(tmp_path / "fit")
    assert load(tmp_path / "fit").profile(ROWS)["columns"][0]["cluster_means"] == [1, 9]


@pytest.mark.parametrize("kind", [np.array, csr_array])
def test_of_large_rows_only_a_sample_is_kept_with_every_cluster_in_it(monkeypatch, kind):
    monkeypatch.setattr(rows, "MOST_BYTES", 100_000)
    monkeypatch.setattr(rows, "KEPT_SAMPLE_BYTES", 50_000)
    points = wide()
    points[:500, 0] += 100
    points[777, 0] = 10_000
    mean, points = points[:, 0].mean(), kind(points)
    result = fit(points, 3)
    exact = result.profile(points)
    held = weakref.ref(points if kind is np.array else points.data)
    del points
    assert held() is None
    sampled = result.profile()
    assert exact["columns"][0]["mean"] == pytest.approx(mean)
    assert sampled["columns"][0]["mean"] == pytest.approx(mean, abs=0.3)
    assert [cluster["size"] for cluster in sampled["clusters"]] == [1499, 500, 1]
    assert sampled["clusters"][2]["examples"] == [{"row": 777}]


@pytest.mark.parametrize(
    ("data", "fields"),
    [
        (np.float32(ROWS), {"normalize": "z-score", "algorithm": "k-medians"}),
        (csr_array(ROWS), {"normalize": "tf-idf", "algorithm": "spherical"}),
        (FRAME, {"id_column": "id", "weight_column": "w", "missing": "mean"}),
        (FRAME, {"category_columns": ["id"], "outlier_fraction": 0.25, "columns": ["w"]}),
    ],
)
def test_a_saved_result_is_whole(tmp_path, data, fields):
    result = fit(data, 2, **fields)
    result.save(tmp_path / "fit.npz")
    loaded = load(str(tmp_path / "fit.npz"))
    public = [{n: v for n, v in vars(each).items() if n[0] != "_"} for each in (loaded, result)]
    np.testing.assert_equal(*public)
    new = data if data is not FRAME else FRAME.fillna(4.0)
    assert loaded.predict(new).tolist() == result.predict(new).tolist()
    assert loaded.profile() == result.profile()
    assert [path.name for path in tmp_path.iterdir()] == ["fit.npz"]


@pytest.fixture
def saved(tmp_path):
    fit(ROWS, 2, normalize="z-score").save(tmp_path / "fit.npz")
    return tmp_path / "fit.npz"


def rewrite(path, change=lambda record: None, save=np.savez, **replaced):
    with np.load(path) as file:
        arrays = dict(file)
    record = json.loads(arrays["record"].tobytes())
    change(record)
    save(path, **arrays | {"record": np.frombuffer(json.dumps(record).encode(), "u1")} | replaced)


def test_a_newer_format_says_so(saved):
    rewrite(saved)
    assert load(saved).k == 2
    rewrite(saved, lambda record: record.update(format=4))
    with pytest.raises(ValueError, match="format 4, from a newer kmeansd"):
        load(saved)


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(path.read_bytes()[:-40]),
        lambda path: path.write_bytes(pickle.dumps(load(path))),
        lambda path: np.savez(path, x=ROWS),
        lambda path: rewrite(path, cluster_sse=np.array([1, None])),
        lambda path: rewrite(path, save=np.savez_compressed, cluster_sse=np.zeros(10**5)),
        lambda path: rewrite(path, labels=np.int32([0, 0, 1, 2])),
        lambda path: rewrite(path, _weights=np.ones(3)),
        lambda path: rewrite(path, _model_centers=np.ones((2, 3))),
        lambda path: rewrite(path, lambda record: record["_model"].update(dtype="object")),
    ],
)
def test_a_damaged_file_is_refused(saved, damage):
    damage(saved)
    with pytest.raises(ValueError, match="is damaged, or was not written by"):
        load(saved)


@pytest.mark.parametrize(
    ("old", "new"), [(b"}", b" "), (b"{", b"("), (b"'<i4'", b"',i4'"), (b"False", b"'''  ")]
)
def test_a_damaged_array_header_is_refused(saved, old, new):
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["labels.npy"] = members["labels.npy"].replace(old, new, 1)
    with zipfile.ZipFile(saved, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    with pytest.raises(ValueError, match="is damaged"):
        load(saved)


def test_the_progress_bar_ends_full_on_stderr_and_is_off_by_default(capsys):
    fit(ROWS, 2)
    assert capsys.readouterr() == ("", "")
    fit(ROWS, 2, init="random", progress=True)
    out, err = capsys.readouterr()
    assert not out and "100%" in err and "best objective 1" in err
