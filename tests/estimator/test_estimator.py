"""`kmeansd.KMeans`, against scikit-learn's checks and against its `KMeans`."""

import inspect
import pickle
import subprocess
import sys
import weakref

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array, random_array
from scipy.spatial.distance import cdist
from sklearn import cluster
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

from kmeansd import KMeans, fit
from kmeansd.estimator.arguments import THEIR_NAMES, threads_for
from kmeansd.options import ClusteringOptions, ColumnOptions, declared
from tests.forks import passes_in_a_fork

BLOBS, CLASSES = make_blobs(300, centers=[[0, 0], [20, 0], [0, 30]], random_state=0)
NOISE = np.random.default_rng(0).normal(size=(2000, 4)) * [1, 2, 3, 4] + 50


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@estimator_checks.parametrize_with_checks([KMeans()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "name",
    [
        "dataframe_column_names_consistency",
        "transformer_get_feature_names_out_pandas",
        "get_feature_names_out_error",
        "set_output_transform_pandas",
        "set_output_transform_polars",
    ],
)
def test_the_checks_that_scikit_learn_keeps_for_its_own_estimators(name):
    getattr(estimator_checks, f"check_{name}")("KMeans", KMeans(3))


def test_it_takes_scikit_learns_arguments_and_every_one_of_ours():
    ours, theirs = KMeans().get_params(), cluster.KMeans().get_params()
    assert ours | theirs == ours | {"init": "k-means++"}
    options = declared(ClusteringOptions) | declared(ColumnOptions)
    assert {THEIR_NAMES.get(name, name) for name in options} <= ours.keys()
    assert set(inspect.signature(KMeans).parameters) == ours.keys()
    assert repr(clone(KMeans(3, balanced=True))) == "KMeans(balanced=True, n_clusters=3)"
    with pytest.raises(TypeError, match="'n_cluster'"):
        KMeans(n_cluster=3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [np.array, csr_array])
@pytest.mark.parametrize(
    "arguments",
    [{}, {"tol": 0}, {"tol": 1e-2}, {"tol": 0.3}, {"max_iter": 3}, {"algorithm": "elkan"}],
    ids=str,
)
def test_from_the_same_centers_it_stops_where_scikit_learn_does(kind, arguments):
    data, new, weights = kind(NOISE), kind(NOISE[:50] + 1), np.arange(50)
    ours, theirs = (
        each(9, init=NOISE[:9], **arguments).fit(data) for each in (KMeans, cluster.KMeans)
    )
    assert (ours.n_iter_, ours.labels_.tolist()) == (theirs.n_iter_, theirs.labels_.tolist())
    assert ours.cluster_centers_ == pytest.approx(theirs.cluster_centers_)
    assert ours.inertia_ == pytest.approx(theirs.inertia_)
    assert ours.predict(new).tolist() == theirs.predict(new).tolist()
    assert ours.transform(new) == pytest.approx(theirs.transform(new))
    assert ours.score(new, None, weights) == pytest.approx(theirs.score(new, None, weights))


@pytest.mark.parametrize("tol", [1e-2, 0.3])
def test_with_outliers_trimmed_it_stops_where_scikit_learn_does_without_them(tol):
    data = np.vstack([NOISE, NOISE[:20] + 1000])
    ours = KMeans(9, init=NOISE[:9], tol=tol, outlier_fraction=20 / len(data)).fit(data)
    theirs = cluster.KMeans(9, init=NOISE[:9], tol=tol).fit(NOISE)
    assert ours.n_iter_ == theirs.n_iter_
    assert ours.cluster_centers_ == pytest.approx(theirs.cluster_centers_)


def test_tol_ends_a_run_whose_outliers_still_change():
    assert KMeans(9, init=NOISE[:9], tol=1e6, outlier_fraction=0.1).fit(NOISE).n_iter_ == 1


def test_a_callable_init_is_tried_ten_times_with_scikit_learns_draws():
    def some_rows(X, n_clusters, random_state):
        calls.append(n_clusters)
        return X[random_state.permutation(len(X))[:n_clusters]]

    calls = []
    ours = KMeans(7, init=some_rows, random_state=3).fit(BLOBS)
    assert calls == [7] * 10
    theirs = cluster.KMeans(7, init=some_rows, random_state=3).fit(BLOBS)
    assert ours.cluster_centers_ == pytest.approx(theirs.cluster_centers_)


@pytest.mark.parametrize(
    ("arguments", "init", "runs"),
    [
        ({}, "auto", 1),
        ({"init": "k-means++"}, "greedy-k-means++", 1),
        ({"init": "k-means++", "n_init": 4}, "greedy-k-means++", 4),
        ({"init": "random"}, "random", 10),
        ({"init": ["var-part"]}, "var-part", 1),
    ],
)
def test_init_and_n_init(arguments, init, runs):
    (candidate,) = KMeans(3, **arguments).fit(BLOBS).result_.candidates
    assert (candidate["init"], candidate["runs"]) == (init, runs)


def test_given_centers_run_once():
    with pytest.warns(RuntimeWarning, match="not n_init=5"):
        KMeans(3, init=BLOBS[:3], n_init=5).fit(BLOBS)


def test_random_state():
    def inertia(random_state):
        return KMeans(9, init="random", n_init=1, random_state=random_state).fit(NOISE).inertia_

    shared = np.random.RandomState(0)
    assert inertia(4) == inertia(np.int64(4)) != inertia(5)
    assert inertia(np.random.RandomState(0)) == inertia(shared) != inertia(shared)
    assert inertia(None) != inertia(None)


def test_with_our_tolerance_it_has_the_result_of_fit():
    options = {"normalize": "z-score", "max_size": 300, "tolerance": 1e-3}
    estimator = KMeans(9, random_state=4, **options).fit(NOISE)
    assert estimator.labels_.tolist() == fit(NOISE, 9, seed=4, **options).labels.tolist()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"n_clusters": 0}, "n_clusters"),
        ({"n_clusters": 2, "init": BLOBS[:3]}, "n_clusters"),
        ({"n_init": 0}, "n_init"),
        ({"max_iter": -1}, "max_iter"),
        ({"tol": -1}, "tol"),
        ({"init": "kmeans++"}, "Did you mean 'k-means"),
        ({"init": None}, "init must be"),
        ({"init": np.ones((8, 5))}, "set by init"),
        ({"threads": 0}, "threads"),
    ],
)
def test_a_bad_argument_is_named_as_the_caller_knows_it(arguments, words):
    with pytest.raises(ValueError, match=words):
        KMeans(**arguments).fit(BLOBS)


@pytest.mark.parametrize("kind", [np.array, csr_array])
@pytest.mark.parametrize(
    ("algorithm", "metric"),
    [("lloyd", "euclidean"), ("k-medians", "cityblock"), ("spherical", "cosine")],
)
def test_transform_is_in_the_fits_scaling_and_metric(kind, algorithm, metric):
    estimator = KMeans(3, algorithm=algorithm, normalize="z-score").fit(kind(BLOBS))
    scaled = StandardScaler().fit(BLOBS).transform
    expected = cdist(scaled(BLOBS), scaled(estimator.cluster_centers_), metric)
    assert estimator.transform(kind(BLOBS)) == pytest.approx(expected)
    assert estimator.score(kind(BLOBS)) == pytest.approx(-estimator.inertia_)
    assert estimator.predict(kind(BLOBS)).tolist() == estimator.labels_.tolist()


@pytest.mark.parametrize("kind", [np.array, csr_array])
def test_transform_keeps_its_digits_beside_a_far_center(kind):
    rows = kind([[0.0], [2], [1e9], [1e9 + 2]])
    assert KMeans(2).fit_transform(rows).min(axis=1).tolist() == [1, 1, 1, 1]


def test_rows_too_wide_to_be_dense():
    rows = random_array((2000, 50_000), density=2e-4, rng=0, format="coo")
    estimator = KMeans(3, effort="fast", random_state=0).fit(rows)
    assert np.square(estimator.transform(rows).min(axis=1)).sum() == pytest.approx(
        estimator.inertia_
    )


def test_too_few_distinct_rows_still_give_n_clusters_columns():
    with pytest.warns(ConvergenceWarning, match="distinct"):
        estimator = KMeans(3).fit([[0], [0], [5], [5]])
    assert estimator.cluster_centers_.tolist() == [[0], [5], [5]]
    assert estimator.transform([[4]]).tolist() == [[4, 1, 1]]
    assert estimator.predict([[4]]).tolist() == [1]


def test_predict_follows_centers_that_were_reordered():
    estimator = KMeans(3, normalize="min-max").fit(BLOBS)
    estimator.cluster_centers_ = estimator.cluster_centers_[::-1]
    assert estimator.predict(BLOBS).tolist() == (2 - estimator.labels_).tolist()


def test_with_an_option_about_columns_it_takes_a_table():
    frame = pd.DataFrame({"id": list("abcde"), "x": [0, 2, None, 10, 12]})
    with pytest.warns(UserWarning, match="empty cell"):
        estimator = KMeans(2, id_column="id").fit(frame, sample_weight=[1, 1, 9, 3, 1])
    assert estimator.feature_names_in_.tolist() == ["id", "x"]
    with pytest.warns(UserWarning, match="empty cell") as caught:
        assert estimator.labels_.tolist() == estimator.predict(frame).tolist() == [0, 0, -1, 1, 1]
        np.testing.assert_equal(estimator.transform(frame[["x"]][1:3]), [[1, 8.5], [np.nan] * 2])
        assert estimator.score(frame, sample_weight=[1, 1, 9, 3, 1]) == -estimator.inertia_ == -5
    assert len(caught) == 3
    with pytest.raises(ValueError, match="give a pandas or polars DataFrame"):
        estimator.fit(frame.to_numpy())


def test_sample_weight_is_one_number_or_one_for_each_row():
    estimator = KMeans(1).fit([[0], [2]], sample_weight=3)
    assert (estimator.inertia_, estimator.score([[0], [2]], sample_weight=5)) == (6, -10)
    for wrong in ([1], [1, np.nan], [[1], [1]]):
        with pytest.raises(ValueError, match="sample_weight"):
            estimator.score([[0], [2]], sample_weight=wrong)


@pytest.mark.parametrize("algorithm", ["lloyd", "k-prototypes"])
def test_categories_count_in_every_method(algorithm):
    frame = pd.DataFrame({"x": [0, 2, 10, 12], "plan": ["free", "free", "gold", "gold"]})
    estimator = KMeans(2, algorithm=algorithm, category_columns=["plan"], category_weight=3)
    estimator = clone(estimator).fit(frame)
    assert estimator.result_.modes == [{"plan": "free"}, {"plan": "gold"}]
    new = pd.DataFrame({"plan": ["gold", "unheard of"], "x": [2, 2]})
    with pytest.warns(UserWarning, match="'plan'"):
        assert estimator.predict(new).tolist() == [0, 0]
        assert estimator.transform(new) == pytest.approx(np.sqrt([[1 + 3, 81], [1 + 3, 81 + 3]]))
        assert estimator.score(new) == pytest.approx(-8)


def test_it_neither_changes_nor_keeps_the_rows_and_is_quiet_unless_verbose(capsys):
    rows = BLOBS.copy()
    estimator = KMeans(3, copy_x=False).fit(rows)
    assert np.array_equal(rows, BLOBS) and capsys.readouterr() == ("", "")
    held = weakref.ref(rows)
    del rows
    assert held() is None
    assert estimator.result_.profile(BLOBS)["clusters"][0]["size"] == 100
    KMeans(3, verbose=1).fit(BLOBS)
    assert "sse=" in capsys.readouterr().out


@pytest.mark.slow
def test_a_grid_search_over_a_pipeline_in_two_processes():
    pipeline = make_pipeline(StandardScaler(), KMeans(random_state=0)).set_output(
        transform="pandas"
    )
    grid = {"kmeans__n_clusters": [2, 3, 5], "kmeans__effort": ["fast", "normal"]}
    search = GridSearchCV(
        pipeline, grid, scoring="adjusted_rand_score", cv=2, n_jobs=2, error_score="raise"
    ).fit(BLOBS, CLASSES)
    assert (search.best_params_["kmeans__n_clusters"], search.best_score_) == (3, 1)
    assert list(search.transform(BLOBS)) == ["kmeans0", "kmeans1", "kmeans2"]


def test_it_keeps_to_the_threads_that_joblib_allows(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert [threads_for({"threads": asked}) for asked in (None, 3)] == [1, 3]


def test_a_pickle_from_before_an_option_still_works():
    estimator = KMeans(3).fit(BLOBS)
    del estimator.balanced
    copy = pickle.loads(pickle.dumps(estimator))
    assert copy.predict(BLOBS).tolist() == clone(copy).fit_predict(BLOBS).tolist()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_it_fits_and_predicts_in_a_fork_of_a_process_whose_threads_have_run():
    rows = np.random.default_rng(0).random((60_000, 16))
    estimator = KMeans(8, init="random", n_init=1, max_iter=5, random_state=0, threads=2).fit(rows)

    def again():
        assert np.array_equal(estimator.predict(rows), clone(estimator).fit_predict(rows))

    assert passes_in_a_fork(again)


def test_without_scikit_learn_it_says_what_to_install():
    program = "import sys; sys.modules['sklearn'] = None; from kmeansd import KMeans"
    failed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "ImportError: kmeansd.KMeans needs scikit-learn" in failed.stderr


def test_an_unseen_category_adds_no_square_to_a_manhattan_distance():
    table = pd.DataFrame({"x": [0.0, 0, 10, 10], "plan": list("aabb")})
    options = {"category_columns": ["plan"], "category_weight": 8, "algorithm": "k-medians"}
    estimator = KMeans(2, **options).fit(table)
    with pytest.warns(UserWarning, match="never saw"):
        distances = estimator.transform(pd.DataFrame({"x": [1.0], "plan": ["c"]}))
    # A center's indicator has a height of 2, the root of half the weight, and the row has none.
    assert distances.tolist() == [[1 + 2, 9 + 2]]


class Halves(KMeans):
    def __init__(self, note="", random_state=0):
        super().__init__(2, init="random", random_state=random_state, balanced=True)
        self.note = note


def test_a_subclass_may_have_arguments_of_its_own():
    fitted = pickle.loads(pickle.dumps(clone(Halves("mine")).fit(BLOBS)))
    assert fitted.get_params() == {"note": "mine", "random_state": 0}
    assert np.bincount(fitted.labels_).tolist() == [150, 150]
    assert fitted.transform(BLOBS).shape == (300, 2)


def test_a_subclass_may_set_scikit_learns_arguments_itself():
    class Pairs(KMeans):
        def __init__(self):
            vars(self).update(cluster.KMeans(2, random_state=0).get_params())

    assert Pairs().fit([[0], [2], [10], [12]]).predict([[1], [11]]).tolist() == [0, 1]


def test_every_method_has_the_signature_of_scikit_learns():
    def signatures(estimator):
        return {
            name: [(p.name, p.kind, p.default) for p in inspect.signature(m).parameters.values()]
            for name, m in inspect.getmembers(estimator, inspect.isfunction)
            if not name.startswith("_")
        }

    theirs = signatures(cluster.KMeans)
    assert {name: signatures(KMeans)[name] for name in theirs} == theirs


def test_weights_may_be_given_by_position():
    rows, weights = [[0], [4], [100]], [3, 1, 1]
    model = KMeans(2, random_state=0)
    assert model.fit_predict(rows, None, weights).tolist() == [0, 0, 1]
    assert model.fit_transform(rows, None, weights)[:, 0].tolist() == [1, 3, 99]
