"""Three planted clusters as a job with any of the features, and what its result must be."""

import io

import numpy as np
import polars as pl
import pytest
import scipy.io
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array

from kmeansd.base.globe import EARTH_RADIUS

SIZES = np.array([60, 48, 36])
PLACES = np.array([[60, 179.8], [60, -180], [60.1, -179.8]])
FAR_ROWS, EXCESS_ROWS, CATEGORY_WEIGHT = [5, 50, 100], 3, 2
# An upload may have no more, so a source of twice the rows has to stay in its shards.
MAX_ROWS = int(SIZES.sum())
# Their runs are never split among parts.
IN_ONE_PART = {"shards", "k auto"}


class Planted:
    """A table and a request, in which each feature of the problem changes the right answer."""

    def __init__(self, features):
        self.features, rng = set(features), np.random.default_rng(0)
        self.truth = rng.permutation(
            np.repeat(range(3), SIZES * (2 if "shards" in features else 1))
        )
        rows = len(self.truth)
        means = np.array([[-10], [10], [30]]) if "one column" in features else 10 * np.eye(3, 5)
        self.numbers = means[self.truth] + rng.normal(0, 0.5, (rows, means.shape[1]))
        if "sparse" in features:
            self.numbers[np.abs(self.numbers) < 0.3] = 0
        if {"one column", "spherical"} <= self.features:  # A line has only two directions.
            self.truth = np.minimum(self.truth, 1)
        self.far = FAR_ROWS if "outliers" in features else []
        if self.far:
            self.numbers[self.far] = [[-100], [-200], [-300]] * (1 + np.eye(3, means.shape[1]))
        self.plans = np.where(rng.random(rows) < 0.9, self.truth, rng.integers(3, size=rows))
        self.places = PLACES[self.truth] + rng.normal(0, 0.004, (rows, 2))
        self.places[:, 1] = (self.places[:, 1] + 180) % 360 - 180
        self.weights = rng.choice([0, 1, 2, 5], rows) if "weights" in features else np.ones(rows)
        self.weights[self.far] = 1
        self.k, self.excess = self.truth.max() + 1, EXCESS_ROWS * ("limits" in features)
        self.max_size = int(np.bincount(self.truth).max() - self.excess)

    @property
    def fields(self):
        at = {name: position for position, name in enumerate(self._table().columns)}
        by_feature = {
            "categories": {
                "category_columns": [at.get("plan")],
                "category_weight": CATEGORY_WEIGHT,
            },
            "coordinates": {"geo_columns": [at.get("lat"), at.get("lon")]},
            "limits": {"max_size": self.max_size},
            "outliers": {"outlier_fraction": len(self.far) / len(self.truth)},
            "weights": {"weight_column": at.get("weight")},
            "k auto": {"k": "auto"},
            "fast": {"effort": "fast"},
            "thorough": {"effort": "thorough"},
            "genetic": {"refine": "genetic"},
            "spherical": {"algorithm": "spherical"},
            "k-prototypes": {"algorithm": "k-prototypes"},
            "parts": {"repeats": self._repeats_for_two_parts()},
        }
        fields = {"k": int(self.k)}
        for feature in self.features & by_feature.keys():
            fields |= by_feature[feature]
        return fields

    def file(self, rows=slice(None)):
        table = self._table()[rows]
        if "sparse" in self.features:
            scipy.io.mmwrite(file := io.BytesIO(), coo_array(table.to_numpy()))
            return file.getvalue()
        return table.write_csv().encode()

    def check(self, result):
        """Returns each row's squared distance from each center."""
        labels = np.array(result["labels"])
        assert result["k"] == self.k
        assert result["sizes"] == np.bincount(labels).tolist()
        assert max(result["sizes"]) <= self.max_size + len(self.far)
        assert result.get("outliers", []) == self.far
        shared = np.zeros((self.k, self.k))
        np.add.at(shared, tuple(np.delete([labels, self.truth], self.far, axis=1)), 1)
        misplaced = shared.sum() - shared[linear_sum_assignment(-shared)].sum()
        assert misplaced == self.excess

        weights = self.weights.copy()
        weights[self.far] = 0
        blocks = self._blocks()
        centers = {
            name: np.array([np.average(block, 0, weights * (labels == j)) for j in range(self.k)])
            for name, block in blocks.items()
        }
        if "spherical" in self.features:
            centers["numbers"] = unit(centers["numbers"])
        if "k-prototypes" in self.features and "plans" in centers:
            centers["plans"] = np.eye(3)[centers["plans"].argmax(1)]
        if "plans" in centers:
            assert result["modes"] == [{"plan": str(j)} for j in centers["plans"].argmax(1)]
        shown = [degrees(each) if name == "places" else each for name, each in centers.items()]
        assert result["centers"] == pytest.approx(np.hstack(shown), abs=1e-6)

        squared = sum(
            ((block[:, None] - centers[name]) ** 2).sum(2)
            * (CATEGORY_WEIGHT / 2 if name == "plans" else 1)
            for name, block in blocks.items()
        )
        errors = np.bincount(labels, weights * squared[np.arange(len(labels)), labels])
        assert result["cluster_sse"] == pytest.approx(errors, rel=1e-6, abs=1e-9)
        assert result["sse"] == pytest.approx(errors.sum(), rel=1e-6, abs=1e-9)
        return squared

    def _table(self):
        columns = {f"x{j}": column for j, column in enumerate(self.numbers.T)}
        if "categories" in self.features:
            columns["plan"] = self.plans
        if "coordinates" in self.features:
            columns["lat"], columns["lon"] = self.places.T
        if "weights" in self.features:
            columns["weight"] = self.weights
        return pl.DataFrame(columns)

    def _repeats_for_two_parts(self):
        if self.features & IN_ONE_PART:
            return 2
        if self.features & {"thorough", "genetic"}:
            return 6
        if self.features & {"limits", "one column"}:
            return 21
        return 300 if "fast" in self.features else 60

    def _blocks(self):
        blocks = {"numbers": unit(self.numbers) if "spherical" in self.features else self.numbers}
        if "coordinates" in self.features:
            lat, lon = np.radians(self.places.T)
            axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
            blocks["places"] = EARTH_RADIUS * np.column_stack(axes)
        if "categories" in self.features:
            blocks["plans"] = np.eye(3)[self.plans]
        return blocks


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def degrees(places):
    x, y, z = unit(places).T
    return np.degrees(np.column_stack([np.arcsin(z), np.arctan2(y, x)]))
