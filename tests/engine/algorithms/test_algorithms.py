import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from kmeansd import fit
from kmeansd.base.errors import Invalid
from kmeansd.engine.algorithms import ALGORITHMS
from tests.engine import naive


def sse_of(points, labels, weights):
    clusters = [labels == cluster for cluster in np.unique(labels)]
    means = [np.average(points[rows], axis=0, weights=weights[rows]) for rows in clusters]
    return sum(
        weights[rows] @ ((points[rows] - mean) ** 2).sum(axis=1)
        for rows, mean in zip(clusters, means, strict=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_after_hartigan_wong_no_single_move_lowers_the_sse(seed):
    points, k = naive.blobs(seed, 90, 1 + 4 * seed, 3, spread=0.5), 5
    weights = np.random.default_rng(seed).integers(1, 5, 90) if seed % 2 else np.ones(90)
    result = fit(points, k, weights=weights, init="random", repeats=1, algorithm="hartigan-wong")
    assert result.converged
    assert result.sse == pytest.approx(sse_of(points, result.labels, weights))
    for row, cluster in np.ndindex(90, k):
        moved = result.labels.copy()
        moved[row] = cluster
        assert sse_of(points, moved, weights) >= result.sse * (1 - 1e-12)


def test_hartigan_wong_leaves_no_move_where_bounds_skip_most_rows():
    points, k = naive.blobs(0, 6000, 4, 10), 60
    result = fit(points, k, init="random", repeats=1, algorithm="hartigan-wong")
    squared, sizes, rows = (
        naive.squared_distances(points, result.centers),
        result.sizes,
        np.arange(6000),
    )
    leaving = squared[rows, result.labels] * (sizes / np.maximum(sizes - 1, 1))[result.labels]
    joining = squared * sizes / (sizes + 1)
    joining[rows, result.labels] = np.inf
    assert (joining.min(axis=1) >= leaving * (1 - 1e-10)).all()


def test_hartigan_wong_leaves_a_dead_end_of_lloyds():
    # Moving 2 saves 2/1 × 1² and costs 1/2 × 1.5².
    options = {"initial_centers": [1, 3.5]}
    assert fit([0, 2, 3.5], **options).sse == 2
    assert fit([0, 2, 3.5], algorithm="hartigan-wong", **options).sse == 1.125


@pytest.mark.parametrize("seed", range(5))
def test_k_medians_agrees_with_numpy(seed):
    points = naive.blobs(seed, 400 + seed, 1 + 3 * seed, 4)
    centers = start = points[: 3 + 2 * seed]
    for _ in range(100):
        distances = np.abs(points[:, None] - centers).sum(axis=2)
        labels = distances.argmin(axis=1)
        centers = np.array([np.median(points[labels == c], axis=0) for c in range(len(start))])
    result = fit(points, initial_centers=start, algorithm="k-medians", tolerance=0)
    assert np.array_equal(result.labels, labels)
    assert np.array_equal(result.centers, centers)
    assert result.objective == pytest.approx(distances.min(axis=1).sum())
    assert result.sse == pytest.approx(((points - centers[labels]) ** 2).sum())


@pytest.mark.slow
@pytest.mark.parametrize("columns", [2, 3, 40])
def test_spherical_agrees_with_numpy(columns):
    points = naive.blobs(0, 2000, columns, 6, spread=1)
    units = points / np.linalg.norm(points, axis=1, keepdims=True)
    centers = units[:12]
    for _ in range(300):
        labels = (units @ centers.T).argmax(axis=1)
        sums = np.array([units[labels == cluster].sum(axis=0) for cluster in range(12)])
        centers = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    lengths = 10.0 ** np.random.default_rng(0).integers(-200, 50, (2000, 1))
    result = fit(points * lengths, initial_centers=points[:12], algorithm="spherical", tolerance=0)
    assert np.array_equal(result.labels, labels)
    np.testing.assert_allclose(result.centers, centers, atol=1e-12)
    assert result.objective == pytest.approx((1 - (units * centers[labels]).sum(axis=1)).sum())


def test_spherical_names_a_zero_row():
    with pytest.raises(Invalid, match="Row 3 is all zeros") as refusal:
        fit([[1, 0], [0, 1], [0, 0]], 2, algorithm="spherical")
    assert refusal.value.pointer == "/data/2"


def test_spherical_survives_rows_that_cancel():
    result = fit([[1, 0], [-1, 0]], 1, algorithm="spherical")
    assert np.linalg.norm(result.centers) == pytest.approx(1)
    assert result.objective == pytest.approx(2)


def test_mini_batch_comes_near_the_optimum_of_its_start():
    points = naive.blobs(0, 30_000, 8, 10, spread=4)
    peer = KMeans(10, n_init=3, random_state=0).fit(points)
    result = fit(points, initial_centers=peer.cluster_centers_ + 1, algorithm="mini-batch")
    assert result.initial_sse > 1.5 * peer.inertia_
    assert result.sse == pytest.approx(peer.inertia_, rel=1e-3)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("init", ["k-means++", "random-partition", "var-part"])
def test_an_integer_weight_acts_like_copies(algorithm, init):
    points, weights = naive.blobs(0, 150, 3, 5), np.random.default_rng(0).integers(0, 4, 150)
    options = {"init": init, "algorithm": algorithm, "normalize": "z-score", "repeats": 2}
    if init == "random-partition":  # It scatters copies, so start both from its centers.
        options |= {
            "init": None,
            "initial_centers": fit(points, 7, init=init, max_iterations=0).centers,
        }
    weighted = fit(points, 7, weights=weights, **options)
    copied = fit(np.repeat(points, weights, axis=0), 7, **options)
    np.testing.assert_allclose(weighted.centers, copied.centers, atol=1e-9)
    assert weighted.objective == pytest.approx(copied.objective)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("normalize", ["none", "min-max", "z-score"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_predict_returns_a_fits_own_labels(algorithm, normalize, dtype):
    points = (np.random.default_rng(0).integers(0, 6, (300, 3)) + np.eye(300, 3) + 1).astype(dtype)
    points[points.max(axis=1) == 1, 0] = 2  # Min-max would turn (1, 1, 1) into a zero row.
    untouched = points.copy()
    for max_iterations in (0, 1, 300):
        result = fit(
            points,
            9,
            init="random",
            algorithm=algorithm,
            normalize=normalize,
            max_iterations=max_iterations,
            repeats=1,
        )
        assert np.array_equal(result.predict(points), result.labels)
        assert np.array_equal(result.predict(points.tolist()), result.labels)
    assert np.array_equal(points, untouched)


@pytest.mark.parametrize(
    ("normalize", "scaler"), [("min-max", MinMaxScaler), ("z-score", StandardScaler)]
)
def test_scalings_agree_with_scikit_learn(normalize, scaler):
    points = naive.blobs(0, 500, 4, 3) * [1, 10, 100, 1000] + 50
    scaler = scaler().fit(points)
    peer = KMeans(3, init=scaler.transform(points[:3]), n_init=1, tol=0).fit(
        scaler.transform(points)
    )
    result = fit(points, initial_centers=points[:3], normalize=normalize, tolerance=0)
    assert result.sse == pytest.approx(peer.inertia_)
    np.testing.assert_allclose(result.centers, scaler.inverse_transform(peer.cluster_centers_))
