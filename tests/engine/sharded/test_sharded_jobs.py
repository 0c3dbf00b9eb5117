"""Jobs on shards in this process, against the same rows in memory."""

import gc
import weakref
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import orjson
import pytest

import kmeansd
from kmeansd.engine import CellNames, Control, Data, Stopped, read_options
from kmeansd.engine.measures.true_centers import centroid_index
from kmeansd.engine.sharded import Journal, LocalShards, ShardedJob, ShardRows, refusal_on_shards
from kmeansd.options import ColumnOptions
from kmeansd.store.records import to_json
from tests.shared_data import load_shared

AMPLE, NONE = 1 << 32, 0


@dataclass
class ArrayShard:
    points: np.ndarray
    weights: np.ndarray | None
    reads: int = 0

    def read(self):
        self.reads += 1
        return ShardRows(self.points, self.weights, len(self.points), CellNames())

    def ids(self):
        return None

    def naming_faults(self):
        return nullcontext()


def split(points, count, weights=None):
    parts = [None] * count if weights is None else np.array_split(weights, count)
    return list(map(ArrayShard, np.array_split(points, count), parts))


def cluster(shards, memory=AMPLE, journal=None, control=None, **fields):
    """The summary, less its times, and every row's label."""
    points = np.concatenate([shard.points for shard in shards])
    control, labels = control or Control(), []
    options = read_options(fields, Data(points))
    job = ShardedJob(LocalShards(shards, memory, control), options, journal or Journal(), control)
    outcome, _ = job.cluster(
        job.gather_statistics(points.shape), lambda shard: labels.append(shard.labels)
    )
    summary = orjson.loads(to_json(outcome.result.to_record()))
    del summary["timing"]
    for candidate in summary["candidates"]:
        del candidate["seconds"]
    return summary, np.concatenate(labels)


def blobs(rows, columns, k, spread=6.0, seed=0):
    rng = np.random.default_rng(seed)
    centers = spread * rng.standard_normal((k, columns))
    return centers[rng.integers(k, size=rows)] + rng.standard_normal((rows, columns))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"algorithm": "spherical"},
        {"normalize": "z-score"},
        {"normalize": "min-max", "tolerance": 0},
        {"max_iterations": 3},
        {"max_iterations": 0},
    ],
    ids=str,
)
def test_from_given_centers_the_result_is_that_of_the_engine_in_memory(fields, dtype):
    points = blobs(12_000, 17, 12, spread=1).astype(dtype)
    weights = np.random.default_rng(1).integers(4, size=len(points)).astype(float)
    weights[:2400] = 0  # One shard has no row that counts.
    fields = {**fields, "initial_centers": points[-12:]}
    expected = kmeansd.fit(points, weights=weights, threads=1, **fields)
    summary, labels = cluster(split(points, 5, weights), **fields)
    assert labels.tolist() == expected.labels.tolist()
    assert (summary["iterations"], summary["converged"]) == (
        expected.iterations,
        expected.converged,
    )
    assert summary["sizes"] == expected.sizes.tolist()
    for name in ("centers", "sse", "initial_sse", "objective", "cluster_sse"):
        assert np.array(summary[name]) == pytest.approx(getattr(expected, name), rel=1e-6), name


@pytest.mark.parametrize("seed", range(8))
def test_empty_clusters_are_filled_as_in_memory_though_rows_tie_and_repeat(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(5, size=(300, 2)).astype(float)
    centers = np.vstack([points[:2], 100 + rng.random((5, 2))])
    expected = kmeansd.fit(points, initial_centers=centers, threads=1)
    summary, labels = cluster(split(points, 7), initial_centers=centers)
    assert labels.tolist() == expected.labels.tolist()
    assert summary["centers"] == expected.centers.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    "fields",
    [
        {"k": 20},
        {"k": 20, "init": "k-means-parallel", "repeats": 2, "max_iterations": 25},
        {"initial_centers": blobs(20, 4, 20, spread=1), "tolerance": 0, "max_iterations": 60},
    ],
    ids=["default", "repeats", "given"],
)
def test_the_result_depends_neither_on_what_is_kept_nor_on_the_threads(fields):
    points = blobs(70_000, 4, 20, spread=2)
    kept, streamed = split(points, 3), split(points, 3)
    summary, labels = cluster(kept, AMPLE, control=Control(2), **fields)
    again, labels_again = cluster(streamed, NONE, **fields)
    assert (summary, labels.tolist()) == (again, labels_again.tolist())
    assert {shard.reads for shard in kept} == {1}
    assert min(shard.reads for shard in streamed) > summary["iterations"]
    distances = ((points - np.array(summary["centers"])[labels]) ** 2).sum()
    assert summary["sse"] == pytest.approx(distances)
    assert summary["sse"] == summary["candidates"][0]["sse"]["min"]


def test_the_shards_are_freed_as_the_job_ends_with_no_wait_for_the_collector():
    shards = split(blobs(500, 2, 2), 2)
    first = weakref.ref(shards[0])
    gc.disable()
    try:
        cluster(shards, k=2)
        del shards
        assert first() is None
    finally:
        gc.enable()


class StoppingJournal(Journal):
    """Stops the job at its nth record."""

    def __init__(self, stop_at):
        self.records, self.left = {}, stop_at

    def write(self, name, record):
        self.records[name], self.left = record, self.left - 1
        if not self.left:
            raise Stopped

    def read(self, name, kind):
        return self.records.get(name)


def test_a_job_that_is_stopped_at_any_record_goes_on_to_the_same_result():
    points = blobs(40_000, 2, 4, spread=2)
    fields = {"k": 4, "init": "random", "repeats": 2, "max_iterations": 5}
    whole, counter = split(points, 2), StoppingJournal(0)
    expected, _ = cluster(whole, NONE, counter, **fields)
    assert "checkpoint" in counter.records
    passes = []
    for stop_at in range(1, 1 - counter.left):
        journal, shards = StoppingJournal(stop_at), split(points, 2)
        with pytest.raises(Stopped):
            cluster(split(points, 2), NONE, journal, **fields)
        assert cluster(shards, NONE, journal, **fields)[0] == expected
        passes.append(shards[0].reads)
    assert passes == sorted(passes, reverse=True)
    assert (passes[0], passes[-1]) == (whole[0].reads - 1, 1)


@pytest.mark.slow
@pytest.mark.parametrize("by_cluster", [False, True])
@pytest.mark.parametrize("name", ["birch1", "birch2"])
def test_the_default_finds_every_cluster_of_birch_in_20_shards(name, by_cluster):
    data = load_shared(f"sipu/{name}")
    shuffled = np.random.default_rng(0).permutation(len(data.points))
    order = np.argsort(data.classes, kind="stable") if by_cluster else shuffled
    summary, _ = cluster(split(data.points[order], 20), k=100)
    assert centroid_index(np.array(summary["centers"]), data.true_centers) == 0


def test_the_default_finds_a_remote_group_of_one_row_in_10_000_in_one_shard():
    points = blobs(400_000, 2, 9, spread=30)
    points[123_400:123_440] += 2000 - points[123_400:123_440].round()
    summary, labels = cluster(split(points, 20), k=10)
    assert summary["sizes"][-1] == 40
    assert np.flatnonzero(labels == 9).tolist() == list(range(123_400, 123_440))


def refusal_for(fields, data):
    return refusal_on_shards(read_options(fields, data), ColumnOptions())


@pytest.mark.parametrize("effort", ["fast", "thorough"])
def test_each_effort_searches_on_the_sample(effort):
    points = blobs(40_000, 2, 1) + 20 * (np.arange(40_000) // 10_000)[:, None]
    assert refusal_for({"k": 4, "effort": effort}, Data(points)) is None
    assert cluster(split(points, 3), k=4, effort=effort)[0]["sizes"] == [10_000] * 4


@pytest.mark.slow
def test_k_is_chosen_on_the_sample_and_progress_only_rises():
    corners = 20 * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    points = blobs(70_000, 2, 1) + np.repeat(corners, 17_500, axis=0)
    seen = []
    control = Control(on_progress=lambda done, _: seen.append(done))
    summary, _ = cluster(split(points, 4), control=control, k="auto", k_max=6)
    assert summary["sizes"] == [17_500] * 4
    assert "sampled_measure" in [each["code"] for each in summary["warnings"]]
    assert len(set(seen)) > 4 and seen == sorted(seen)


@pytest.mark.parametrize(
    ("fields", "alternative"),
    [
        ({"algorithm": "hartigan-wong"}, "lloyd or spherical"),
        ({"init": ["random", "maximin"]}, "k-means-parallel"),
        ({"refine": "random-swap"}, "auto or none"),
        ({"balanced": True}, "Leave it out"),
        ({"outlier_fraction": 0.2}, "Leave it out"),
        ({"normalize": "tf-idf"}, "z-score"),
        ({"metrics": ["purity"]}, "silhouette"),
    ],
)
def test_what_shards_cannot_do_is_refused_with_an_alternative(fields, alternative):
    data = Data(np.eye(9), classes=np.arange(9))
    refusal = refusal_for({"k": 2, **fields}, data)
    assert refusal.pointer == f"/{next(iter(fields))}"
    assert alternative in refusal.detail
    assert refusal_for({"k": "auto", "repeats": 2}, data) is None


def test_warnings_of_sizes_count_all_rows_and_not_the_sample():
    points = np.repeat([[0.0], [1], [10], [11], [1000]], [25_000] * 4 + [3], axis=0)
    centers = [[0], [10], [999], [-50]]
    summary, _ = cluster(split(points, 3), initial_centers=centers, max_iterations=0)
    assert summary["sizes"] == [50_000, 50_000, 3, 0]
    assert [each["message"] for each in summary["warnings"]] == [
        "1 of the 4 centers are nearest to no row.",
        "Cluster 2 holds only 3 of the rows.",
    ]
