import pickle
import tracemalloc

import numpy as np
import polars as pl
import pytest
from sklearn.metrics.pairwise import haversine_distances

import kmeansd
from kmeansd import engine
from kmeansd.base.errors import Invalid
from kmeansd.engine.inits import INITS
from tests.engine.memory import peak_of_fit
from tests.engine.with_attributes import Job
from tests.tables.support import codes

PLANS = "spend,plan\n1,gold\n1,gold\n1,basic\n9,basic\n9,basic\n9,free\n"
PACIFIC = "lat,lon\n-17,179\n-17,179.5\n-17,-179.5\n-17,-179\n-34,151\n-34,151.2\n"
GEO = {"geo_columns": ["lat", "lon"]}


def people(rows, seed=0):
    """Three groups, which differ in every column."""
    rng = np.random.default_rng(seed)
    return [
        {
            "age": 20 * group + rng.normal(),
            "lat": 30 * group + rng.normal(),
            "lon": (180 + 50 * group + rng.normal() + 180) % 360 - 180,
            "plan": "abc"[group],
            "pet": str(rng.choice(["cat", "dog"], p=[0.9, 0.1])),
        }
        for group in [0, 1, 2] * (rows // 3)
    ]


@pytest.mark.parametrize("weight", [None, 0.25])
def test_centers_hold_shares_and_a_mismatch_costs_the_weight(weight):
    given = {"category_weight": weight} if weight else {}
    job = Job(PLANS, k=2, category_columns=["plan"], **given)
    assert job.result["columns"] == ["spend", "plan=basic", "plan=free", "plan=gold"]
    shares = [[1, 1 / 3, 0, 2 / 3], [9, 2 / 3, 1 / 3, 0]]
    assert np.allclose(job.result["centers"], shares, rtol=0, atol=1e-13)
    assert job.result["modes"] == [{"plan": "gold"}, {"plan": "basic"}]
    # A cluster's SSE is its pairs' squared distances over its size, and two pairs of each differ.
    assert job.result["sse"] == pytest.approx(2 * 2 * (weight or 1) / 3)


@pytest.mark.parametrize("normalize", ["z-score", "min-max"])
def test_scaling_leaves_categories_alone(normalize):
    job = Job(PLANS, k=2, category_columns=["plan"], normalize=normalize)
    assert job.result["sse"] == pytest.approx(4 / 3)


def test_weights_decide_shares_and_modes():
    rows = [{"plan": "a", "w": 1}, {"plan": "a", "w": 1}, {"plan": "b", "w": 6}]
    job = Job([*rows, {"plan": "c", "w": 0}], k=1, category_columns=["plan"], weight_column="w")
    assert (job.result["centers"], job.result["modes"]) == ([[0.25, 0.75, 0]], [{"plan": "b"}])


@pytest.mark.parametrize("algorithm", ["lloyd", "k-prototypes"])
def test_outliers_have_no_say_in_the_modes(algorithm):
    rows = "x,plan\n0,a\n0,a\n0,a\n0,b\n0,b\n90,b\n-90,b\n"
    job = Job(rows, k=1, category_columns=["plan"], outlier_fraction=0.25, algorithm=algorithm)
    assert (job.result["outliers"], job.result["modes"]) == ([5, 6], [{"plan": "a"}])


@pytest.mark.parametrize("init", INITS)
def test_every_init_runs_and_predict_gives_the_labels_again(init):
    rows = people(60)
    job = Job(
        rows,
        k=3,
        init=init,
        repeats=1,
        category_columns=["plan", "pet"],
        normalize="z-score",
        **GEO,
    )
    labels, distances, _ = job.predict(rows)
    assert labels.tolist() == job.labels.tolist()
    assert (distances**2).sum() == pytest.approx(job.result["sse"])
    if init == "auto":
        assert [mode["plan"] for mode in job.result["modes"]] == ["a", "b", "c"]


def test_a_results_centers_serve_as_initial_centers():
    fields = {"category_columns": ["plan", "pet"], "normalize": "z-score", **GEO}
    first = Job(people(60), k=3, **fields)
    centers = first.result["centers"][::-1]
    again = Job(people(60), initial_centers=centers, max_iterations=0, **fields)
    assert np.allclose(again.result["centers"], centers)
    assert again.labels.tolist() == (2 - first.labels).tolist()


@pytest.mark.parametrize("algorithm", ["lloyd", "k-prototypes"])
def test_an_unseen_value_is_one_mismatch_from_every_known_one(algorithm):
    rows = "spend,plan\n1,a\n1,a\n9,b\n9,b\n"
    job = Job(rows, k=2, category_columns=["plan"], category_weight=4, algorithm=algorithm)
    labels, distances, matrix = job.predict("plan,spend\nnew,9\na,9\nb,9\n")
    assert (labels.tolist(), distances.tolist()) == ([1, 1, 1], pytest.approx([2, 2, 0]))
    assert codes(matrix) == ["unseen_categories"]


def test_predict_knows_a_value_however_its_format_spells_it():
    job = Job("zip,member\n02134,True\n94110,False\n", k=2, category_columns=["zip", "member"])
    assert job.result["modes"][1] == {"zip": "02134", "member": "true"}
    labels, distances, _ = job.predict([{"zip": 2134, "member": True}])
    assert (labels.tolist(), distances.tolist()) == ([1], [0])


def test_accents_match_however_they_are_composed_and_lookalikes_are_named():
    rows = [{"a": value} for value in ("caf\u00e9", "cafe\u0301 ", "Tea", "tea.")]
    job = Job(rows, k=1, category_columns=["a"])
    assert job.result["columns"] == ["a=Tea", "a=caf\u00e9", "a=tea."]
    assert codes(job.matrix) == ["similar_categories"]


def test_an_empty_category_follows_missing():
    rows, fields = "x,plan\n1,b\n2,\n3,b\n,a\n5,c\n", {"k": 1, "category_columns": ["plan"]}
    dropped = Job(rows, **fields)
    assert dropped.matrix.kept.tolist() == [0, 2, 4]
    assert dropped.result["columns"] == ["x", "plan=b", "plan=c"]
    filled = Job(rows, missing="mean", **fields)
    assert filled.result["centers"] == [[2.75, 0.2, 0.6, 0.2]]
    assert filled.predict([{"x": 1, "plan": None}])[1] == filled.distances[:1]
    with pytest.raises(Invalid, match="Row 2, column 'plan'"):
        Job(rows, missing="error", **fields)


def test_thousands_of_values_are_pooled_within_the_estimated_memory(monkeypatch):
    monkeypatch.setattr("kmeansd.tables.columns.categories.CELLS", 1 << 20)
    rows = "x,shop\n" + "".join(f"{i % 2},s{i if i % 4 else 'big'}\n" for i in range(20_000))
    tracemalloc.start()
    job = Job(rows, k=2, category_columns=["shop"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < engine.estimate_memory(job.options, 20_000, 2, 8) < 20_000 * 15_000 * 8 / 40
    assert {"shop=sbig", "shop=(other)"} < set(job.result["columns"])
    assert "categories_pooled" in codes(job.matrix)
    assert job.predict("x,shop\n1,never seen\n")[0] == job.labels[-1]


def test_the_memory_estimate_covers_the_copies_of_encoded_inliers():
    rows = [{"x": i % 7, "shop": f"s{i % 80}"} for i in range(20_000)]
    fields = {"k": 2, "init": "first-k", "category_columns": ["shop"], "outlier_fraction": 0.05}
    estimate = engine.estimate_memory(Job(rows, **fields).options, 20_000, 2, 8)
    peak = peak_of_fit(pl.DataFrame(rows), **fields)
    assert peak <= estimate <= 1.5 * peak


@pytest.mark.parametrize("normalize", ["none", "z-score", "min-max"])
def test_neighbors_across_the_antimeridian_stay_together(normalize):
    job = Job(PACIFIC, k=2, normalize=normalize, **GEO)
    assert job.labels.tolist() == [1, 1, 1, 1, 0, 0]
    assert np.allclose(np.abs(job.result["centers"]), [[34, 151.1], [17, 180]], atol=0.01)


def test_distances_are_kilometres_and_scaling_keeps_their_proportions():
    places = np.array([[89.9, 0], [89.9, 180], [89.8, 90], [89.7, 270]])
    rows = [{"lat": lat, "lon": lon} for lat, lon in places.tolist()]
    kilometres = 6371.0088 * haversine_distances(np.radians(places))[0]
    start = {"initial_centers": places[:1].tolist(), "max_iterations": 0, **GEO}
    assert Job(rows, **start).distances == pytest.approx(kilometres, rel=1e-5)
    scaled = Job(rows, normalize="z-score", **start).distances
    assert scaled / scaled[1] == pytest.approx(kilometres / kilometres[1], rel=1e-5)


def test_an_empty_longitude_gets_the_mean_by_the_short_way():
    job = Job("lat,lon\n0,178\n0,-176\n0,\n", k=1, missing="mean", **GEO)
    assert job.matrix.points[2, 1] == pytest.approx(-179)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"geo_columns": ["lon", "lat"]}, "Row 1, column 'lon': 179 is not a latitude"),
        ({"geo_columns": ["lat"]}, "Give two columns"),
        ({"category_columns": ["lat"], **GEO}, "already in geo_columns"),
        ({"category_columns": ["lat"], "id_column": "lat"}, "is the id_column"),
        ({"initial_centers": [[151, -34], [179, -17]], **GEO}, "a latitude beyond"),
        ({"category_weight": 2}, "Give category_columns"),
        ({"algorithm": "spherical", **GEO}, "Choose lloyd"),
        ({"normalize": "tf-idf", **GEO}, "choose z-score"),
    ],
)
def test_refusals_name_a_way_out(fields, message):
    with pytest.raises(Invalid, match=message):
        Job(PACIFIC, k=2, **fields)


def test_fit_explains_saves_and_pickles_them(tmp_path):
    frame = pl.DataFrame(people(60))
    result = kmeansd.fit(frame, 3, prepare="auto", threads=1)
    summary = result.profile()["clusters"][0]["summary"]
    assert summary.startswith("around 0.") and "all plan=a" in summary
    result.save(tmp_path / "fit")
    for copy in (kmeansd.load(tmp_path / "fit"), pickle.loads(pickle.dumps(result))):
        assert copy.predict(frame).tolist() == result.labels.tolist()
