import copy
import itertools
import pickle
import warnings
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import roc_auc_score

import kmeansd
from benchmarks import unusual
from kmeansd.pipeline.labels import DROPPED, Labels
from kmeansd.pipeline.model import Model
from tests.manual import examples
from tests.shared_data import require_shared_data

CENTERS = np.random.default_rng(0).normal(size=(8, 6)) * 6
UNITS = np.array([1, 10, 100, 1, 0.1, 1000])


def blobs(rows, seed):
    rng = np.random.default_rng(seed)
    return CENTERS[rng.integers(len(CENTERS), size=rows)] + rng.normal(size=(rows, 6))


def customers(rows, seed):
    rng = np.random.default_rng(seed)
    gold = rng.random(rows) < 0.4
    return pl.DataFrame(
        {
            "age": rng.normal(40, 8, rows),
            "spend": rng.lognormal(5 + 2 * gold, 0.4),
            "plan": np.where(gold, "gold", "free"),
            "pay": rng.choice(["card", "cash", "bill"], rows),
            "size": rng.choice(["S", "M", "L"], rows),
            "joined": np.datetime64("2024-01-01") + rng.integers(0, 365, rows),
            "lat": rng.normal(50, 1, rows),
            "lon": rng.normal(10, 1, rows),
        }
    )


def documents(rows, seed):
    """Counts of 3,000 terms, in four topics of 700 terms each."""
    rng = np.random.default_rng(seed)
    terms = 700 * rng.integers(4, size=(rows, 1)) + (700 * rng.random((rows, 40)) ** 2).astype(int)
    cells = np.ones(terms.size), (np.arange(rows).repeat(40), terms.ravel())
    return sparse.csr_array(cells, shape=(rows, 3000))


def fit_customers(**options):
    return kmeansd.fit(
        customers(3000, 1),
        4,
        columns=["age"],
        log_columns=["spend"],
        category_columns=["plan", "pay"],
        ordinal_columns={"size": ["S", "M", "L"]},
        date_columns=["joined"],
        geo_columns=["lat", "lon"],
        normalize="z-score",
        effort="fast",
        **options,
    )


@pytest.fixture(scope="module")
def fit():
    return kmeansd.fit(blobs(5000, 1) * UNITS, 8, normalize="z-score")


@pytest.fixture(scope="module")
def mixed():
    return fit_customers()


def share_unusual(fit, rows):
    with warnings.catch_warnings(action="error"):  # A drift would warn.
        return np.mean(fit.details(rows)["unusual"])


@pytest.mark.parametrize(
    ("algorithm", "metric"),
    [("lloyd", "euclidean"), ("k-medians", "cityblock"), ("spherical", "cosine")],
)
def test_the_runner_up_is_the_second_nearest_center(algorithm, metric):
    rows = blobs(300, 1)
    fit = kmeansd.fit(rows, 11, algorithm=algorithm, effort="fast")
    distances, details = cdist(rows, fit.centers, metric), fit.details(rows)
    assert details["second"] == distances.argsort(axis=1)[:, 1].tolist()
    assert np.allclose(details["second_distance"], np.sort(distances, axis=1)[:, 1])


def test_an_unseen_category_is_a_whole_mismatch_from_the_runner_up():
    frame = pl.DataFrame({"x": [0.0, 0, 10, 10], "c": list("aabb")})
    fit = kmeansd.fit(frame, 2, category_columns=["c"], category_weight=9, normalize="none")
    with pytest.warns(UserWarning, match="'c'"):
        details = fit.details(pl.DataFrame({"x": [0.0], "c": ["z"]}))
    assert details["second_distance"] == [pytest.approx(109**0.5)]
    assert details["reasons"] == [["c"]]


def test_a_dropped_row_has_no_clusters_name():
    model = replace(kmeansd.fit([0, 1], 2)._model, cluster_names={1: "Last"})
    labels = Labels(np.array([0, 1, DROPPED]))
    assert model.with_names(labels).names.tolist() == [
        None,
        "Last",
        None,
    ]


def test_one_cluster_has_no_runner_up_and_scores_by_distance():
    details = kmeansd.fit([-1, 1] * 50, 1).details([0, 1, 5])
    assert details["second"] == details["second_distance"] == [None] * 3
    # Without itself, each fitted row would be 100/99 from the mean.
    assert details["score"] == pytest.approx([0, 0.99, 4.95])
    assert (details["unusual"], details["reasons"]) == ([False, False, True], [[], [], ["x1"]])


@pytest.mark.parametrize("rows", [[[1, 2]], [[1, 2], [3, 4]], [[1, 2]] * 5])
def test_rows_that_lie_on_their_centers_are_not_unusual(rows):
    details = kmeansd.fit(rows, len(rows)).details([rows[0], [1, 50]])
    assert details["unusual"] == [False, True]
    assert np.isfinite(details["score"]).all()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"algorithm": "k-medians"},
        {"algorithm": "spherical"},
        {"balanced": True},
        {"outlier_fraction": 0.05},
        {"weights": np.random.default_rng(0).lognormal(0, 2, 3000) * (np.arange(3000) % 9 > 0)},
    ],
    ids=lambda options: "-".join(options),
)
def test_one_fresh_row_in_a_hundred_is_unusual(options):
    fit = kmeansd.fit(blobs(3000, 1), 5, effort="fast", **options)
    assert 0.005 < share_unusual(fit, blobs(10_000, 2)) < 0.02


@pytest.mark.parametrize("algorithm", ["lloyd", "k-prototypes"])
def test_so_it_is_in_a_mixed_table(algorithm):
    assert 0.005 < share_unusual(fit_customers(algorithm=algorithm), customers(5000, 2)) < 0.02


@pytest.mark.parametrize("algorithm", ["lloyd", "spherical"])
def test_so_it_is_where_each_sparse_row_has_pulled_its_center(algorithm):
    fit = kmeansd.fit(documents(1000, 1), 4, normalize="tf-idf", algorithm=algorithm)
    assert 0.005 < share_unusual(fit, documents(4000, 2)) < 0.02
    spoiled = documents(1, 3).tolil()
    spoiled[0, 2999] = 30
    assert fit.details(spoiled.tocsr())["reasons"][0][0] == "x3000"


@pytest.mark.parametrize("algorithm", ["lloyd", "k-medians"])
def test_so_it_is_where_a_few_rows_make_up_each_columns_spread(algorithm):
    rng, shares = np.random.default_rng(0), []
    for _ in range(8):
        rows = (rng.random((1300, 100)) < 0.015) * rng.lognormal(0, 0.5, (1300, 100))
        fit = kmeansd.fit(rows[:300], 4, normalize="z-score", algorithm=algorithm, effort="fast")
        shares.append(share_unusual(fit, rows[300:]))
    assert 0.005 < np.mean(shares) < 0.02


def test_one_wild_cell_in_a_small_table_does_not_hide_the_next():
    rows = blobs(80, 1)
    rows[0, 0] = 1e4
    fit = kmeansd.fit(rows, 1, normalize="z-score")
    assert fit.details(rows[:1] * [20, 1, 1, 1, 1, 1])["reasons"] == [["x1"]]


def test_unusual_fraction_sets_the_scale():
    fit = kmeansd.fit(blobs(3000, 1), 8, unusual_fraction=0.1)
    assert share_unusual(fit, blobs(10_000, 2)) == pytest.approx(0.1, abs=0.02)


def test_a_fit_that_kept_only_a_sample_scores_as_well(monkeypatch):
    monkeypatch.setattr("kmeansd.fitting.rows.MOST_BYTES", 0)
    fit = kmeansd.fit(blobs(30_000, 1), 8, effort="fast")
    assert 0.005 < share_unusual(fit, blobs(10_000, 2)) < 0.02


def test_a_clump_of_odd_rows_is_unusual_though_it_has_a_center():
    clump = blobs(1, 3) + np.array([0, 0, 80, 0, 0, 0]) + np.zeros((15, 1))
    fit = kmeansd.fit(np.vstack([blobs(2000, 1), clump]), 9)
    assert 15 in fit.sizes
    assert [reasons[0] for reasons in fit.details(clump)["reasons"]] == ["x3"] * 15


def test_a_spoiled_cells_column_is_named_first(fit):
    rows, columns = blobs(60, 2) * UNITS, np.arange(60) % 6
    rows[np.arange(60), columns] += 8 * rows.std(axis=0)[columns]
    assert [each[0] for each in fit.details(rows)["reasons"]] == [f"x{n + 1}" for n in columns]


@pytest.mark.parametrize(
    "cell",
    [
        {"age": 140},
        {"spend": 1e9},
        {"joined": np.datetime64("2030-01-01")},
        {"lat": 9},
        {"lon": 60},
    ],
    ids=lambda cell: "".join(cell),
)
def test_reasons_name_the_datas_own_columns(mixed, cell):
    rows = customers(5, 2).with_columns(**{name: pl.lit(value) for name, value in cell.items()})
    assert [reasons[0] for reasons in mixed.details(rows)["reasons"]] == [*cell] * 5


def test_outliers_are_those_that_the_fit_set_aside():
    rows = blobs(500, 1)
    fit = kmeansd.fit(rows, 8, outlier_fraction=0.03)
    assert np.flatnonzero(fit.details(rows)["outlier"]).tolist() == fit.outliers


def test_like_batches_do_not_drift_and_shifted_ones_do(fit):
    false_alarms = found = 0
    for seed in range(100):
        batch, column = blobs(1000, 100 + seed) * UNITS, seed % 6
        false_alarms += fit.drift(batch)["detected"]
        batch[:, column] += (-1) ** (seed // 6) * batch[:, column].std() / 2
        found += [each["name"] for each in fit.drift(batch)["columns"][:1]] == [f"x{column + 1}"]
    assert false_alarms <= 2 and found >= 95


def test_a_million_like_rows_do_not_drift(fit):
    assert not fit.drift(blobs(1_000_000, 2) * UNITS)["detected"]


def test_drift_gives_means_in_the_datas_units(mixed):
    then, now = customers(3000, 1), customers(1000, 2)
    now = now.with_columns(
        pl.col("spend") * 20, pl.col("joined") + pl.duration(days=90), size=pl.lit("L")
    )
    shifts = {each["name"]: each for each in mixed.drift(now)["columns"]}
    assert shifts.keys() == {"spend", "joined", "size"}
    for name in "spend", "joined":  # A date is its days from 1970.
        means = [frame[name].to_physical().mean() for frame in (then, now)]
        assert [shifts[name]["mean_then"], shifts[name]["mean_now"]] == pytest.approx(means)
    assert shifts["size"]["mean_now"] == pytest.approx(2)


def test_a_category_drifts_by_its_values_shares(mixed):
    drift = mixed.drift(customers(1000, 2).with_columns(pay=pl.lit("cash")))
    then = pytest.approx((customers(3000, 1)["pay"] == "cash").mean(), abs=1e-5)
    assert drift["columns"] == [{"name": "pay", "value": "cash", "mean_then": then, "mean_now": 1}]
    assert drift["shares_then"] == pytest.approx(mixed.sizes / 3000)


def test_a_changed_shape_or_a_changed_mix_of_clusters_is_a_drift():
    rng = np.random.default_rng(0)
    fit = kmeansd.fit(
        rng.normal(size=(3000, 2)), 4, initial_centers=[[1, 1], [1, -1], [-1, 1], [-1, -1]]
    )
    wider = rng.normal(size=(1000, 2)) * [1, 2.5]
    assert [each["name"] for each in fit.drift(wider)["columns"]] == ["x2"]
    correlated = fit.drift(rng.normal(size=(1000, 1)).repeat(2, axis=1))
    assert (correlated["detected"], correlated["columns"]) == (True, [])


def test_neither_rounding_nor_one_wild_cell_is_a_drift():
    rows = np.random.default_rng(0).choice([0.1, 0.7], size=(1000, 3))
    rows[:, 2] = 0.3
    fit, batch = kmeansd.fit(rows, 2), rows.astype(np.float32)
    batch[0, 0] = 1e9
    assert not fit.drift(batch)["detected"]


def test_details_warn_of_a_drift_in_a_hundred_rows_or_more(fit):
    with pytest.warns(UserWarning, match="differ from the fitted ones in 'x"):
        fit.details(blobs(100, 2))
    with pytest.raises(ValueError, match="100 rows or more"):
        fit.drift(blobs(99, 2))


def test_details_outlive_the_rows(tmp_path):
    fit, rows = kmeansd.fit(blobs(500, 1), 3, outlier_fraction=0.1), blobs(200, 2)
    unpickled = pickle.loads(pickle.dumps(fit))
    fit.save(tmp_path / "fit")
    for other in unpickled, kmeansd.load(tmp_path / "fit"):
        assert (other.details(rows), other.drift(rows)) == (fit.details(rows), fit.drift(rows))


def test_a_fit_whose_rows_are_gone_has_no_scores_and_says_so():
    rows = blobs(200, 1)
    fit = kmeansd.fit(rows, 3)
    rows *= 2
    with pytest.warns(UserWarning, match="no scores"):
        details = fit.details(rows)
    assert details["score"] == details["unusual"] == details["reasons"] == [None] * 200
    assert None not in details["second"]
    with pytest.raises(ValueError, match="cannot detect drift"):
        fit.drift(rows)


def test_the_baseline_of_wide_rows_is_bounded(tmp_path):
    kmeansd.fit(documents(200, 1), 2).save(tmp_path / "fit")
    record = kmeansd.load(tmp_path / "fit").__getstate__()["_model"]["baseline"]["distributions"]
    assert len(record["watched"]) == 1000


@pytest.mark.parametrize(
    ("part", "field", "value"),
    [
        *[("scorer", "clusters", each) for each in ([], [0, 1, 2, 4], [0, 0, 1, 2], 3, "abcd")],
        *[("scorer", "tolls", each) for each in ([0], [1] * 4, [0, 0, 0, None], [0, 0, 0, -1])],
        *[("scorer", "threshold", each) for each in (0, None, [1], 10**400)],
        *[("distributions", "watched", each) for each in ([0, 1, 2, 3, 4, 6], [0.5])],
        *[("distributions", "categories", each) for each in ([], [[1], [1]], None)],
        ("distributions", "rows", 0),
        ("distributions", "below", [[-1] * 6] * 18),
        ("distributions", "deciles", [[0] * 6]),
    ],
)
def test_a_damaged_baseline_is_refused(mixed, part, field, value):
    record = copy.deepcopy(mixed.__getstate__()["_model"])
    assert Model.from_record(record).to_record() == record
    record["baseline"][part][field] = value
    with pytest.raises(ValueError, match=f"`{field}`|wrong type|`tolls`"):
        Model.from_record(record)


def test_the_manuals_example():
    (example,) = examples("docs/details.md", "python")
    exec(example, {})


@pytest.mark.slow
def test_the_score_finds_the_anomalies_of_the_public_sets():
    require_shared_data()
    aucs = []
    for name, seed in itertools.product(unusual.SETS, range(unusual.SPLITS)):
        fitted, held, is_anomaly = unusual.split(name, seed)
        scores = kmeansd.fit(fitted, 8, normalize="z-score").details(held)["score"]
        aucs.append(roc_auc_score(is_anomaly, scores))
    assert np.mean(aucs) >= 0.8
