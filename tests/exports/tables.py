"""Small tables with every kind of column, and the check that an export labels them as `predict`."""

import warnings

import numpy as np
import polars as pl
from scipy.spatial.distance import cdist

import kmeansd
from kmeansd.fitting.inputs import new_rows


def fit(data, k=5, **options):
    return kmeansd.fit(data, k, **{"init": "k-means++", "refine": "none", "seed": 0} | options)


def shops(seed, rows=300, empty=0.0):
    """Returns rows with no clusters of their own, so that many lie near a border."""
    rng = np.random.default_rng(seed)
    frame = pl.DataFrame(
        {
            "sales": rng.normal(500, 200, rows),
            "staff": rng.integers(1, 30, rows),
            "constant": np.full(rows, 7.0),
            "open": rng.random(rows) < 0.5,
            "lat": rng.uniform(-90, 90, rows),
            "lon": rng.uniform(-180, 360, rows),
            "color": rng.choice(["red", "green", "NA", "café"], rows),
            "floor": rng.integers(-1, 3, rows),
            "owned": rng.random(rows) < 0.5,
            "profit": rng.lognormal(5, 2, rows) * rng.choice([-1, 0, 1, 1], rows),
            "size": rng.choice(["small", "None", "Large", "ÉNORME", "énorme"], rows),
            "opened": pl.Series(rng.integers(-9000, 20_000, rows)).cast(pl.Date),
        }
    )
    return frame.select(
        pl.when(pl.Series(rng.random(rows) >= empty)).then(name).alias(name)
        for name in frame.columns
    )


def predicted(fitted, frame):
    with warnings.catch_warnings(action="ignore"):
        return fitted.predict(frame)


def assert_labels_as_predict(labels, fitted, frame, rounding=1e-6):
    """Allows another label only where its center is as near as `predict`'s, within rounding."""
    expected = predicted(fitted, frame)
    assert len(set(expected) - {-1}) > 1
    np.testing.assert_array_equal(labels == -1, expected == -1)
    if (differing := np.flatnonzero(labels != expected)).size:
        codebook = fitted._model.codebook
        rows = codebook.transform_rows(new_rows(frame[differing], fitted._model).points)
        metric = "cityblock" if codebook.metric == "manhattan" else "sqeuclidean"
        costs, each = cdist(rows, codebook.centers, metric), np.arange(len(rows))
        np.testing.assert_allclose(
            costs[each, labels[differing]], costs[each, expected[differing]], rtol=rounding
        )
