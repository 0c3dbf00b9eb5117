"""Sparse rows give what the same rows give when they are dense."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.metrics import silhouette_score

import kmeansd
from kmeansd import engine
from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import checked_rows
from kmeansd.engine import Codebook, Control
from kmeansd.engine.inits import INITS
from kmeansd.engine.measures import MEASURES, Partition
from kmeansd.engine.measures.silhouette import pair_distances, silhouette
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.points.duplicates import merge_duplicates
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.scaling import Scaling
from tests.engine.memory import peak_of_fit


def awkward_rows(rng, whole):
    """Empty rows and columns, repeated entries and stored zeros. Whole numbers tie often."""
    rows, columns = int(rng.integers(12, 90)), int(rng.choice([3, 9, 40, 300]))
    count = int(rng.integers(rows, 5 * rows))
    values = rng.integers(-1, 3, count) if whole else rng.normal(size=count)
    places = rng.integers(1, rows, count), rng.integers(1, columns, count)
    return sparse.coo_array((values.astype(rng.choice(["f4", "f8"])), places), (rows, columns))


def documents(rows=600, columns=5000, topics=4, seed=0):
    """Counts of 20 words: half from the row's topic, half from anywhere."""
    rng = np.random.default_rng(seed)
    classes = np.arange(rows) % topics
    words = rng.integers(columns, size=(rows, 20))
    words[:, :10] = words[:, :10] % 30 + 30 * classes[:, None]
    entries = np.ones(words.size), (np.repeat(np.arange(rows), 20), words.ravel())
    return sparse.coo_array(entries, (rows, columns)).tocsr(), classes


@pytest.mark.slow
@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("algorithm", ["lloyd", "spherical"])
def test_from_the_same_centers_the_result_is_that_of_dense_rows(algorithm, whole):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix = awkward_rows(rng, whole)
        dense = matrix.tocsr().toarray()
        if algorithm == "spherical":
            matrix, dense = matrix.tocsr()[dense.any(axis=1)], dense[dense.any(axis=1)]
        options = {
            "initial_centers": dense[rng.integers(len(dense), size=min(len(dense), 2 + seed % 40))],
            "weights": rng.choice([0, 0.3, 1, 7], len(dense)) if seed % 2 else None,
            "normalize": "tf-idf" if seed % 3 == 0 else "none",
            "algorithm": algorithm,
            "threads": 1,
        }
        ours, expected = kmeansd.fit(matrix, **options), kmeansd.fit(dense, **options)
        assert ours.labels.tolist() == expected.labels.tolist(), seed
        np.testing.assert_allclose(ours.centers, expected.centers, atol=1e-12)
        np.testing.assert_allclose(ours.distances, expected.distances, atol=1e-9)
        assert ours.predict(matrix).tolist() == ours.predict(dense).tolist()


def test_hartigan_wong_makes_the_moves_that_it_makes_on_dense_rows():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        matrix = awkward_rows(rng, whole=False)
        rows, columns = matrix.shape
        options = {
            "initial_centers": rng.normal(size=(2 + seed % 9, columns)) / 10,
            "weights": rng.random(rows) + 0.1 if seed % 2 else None,
            "algorithm": "hartigan-wong",
        }
        expected = kmeansd.fit(matrix.tocsr().toarray(), **options)
        assert kmeansd.fit(matrix, **options).labels.tolist() == expected.labels.tolist(), seed


@pytest.mark.parametrize("algorithm", ["lloyd", "hartigan-wong"])
def test_a_column_far_from_zero_loses_no_digits(algorithm):
    dense = np.column_stack([1e9 + np.array([0, 1, 2, 10, 11, 12.0]), np.zeros(6)])
    fit = kmeansd.fit(sparse.csr_array(dense), initial_centers=dense[:2], algorithm=algorithm)
    assert (fit.labels.tolist(), fit.sse) == ([0, 0, 0, 1, 1, 1], 4)


def test_duplicates_merge_in_the_order_of_dense_rows():
    for seed in range(20):
        matrix = checked_rows(awkward_rows(np.random.default_rng(seed), whole=True))
        ours = merge_duplicates(SparsePoints(matrix, None, Control()))
        expected = merge_duplicates(DensePoints(matrix.toarray(), None, Control()))
        assert ours.take(slice(None)).tolist() == expected.array.tolist()
        assert ours.weights.tolist() == expected.weights.tolist()


@pytest.mark.parametrize("algorithm", ["lloyd", "spherical", "hartigan-wong"])
def test_the_bytes_do_not_depend_on_threads(algorithm):
    matrix, _ = documents(rows=9000, columns=600, topics=12)
    options = {"init": "greedy-k-means++", "repeats": 1, "max_iterations": 4, "normalize": "tf-idf"}
    one, three = (
        kmeansd.fit(matrix, 35, algorithm=algorithm, threads=threads, **options)
        for threads in (1, 3)
    )
    for name in ("centers", "labels", "distances"):
        assert getattr(one, name).tobytes() == getattr(three, name).tobytes()


@pytest.mark.parametrize("form", [lambda matrix: matrix, lambda matrix: matrix.toarray()])
def test_tf_idf_is_that_of_scikit_learn_and_is_kept_for_predict(form):
    counts, new = documents(120, 300)[0].tolil(), documents(40, 300, seed=1)[0]
    counts[5] = 0
    peer = TfidfTransformer().fit(counts)
    fit = kmeansd.fit(form(counts), 4, normalize="tf-idf")
    rows = peer.transform(counts).toarray()
    means = [rows[fit.labels == cluster].mean(axis=0) for cluster in range(4)]
    np.testing.assert_allclose(fit.centers, means, atol=1e-12)

    distances = np.linalg.norm(peer.transform(new).toarray()[:, None] - fit.centers, axis=2)
    assert pickle.loads(pickle.dumps(fit)).predict(new).tolist() == distances.argmin(1).tolist()
    stored = Codebook.from_dict(fit._model.codebook.to_dict())
    np.testing.assert_allclose(stored.predict(form(new))[1], distances.min(axis=1))
    again = kmeansd.fit(form(counts), initial_centers=fit.centers, normalize="tf-idf")
    assert again.initial_sse == pytest.approx(fit.sse)


@pytest.mark.slow
@pytest.mark.parametrize(
    "choice",
    [
        *({"algorithm": name} for name in ("lloyd", "spherical", "hartigan-wong", "mini-batch")),
        *({"effort": name} for name in ("fast", "thorough")),
    ],
    ids=str,
)
def test_the_default_finds_the_topics_of_rows_too_wide_to_make_dense(choice):
    matrix, classes = documents(rows=1200, columns=30_000)
    fit = kmeansd.fit(matrix, 4, normalize="tf-idf", classes=classes, metrics=["purity"], **choice)
    assert fit.metrics["purity"] > 0.99


@pytest.mark.parametrize(
    "init",
    [name for name, init in INITS.items() if init.family in ("sampling", "maximin")],
)
def test_an_init_picks_the_centers_that_it_picks_when_they_are_dense(init):
    matrix = sparse.random_array((200, 50), density=0.2, rng=0)
    options = {"k": 9, "init": init, "repeats": 1, "max_iterations": 0}
    expected = kmeansd.fit(matrix.toarray(), **options).centers
    np.testing.assert_allclose(kmeansd.fit(matrix, **options).centers, expected, atol=1e-12)


DENSE_ONLY = [
    {"init": "ward"},
    {"algorithm": "k-medians"},
    {"refine": "random-swap"},
    {"normalize": "z-score"},
    {"normalize": "min-max"},
    {"balanced": True},
]


@pytest.mark.parametrize("choice", DENSE_ONLY, ids=str)
def test_other_methods_make_few_rows_dense_and_refuse_many(choice):
    small = sparse.random_array((60, 8), density=0.5, rng=0) - sparse.eye_array(60, 8)
    options = {"init": "maximin-norm"} | choice
    expected = kmeansd.fit(small.toarray(), 3, **options)
    assert kmeansd.fit(small, 3, **options).labels.tolist() == expected.labels.tolist()
    (field,) = choice
    with pytest.raises(Invalid, match=rf"needs dense rows.*600 × 60,000\. (Set|Leave out) {field}"):
        kmeansd.fit(-documents(columns=60_000)[0], 3, **options)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
def test_every_scipy_format_is_taken(form):
    matrix = sparse.csr_matrix([[9, 0, 0], [8, 0, 0], [0, 0, 9], [0, 1, 9]]).asformat(form)
    assert kmeansd.fit(matrix, 2).sse == 1


def test_the_callers_matrix_is_left_as_it_was():
    matrix = sparse.csr_array(([1.0, 2, 0, 4], [1, 1, 0, 0], [0, 3, 4]), (2, 2))
    assert kmeansd.fit(matrix, 1).centers.tolist() == [[2, 1.5]]
    assert (matrix.data.tolist(), matrix.indices.tolist()) == ([1, 2, 0, 4], [1, 1, 0, 0])


@pytest.mark.parametrize(
    ("array", "values", "message"),
    [
        ("indices", [0, 7], "damaged"),
        ("indices", [0, -1], "damaged"),
        ("indptr", [0, 9, 0], "damaged"),
        ("data", [1, np.nan], "Row 2, column 2 is nan"),
        ("data", [1e200, 1], "Row 1, column 1 is 1e\\+200"),
    ],
)
def test_a_bad_matrix_is_refused(array, values, message):
    matrix = sparse.eye_array(2, format="csr")
    getattr(matrix, array)[:] = values
    with pytest.raises(Invalid, match=message):
        kmeansd.fit(matrix, 1)


def test_rows_with_no_cells_at_all_are_one_point():
    fit = kmeansd.fit(sparse.csr_array((5, 7)), 2)
    assert (fit.k, fit.sse) == (1, 0)


def test_every_measure_is_that_of_dense_rows():
    matrix, classes = documents(rows=150, columns=1500)
    matrix, classes = matrix[[0, *range(150)]], classes[[0, *range(150)]]
    options = {
        "initial_centers": matrix[1:7].toarray(),
        "weights": 1 + np.arange(151) % 3,
        "classes": classes,
        "metrics": list(MEASURES),
    }
    expected = kmeansd.fit(matrix.toarray(), **options).metrics
    assert kmeansd.fit(matrix, **options).metrics == pytest.approx(expected, rel=1e-7)


def test_the_columns_statistics_are_those_of_dense_rows():
    matrix = checked_rows(sparse.hstack([documents(50, 200)[0], -np.arange(1.0, 51)[:, None]]))
    weights = 1.0 + np.arange(50) % 3
    for normalize in ("min-max", "z-score", "tf-idf"):
        ours = Scaling.fit(SparsePoints(matrix, weights, Control()), normalize)
        expected = Scaling.fit(DensePoints(matrix.toarray(), weights, Control()), normalize)
        np.testing.assert_allclose([ours.offset, ours.spread], [expected.offset, expected.spread])


def test_k_auto_finds_the_topics_of_wide_rows():
    matrix, _ = documents(rows=150, columns=4000, topics=3)
    assert kmeansd.fit(matrix, "auto", normalize="tf-idf", k_max=6, select_by="auto").k == 3


def test_the_silhouette_from_shared_distances_is_that_of_scikit_learn():
    matrix, classes = documents(rows=200, columns=1500)
    points, labels = SparsePoints(checked_rows(matrix), None, Control()), 2 * classes
    labels[0] = 1  # A cluster of one row, and some of none.
    partition = Partition(points, np.zeros((7, 1500)), labels, np.zeros(200))
    partition.pair_distances = pair_distances(points)
    assert partition.pair_distances is not None
    assert silhouette(partition) == pytest.approx(silhouette_score(matrix, labels))


def test_outlier_fraction_sets_aside_the_far_rows():
    matrix, classes = documents(rows=200, columns=5000)
    matrix = sparse.diags_array(np.where(np.arange(200) < 4, 30.0, 1)) @ matrix
    fit = kmeansd.fit(matrix, 4, outlier_fraction=0.02, classes=classes, metrics=["purity"])
    assert fit.outliers == [0, 1, 2, 3]
    assert fit.metrics["purity"] > 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    "fields", [{}, {"algorithm": "hartigan-wong"}, {"init": "luxburg"}], ids=str
)
def test_the_memory_estimate_covers_the_peak(fields):
    matrix = checked_rows(documents(rows=3000, columns=20_000)[0])
    fields = {"k": 12, "normalize": "tf-idf", "repeats": 1, "max_iterations": 2, **fields}
    options = engine.read_options(fields, engine.Data(matrix))
    peak = 12 * matrix.nnz + peak_of_fit(matrix, **fields)
    estimate = engine.estimate_memory(options, *matrix.shape, 8, stored_cells=matrix.nnz)
    assert peak <= estimate <= 3 * peak
