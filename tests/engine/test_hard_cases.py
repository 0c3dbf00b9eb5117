"""Small inputs that other k-means programs have got wrong."""

import itertools

import numpy as np
import pytest

from kmeansd import fit
from kmeansd.base.errors import Invalid
from kmeansd.engine.assignment.seeding import start_seeding
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.control import Control

every_exact_algorithm = pytest.mark.parametrize(
    "algorithm", ["lloyd", "hartigan-wong", "k-medians"]
)
every_algorithm = pytest.mark.parametrize(
    "algorithm", ["lloyd", "hartigan-wong", "k-medians", "mini-batch"]
)


def codes(result):
    return [warning["code"] for warning in result.warnings]


@every_exact_algorithm
@pytest.mark.parametrize("offset", [0, 1e10, -1e15])
def test_two_pairs_at_any_offset(algorithm, offset):
    points = offset + np.array([0, 1, 10, 11])
    result = fit(points, 2, algorithm=algorithm)
    assert (result.centers.ravel() - offset).tolist() == [0.5, 10.5]
    assert result.sse == 1
    assert result.labels.tolist() == result.predict(points).tolist() == [0, 0, 1, 1]


@every_exact_algorithm
def test_float32_does_not_cancel(algorithm):
    points = np.float32([-1000.0625, -999.9375, 999.9375, 1000.0625])
    assert fit(points, 2, algorithm=algorithm).sse == 0.015625


@pytest.mark.parametrize("sentinel", [1e18, 3.4e38, 1e99])
def test_a_huge_cell_does_not_blur_the_others(sentinel):
    result = fit([0, 1, 10, 11, sentinel], 3)
    assert result.centers.ravel().tolist() == [0.5, 10.5, sentinel]
    assert result.sse == 1


@pytest.mark.parametrize("cell", [1e200, -1e200, np.inf, -np.inf, np.nan])
def test_a_cell_that_would_overflow_is_named(cell):
    with pytest.raises(Invalid, match="Row 2, column 3") as refusal:
        fit([[0, 0, 0], [1, 1, cell], [2, 2, 2]], 2)
    assert refusal.value.pointer == "/data/1/2"


def test_rows_too_close_to_square_are_refused_unless_scaled():
    points = np.array([0, 1, 10, 11]) * 1e-200
    with pytest.raises(Invalid, match="normalize"):
        fit(points, 2)
    for normalize in ("min-max", "z-score"):
        assert fit(points, 2, normalize=normalize).labels.tolist() == [0, 0, 1, 1]


@every_exact_algorithm
@pytest.mark.parametrize("scale", [2.0**-200, 2.0**-20, 1, 2.0**20])
def test_stopping_does_not_depend_on_scale(algorithm, scale):
    result = fit(
        np.array([0, 2, 3, 10]) * scale, initial_centers=[0, 2 * scale], algorithm=algorithm
    )
    # The median of 2, 3 and 10 is 3, which keeps 2.
    assert result.labels.tolist() == ([0, 1, 1, 1] if algorithm == "k-medians" else [0, 0, 0, 1])


@every_algorithm
@pytest.mark.parametrize(
    ("points", "k", "centers"),
    [([1, 1, 1, 5, 5], 3, [1, 5]), ([7, 7, 7], 2, [7]), ([0.0, -0.0], 2, [0])],
)
def test_too_few_distinct_rows(algorithm, points, k, centers):
    result = fit(points, k, algorithm=algorithm)
    assert (result.k, result.centers.ravel().tolist(), result.sse) == (len(centers), centers, 0)
    assert codes(result) == ["fewer_distinct_points"]


def test_copies_of_a_row_have_that_row_as_their_mean():
    assert fit([0.1] * 3 + [0.7] * 49, 2).sse == 0


@every_algorithm
def test_refilling_never_drains_a_cluster(algorithm):
    result = fit([0, 1, 10, 11], initial_centers=[0, 10, 100, 200], algorithm=algorithm)
    assert result.sizes.tolist() == [1, 1, 1, 1]


def test_labels_do_not_lag_behind_centers():
    result = fit([0, 2, 3, 10], initial_centers=[0, 2], max_iterations=1)
    assert result.centers.ravel().tolist() == [0, 5]
    assert result.labels.tolist() == [0, 0, 1, 1]
    assert (result.sse, result.initial_sse, result.iterations, result.converged) == (
        33,
        65,
        1,
        False,
    )


def test_the_ends_of_k():
    assert fit([0, 3, 9], 1).sse == 42
    assert fit([0, 3, 9], 3).sse == 0
    for k in (4, 0, 2.5, True, "3", [], None):
        with pytest.raises(Invalid) as refusal:
            fit([0, 3, 9], k)
        assert refusal.value.pointer == "/k"


@pytest.mark.parametrize("init", ["auto", "random-partition", "k-means++"])
def test_transfers_end_among_rows_that_differ_by_rounding(init):
    points = list(itertools.islice(itertools.cycle([0.3, 0.1 + 0.2, 1]), 1000))
    result = fit(points, 3, init=init, algorithm="hartigan-wong")
    assert result.converged
    assert result.iterations <= 3


class LastDraw:
    def random(self, count):
        return np.full(count, np.nextafter(1, 0))


@pytest.mark.parametrize("rows", [3, 32, 33, 1000])
def test_a_draw_just_under_one_picks_the_last_row_that_can_be_picked(rows):
    point_set = DensePoints(np.arange(rows)[:, None] * 0.1, np.full(rows, 0.1), Control())
    seeding = start_seeding(point_set)
    seeding.add(point_set.take(rows - 1))
    assert point_set.draw(LastDraw(), 1).tolist() == [rows - 1]
    assert point_set.draw(LastDraw(), 1, seeding.squared).tolist() == [rows - 2]
    assert seeding.draw(LastDraw(), 1).tolist() == [rows - 2]


@pytest.mark.parametrize(
    "options",
    [{"init": "k-means++", "repeats": 10}, {"init": "pca-part"}, {}, {"algorithm": "mini-batch"}],
)
def test_the_thread_count_changes_no_byte_on_a_grid(options):
    grid = np.indices((300, 300)).reshape(2, -1).T * 0.1
    results = [fit(grid, 4, threads=threads, **options) for threads in (1, 2, 5)]
    assert len({(r.centers.tobytes(), r.labels.tobytes(), r.sse, r.seed) for r in results}) == 1


@pytest.mark.parametrize("seed", range(5))
def test_seeding_follows_the_weights(seed):
    result = fit([0, 10, 1000], 2, weights=[1e6, 1e6, 1e-6], init="k-means++", repeats=1, seed=seed)
    assert result.centers.ravel() == pytest.approx([0, 10], abs=1e-6)


@every_exact_algorithm
def test_weights_are_not_rescaled(algorithm):
    assert fit([0, 2], 1, weights=[3, 3], algorithm=algorithm).sse == 6


@every_exact_algorithm
def test_a_vanishing_weight_counts_as_none(algorithm):
    points, weights = [[9, 5], [0, 0], [1, 7], [10, 0], [2, 3]], [1e-315, 1, 1e-315, 1, 0]
    result = fit(points, 2, weights=weights, normalize="z-score", algorithm=algorithm)
    assert result.centers.tolist() == [[0, 0], [10, 0]]
    assert (result.labels.tolist(), result.sse) == ([1, 0, 0, 1, 0], 0)


@every_exact_algorithm
def test_a_row_of_no_weight_is_labelled_but_moves_nothing(algorithm):
    result = fit(
        [0, 1, 500, 10, 11], 2, weights=[1, 1, 0, 1, 1], normalize="min-max", algorithm=algorithm
    )
    assert result.centers.ravel() == pytest.approx([0.5, 10.5])
    assert result.labels.tolist() == [0, 0, 1, 1, 1]
    assert result.sse == pytest.approx(1 / 121)


@pytest.mark.parametrize("normalize", ["z-score", "min-max"])
@pytest.mark.parametrize("new_value", [0.2, 1e30])
def test_a_constant_column_counts_for_nothing(normalize, new_value):
    result = fit([(0, 0.1), (1, 0.1), (10, 0.1)], 2, normalize=normalize)
    assert result.predict([(10, new_value)]).tolist() == [result.labels[2]] == [1]
    assert result.centers[:, 1].tolist() == [0.1, 0.1]


def test_an_undefined_measure_is_none_with_a_warning():
    result = fit([1, 2, 3], 1, metrics=["silhouette"])
    assert result.metrics == {"silhouette": None}
    assert codes(result) == ["undefined_measure"]
