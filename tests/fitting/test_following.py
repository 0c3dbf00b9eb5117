"""A fit that follows another, in the caller's own process."""

import itertools
import pickle

import numpy as np
import polars as pl
import pytest
from scipy import sparse

import kmeansd
from benchmarks import datasets, following
from kmeansd.base.errors import Invalid
from kmeansd.engine.following import changes as reporting

CORNERS = [(0, 0), (0, 30), (30, 0), (30, 30)]


def blobs(centers, seed=0, rows=100):
    rng, counts = np.random.default_rng(seed), np.broadcast_to(rows, len(centers))
    return np.repeat(np.array(centers, float), counts, axis=0) + rng.normal(size=(sum(counts), 2))


def frame(points):
    return pl.DataFrame(points, schema=["age", "spend"], orient="row")


def told(fit, *places):
    """Returns the status of the cluster at each place, and the old number that it follows."""
    clusters = [fit.changes["clusters"][label] for label in fit.predict(np.array(places, float))]
    return [(cluster["status"], cluster["follows"]) for cluster in clusters]


@pytest.fixture(scope="module")
def corners():
    """A fit whose clusters 0 to 3 are CORNERS, in order."""
    return kmeansd.fit(blobs(CORNERS), initial_centers=CORNERS, normalize="z-score")


STEADY = [("continues", 0), ("continues", 1), ("continues", 2), ("continues", 3)]


@pytest.mark.parametrize("k", [5, "auto"])
@pytest.mark.parametrize("rows", [50, 100])
def test_a_planted_split(corners, k, rows):
    places = [*CORNERS[:3], (25, 30), (35, 30)]
    fit = kmeansd.fit(blobs(places, 1, [100, 100, 100, rows, rows]), k, follows=corners)
    assert told(fit, *places) == [*STEADY[:3], ("split", 3), ("split", 3)]
    assert fit.changes["ended"] == []


def test_a_higher_k_on_the_same_rows_is_a_split(corners):
    fit = kmeansd.fit(blobs(CORNERS), 5, follows=corners)
    assert sorted(each["status"] for each in fit.changes["clusters"])[3:] == ["split", "split"]


@pytest.mark.parametrize("k", [3, "auto"])
def test_a_planted_merger(corners, k):
    places = [(0, 14.7), (30, 0), (30, 30)]
    fit = kmeansd.fit(blobs(places, 1, [200, 100, 100]), k, follows=corners)
    assert told(fit, *places) == [("merged", 0), *STEADY[2:]]
    assert fit.predict(np.array(places)).tolist() == [0, 2, 1]
    assert fit.changes["ended"] == [1]
    assert fit.changes["clusters"][0]["summary"].startswith("Old 0 and 1 merged, and have 200 rows")
    assert fit.changes["clusters"][1]["summary"] == "Steady at 25% of the rows, and was number 3."


@pytest.mark.parametrize("place", [(15, 15), (40, 40), (90, -60)])
@pytest.mark.parametrize("rows", [20, 300])
def test_a_planted_birth(corners, place, rows):
    fit = kmeansd.fit(blobs([*CORNERS, place], 1, [100] * 4 + [rows]), 5, follows=corners)
    assert told(fit, *CORNERS, place) == [*STEADY, ("new", None)]
    assert fit.changes["ended"] == []


@pytest.mark.parametrize("stragglers", [0, 1])
def test_a_planted_end(corners, stragglers):
    fit = kmeansd.fit(blobs(CORNERS, 1, [100, stragglers, 100, 100]), 3, follows=corners)
    assert told(fit, CORNERS[0], *CORNERS[2:]) == [STEADY[0], *STEADY[2:]]
    assert fit.changes["ended"] == [1]


def test_an_end_and_a_birth_at_the_same_k(corners):
    places = [*CORNERS[:3], (-40, -40)]
    fit = kmeansd.fit(blobs(places, 1), follows=corners)
    assert told(fit, *places) == [*STEADY[:3], ("new", None)]
    assert fit.changes["ended"] == [3]


def test_a_summary_gives_growth_and_moves_in_the_datas_units():
    first = kmeansd.fit(frame([[19, 5], [21, 5], [59, 900], [61, 900]]), 2, normalize="z-score")
    later = frame([[900, 63], [900, 65], [900, 64], [5, 20]]).rename(
        {"age": "spend", "spend": "age"}
    )
    fit = kmeansd.fit(later, follows=first)
    assert [each["summary"] for each in fit.changes["clusters"]] == [
        "Shrank from 50% to 25% of the rows.",
        "Grew from 50% to 75% of the rows. Moved: age from 60 to 64.",
    ]
    assert (fit.columns, fit.changes["flows"]) == (["age", "spend"], [[1, 0], [0, 3]])


def case(seed):
    """Returns random rows and options for two fits, and the groups within which numbers may go."""
    rng = np.random.default_rng(seed)
    k_then, k = rng.integers(2, 6, 2).tolist()
    # Whole numbers put rows on ties.
    then, now = (rng.normal(size=(60, 2)).round(seed % 2 * 3) * 3 for _ in range(2))
    options, groups = {}, [0] * k
    match seed % 5:
        case 1:
            k_then, options = k, {"max_size": 60 // k + 3}
        case 2:
            groups = rng.integers(0, 2, k).tolist()
            k_then, options = k, {"max_size": [60 // k + 1 + 4 * each for each in groups]}
        case 3:
            options, groups = {"fixed_centers": [[1.5, 1.1]]}, [1] + [0] * (k - 1)
        case 4:
            options = {"weights": rng.integers(0, 3, 60)}
    return then, now, k_then, k, options, groups


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_no_allowed_renumbering_keeps_more_rows(seed):
    then, now, k_then, k, options, groups = case(seed)
    first = kmeansd.fit(then, k_then, **options)
    weights = options.get("weights")
    fit = kmeansd.fit(now, k, follows=first, weights=weights, min_gain=seed % 3 * 0.02)
    old = first.predict(now)
    if "max_size" in options:
        old = kmeansd.fit(now, initial_centers=first.centers, max_iterations=0, **options).labels
        assert (fit.sizes <= options["max_size"]).all()
    else:
        assert (fit.predict(now) == fit.labels).all()
    allowed = (
        np.array(numbers)
        for numbers in itertools.permutations(range(k))
        if [groups[number] for number in numbers] == groups
    )
    most = max((numbers[fit.labels] == old).sum() for numbers in allowed)
    assert (fit.labels == old).sum() == most == round(fit.changes["kept"] * 60)
    flows = np.histogram2d(old, fit.labels, [range(k_then + 1), range(k + 1)])[0]
    assert fit.changes["flows"] == flows.tolist()
    if "fixed_centers" in options:
        assert fit.centers[0].tolist() == [1.5, 1.1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"normalize": "z-score", "tolerance": 0.01},
        {"effort": "fast"},
        {"algorithm": "mini-batch"},
        {"algorithm": "spherical"},
        {"algorithm": "k-medians"},
        {"init": ["random", "k-means++"], "repeats": 2, "k": [5, 6]},
        {"k": "auto"},
        {"balanced": True},
        {"outlier_fraction": 0.05},
        {"fixed_centers": [[0, 0, 0]]},
        {"max_load": 200, "loads": np.arange(600) % 3 + 0.5},
    ],
    ids=lambda options: ",".join(options),
)
def test_the_same_rows_again_give_the_same_labels(options):
    points = np.random.default_rng(0).normal(size=(600, 3))
    fit = first = kmeansd.fit(points, **{"k": 5, **options})
    for _ in range(2):
        fit = kmeansd.fit(points, follows=fit, loads=options.get("loads"))
        assert (fit.labels == first.labels).all()
        assert (fit.changes["kept"], fit.changes["ended"]) == (1, [])
        assert {each["status"] for each in fit.changes["clusters"]} == {"continues"}
        assert fit.algorithm == first.algorithm


def test_min_gain_decides_between_the_earlier_centers_and_a_fresh_search():
    # Top against bottom is a local optimum with an SSE of 4 × 5.5², and left against right has 100.
    first = kmeansd.fit([[5, 0], [5, 10]], 2)
    points, gain = [[0, 0], [0, 10], [11, 0], [11, 10]], 121 / 100 - 1
    held = kmeansd.fit(points, follows=first, min_gain=gain + 0.001)
    assert (held.sse, held.init, held.changes["kept"]) == (121, "follows", 1)
    fresh = kmeansd.fit(points, follows=first, min_gain=gain - 0.001)
    assert (fresh.sse, fresh.init, fresh.changes["kept"]) == (100, "auto", 0.5)
    assert held.changes["gain"] == fresh.changes["gain"] == pytest.approx(gain)
    assert kmeansd.fit(points, follows=held).sse == 121


def shops(seed, plans):
    rng = np.random.default_rng(seed)
    spend = rng.lognormal(size=200) * np.repeat([1, 40], 100)
    return pl.DataFrame(
        {
            "id": [f"s{seed}-{row}" for row in range(200)],
            "plan": rng.choice(plans, 200),
            "spend": np.where(rng.random(200) < 0.2, np.nan, spend * (1 + seed)),
            "risk": rng.choice(["low", "medium", "high"], 200),
        }
    )


@pytest.mark.parametrize("algorithm", ["lloyd", "k-prototypes"])
def test_categories_come_and_go_and_the_choices_of_prepare_stand(algorithm):
    first = kmeansd.fit(shops(0, ["b", "c", "d"]), 4, prepare="auto", algorithm=algorithm)
    later = shops(1, ["a", "b", "d", "e"]).with_columns(extra=np.arange(200.0) % 7)
    fit = kmeansd.fit(later.select(later.columns[::-1]), follows=first)
    assert {name: fit.options[name] for name in first.options} == first.options
    assert fit.columns == ["spend", "risk", "plan=a", "plan=b", "plan=d", "plan=e"]
    with pytest.warns(UserWarning):
        assert fit.changes["kept"] == (first.predict(later) == fit.labels).mean()


def test_a_column_may_be_added_but_not_lost():
    first, later = kmeansd.fit(frame(blobs(CORNERS)), 4), frame(blobs(CORNERS, 1))
    wider = later.with_columns(visits=np.arange(400.0) % 2)
    assert kmeansd.fit(wider, follows=first).columns == ["age", "spend"]
    fit = kmeansd.fit(wider, follows=first, columns=["visits", "spend", "age"])
    assert (fit.labels == first.predict(later)).all()
    for data, options, message in [
        (later.drop("spend"), {}, "fitted on 'spend', which the new rows lack"),
        (later, {"columns": ["age"]}, "clusters 'spend', which this request leaves out"),
        (later, {"category_columns": ["age"]}, "clusters 'age' as numbers, not as a category"),
        (later.head(3), {}, "k is inherited from the earlier fit"),
    ]:
        with pytest.raises(Invalid, match=message):
            kmeansd.fit(data, follows=first, **options)


def test_arrays_and_frames_follow_each_other_by_position(corners):
    points = blobs(CORNERS, 1)
    of_frame = kmeansd.fit(frame(points), follows=corners, weights=np.ones(400))
    of_array = kmeansd.fit(points, follows=of_frame, weights=np.ones(400))
    assert of_frame.changes["kept"] == of_array.changes["kept"] == 1
    with pytest.raises(Invalid, match="lack x2"):
        kmeansd.fit(points[:, :1], follows=corners)
    with pytest.raises(Invalid, match="follows takes a Fit"):
        kmeansd.fit(points, follows="churn")


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"k": [3, 4, 5]}, {"init": "random"}, {"refine": "breathing"}, {"effort": "fast"}]
)
def test_a_field_that_is_given_replaces_those_that_went_with_it(options):
    first = kmeansd.fit(frame(blobs(CORNERS)), 4, effort="thorough")
    fit = kmeansd.fit(frame(blobs(CORNERS, 1)), follows=first, **options)
    whole = {"effort": "thorough", **options} if "k" in options else {"k": 4, **options}
    assert fit.options == kmeansd.fit(frame(blobs(CORNERS, 1)), **whole).options
    assert (fit.k, fit.changes["kept"]) == (4, 1)


@pytest.mark.parametrize("k", [3, 4, 5])
def test_sparse_rows(k):
    def documents(seed):
        rng = np.random.default_rng(seed)
        rows = np.repeat(np.arange(200), 10)
        terms = rows % 4 * 20 + rng.integers(0, 20, len(rows))
        return sparse.csr_array((np.ones(len(rows)), (rows, terms)), (200, 20_000))

    first = kmeansd.fit(documents(0), 4, normalize="tf-idf", algorithm="spherical")
    fit = kmeansd.fit(documents(1), k, follows=first)
    assert fit.changes["kept"] == (first.predict(documents(1)) == fit.labels).mean() >= 0.5
    assert (k != 4) or fit.changes["kept"] == 1


def test_a_result_can_be_followed_from_any_of_its_files(corners, tmp_path):
    points = blobs(CORNERS, 1)[::-1]
    fit = kmeansd.fit(points, follows=corners)
    fit.save(tmp_path / "fit.npz")
    fit.export(tmp_path / "fit.json")
    for opened in (*map(kmeansd.load, tmp_path.iterdir()), pickle.loads(pickle.dumps(fit))):
        assert opened.changes == fit.changes
        assert kmeansd.fit(points, follows=opened).sse == pytest.approx(fit.sse)


def test_many_flows_are_listed(corners, monkeypatch):
    monkeypatch.setattr(reporting, "MOST_FLOW_CELLS", 15)
    changes = kmeansd.fit(blobs(CORNERS, 1), follows=corners).changes
    assert "flows" not in changes
    assert changes["flow_list"] == [[number, number, 100] for number in range(4)]


@pytest.mark.parametrize("refine", ["breathing", "random-swap", "genetic"])
def test_initial_centers_keep_their_order_through_a_search(refine):
    places = np.random.default_rng(0).permutation(list(itertools.product([0, 30, 60], repeat=2)))
    start = places + 1.0
    start[4] = start[5] + 1  # Only a search takes this one to its cluster.
    fit = kmeansd.fit(blobs(places), initial_centers=start, refine=refine)
    others = [0, 1, 2, 3, 5, 6, 7, 8]
    assert np.abs(fit.centers[others] - places[others]).max() < 1


def test_initial_centers_from_a_result_are_matched_by_name():
    table = frame(blobs([(0, 0), (0, 30), (60, 0)]))
    first = kmeansd.fit(table, 3)
    fit = kmeansd.fit(table.select("spend", "age"), initial_centers=first)
    assert (fit.labels == first.labels).all()
    with pytest.raises(Invalid, match='no value for "years"'):
        kmeansd.fit(table.rename({"age": "years"}), initial_centers=first)


@pytest.mark.slow
def test_the_countries_change_labels_less_often_than_under_any_renumbering():
    if datasets.data_root() is None:
        pytest.skip(datasets.MISSING)
    figures = [following.measure(k) for k in following.KS]
    assert sum(each.following for each in figures) <= 720
    assert max(each.excess for each in figures) <= 0.02
