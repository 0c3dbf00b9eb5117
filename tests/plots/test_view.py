import numpy as np
import pytest
from scipy.sparse import random_array
from sklearn.decomposition import PCA

from kmeansd.plots.view import MAX_ROWS, view_of
from tests.plots.results import blobs


@pytest.mark.slow
@pytest.mark.parametrize("column_count", [3, 64, 700])
def test_the_projection_is_scikit_learns(column_count):
    points, labels, centers = blobs(400, column_count, 5)
    centers = centers
    view = view_of(points, labels, centers, [], None)
    peer = PCA(2, svd_solver="full").fit(points)
    np.testing.assert_allclose(view.points, peer.transform(points), atol=1e-6)
    np.testing.assert_allclose(view.centers, peer.transform(centers), atol=1e-6)
    assert view.axis_names[1] == f"PC 2 ({peer.explained_variance_ratio_[1]:.1%} of variance)"


def test_components_are_those_of_the_scaled_space():
    corners = np.array([(x, y, z) for x in (-3, 3) for y in (-2, 2) for z in (-1, 1)], float)
    units = np.array([1, 1, 1000])
    points = corners * units
    view = view_of(points, np.zeros(8, int), points[:1], "xyz", lambda rows: rows / units)
    assert view.axis_names == ("PC 1 (64.3% of variance)", "PC 2 (28.6% of variance)")  # 9:4:1


def test_two_columns_stay_in_the_inputs_units():
    points, labels, centers = blobs(50, 2, 2)
    view = view_of(points, labels, centers, "xy", lambda rows: rows * 9)
    np.testing.assert_array_equal(view.points, points)


def test_rows_clustered_by_direction_are_shown_beside_their_centers():
    def unit_length(rows):
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    points, centers = np.array([[300.0, 400.0]]), np.array([[0.6, 0.8]])
    view = view_of(points, np.zeros(1, int), centers, "xy", unit_length, directions=True)
    np.testing.assert_allclose(view.points, centers)
    assert view.axis_names[0] == "x (rows at unit length)"


class RowNumbers:
    """A matrix that can only be indexed, and counts the rows that are asked of it."""

    shape = (1_000_000, 1)
    rows_read = 0

    def __getitem__(self, rows):
        self.rows_read += len(rows)
        return rows[:, None]


def test_only_a_sample_is_read_and_it_misses_no_cluster():
    matrix = RowNumbers()
    labels = np.zeros(1_000_000, np.int32)
    labels[[17, 900_001]] = [1, 2]
    view = view_of(matrix, labels, np.zeros((3, 1)), "x", None)
    assert matrix.rows_read <= MAX_ROWS + 2
    assert view.points[view.labels > 0, 0].tolist() == [17, 900_001]
    assert view.points.mean() == pytest.approx(500_000, rel=0.02)


@pytest.mark.parametrize(("rows", "cells"), [(3, 2), (20, 3000), (1, 40_000), (3, 0)])
def test_very_wide_rows_are_projected_as_by_an_exact_pca(rows, cells):
    matrix = random_array((rows, 2**17), density=cells / 2**17, rng=0, format="csr")
    view = view_of(matrix, np.zeros(rows, int), matrix[[0]].toarray(), "xy", None)
    left, values, _ = np.linalg.svd(matrix.toarray() - matrix.mean(axis=0), full_matrices=False)
    exact = np.broadcast_to((left * values)[:, :2], (rows, 2))
    np.testing.assert_allclose(np.abs(view.points), np.abs(exact), atol=1e-6)
    np.testing.assert_allclose(view.centers[0], view.points[0], atol=1e-6)
