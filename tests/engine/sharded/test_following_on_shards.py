"""A job on shards that follows another."""

import numpy as np
import pytest

import kmeansd
from kmeansd.engine import Control
from kmeansd.engine.sharded import LocalShards
from kmeansd.fitting.inputs import plan_input
from kmeansd.pipeline.fit import fit_shards
from tests.engine.sharded.test_sharded_jobs import AMPLE, split


def followed_on_shards(points, earlier, **fields):
    plan = plan_input(points, fields, None, None, followed=earlier._followed()).plan
    control, labels = Control(), []
    shards = LocalShards(split(points, 3), AMPLE, control)
    ended = fit_shards(plan, shards, control, keep=lambda shard: labels.append(shard.labels))
    return ended.outcome.result, np.concatenate(labels)


@pytest.mark.parametrize(("min_gain", "init"), [(0.02, "auto"), (1, "follows")])
def test_either_winner_is_numbered_as_in_memory(min_gain, init):
    rng, places = np.random.default_rng(0), np.array([[90, 0], [0, 0], [0, 9], [60, 0]])
    earlier = kmeansd.fit(places, initial_centers=places)
    # One earlier center now has two groups that are far apart, which only a search will mend.
    groups = [[90, 0], [0, 0], [0, 9], [55, 20], [55, -20]]
    points = np.repeat(groups, [300, 250, 150, 200, 100], axis=0) + rng.normal(size=(1000, 2))
    result, labels = followed_on_shards(points, earlier, min_gain=min_gain)
    fit = kmeansd.fit(points, follows=earlier, min_gain=min_gain)
    assert result.changes["kept"] == (labels == earlier.predict(points)).mean()
    assert (result.init, result.changes["flows"]) == (init, fit.changes["flows"])
    assert result.cluster_sse == pytest.approx(fit.cluster_sse)


def test_the_same_rows_keep_their_labels():
    points = np.random.default_rng(0).normal(size=(2000, 3))
    earlier = kmeansd.fit(points, 6, tolerance=0.01, normalize="z-score")
    result, labels = followed_on_shards(points, earlier)
    assert (labels == earlier.labels).all() and result.changes["kept"] == 1
