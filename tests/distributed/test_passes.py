"""How a pass over shards is split into Dask's tasks."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from kmeansd.distributed import shards as passes
from kmeansd.distributed.cluster import Connection
from kmeansd.distributed.shards import DaskShards
from kmeansd.engine import Control, Stopped
from tests.dask_cluster import DaskCluster
from tests.engine.sharded.test_sharded_jobs import split
from tests.harness import wait_until

COUNT = 50


def cell_and_reads(held, seconds=0):
    time.sleep(seconds)
    return held.rows.points.item(), held.shard.reads, os.getpid()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with DaskCluster(tmp_path_factory.mktemp("dask")) as dask:
        yield dask.add_workers(2)


@pytest.fixture
def shards(dask):
    shards = DaskShards(
        Connection(dask.client), split(np.arange(COUNT, dtype=float)[:, None], COUNT)
    )
    list(shards.map(cell_and_reads, Control()))
    yield shards
    shards.release()


def tasks_of_a_pass(dask, shards, function=cell_and_reads):
    """It checks that each shard has answered in its turn, and was read only once."""

    def executed():
        return sum(dask.client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    before = executed()
    cells, reads, workers = zip(*shards.map(function, Control()), strict=True)
    assert (cells, set(reads), len(set(workers))) == (tuple(range(COUNT)), {1}, 2)
    return executed() - before


def test_a_thread_gets_one_task_for_all_the_shards_that_it_keeps(dask, shards):
    assert tasks_of_a_pass(dask, shards) == 2


@pytest.mark.parametrize("limit", ["TASK_SECONDS", "ANSWER_BYTES"])
def test_a_task_that_is_past_a_limit_leaves_the_rest_to_another(dask, shards, limit, monkeypatch):
    monkeypatch.setattr(passes, limit, 0)
    assert tasks_of_a_pass(dask, shards, partial(cell_and_reads, seconds=1e-4)) == COUNT


def test_shards_are_sent_again_to_a_worker_that_has_lost_them(dask, shards):
    def lose_shards():
        from kmeansd.distributed.tasks import _caches

        for cache in _caches:
            cache._held.clear()

    dask.client.run(lose_shards)
    # One finds them gone, and three bring each worker's 25.
    assert tasks_of_a_pass(dask, shards) == 2 * 4


def ends_its_worker_once(held, mark):
    if held.number == 23 and not mark.exists():
        mark.touch()
        os._exit(1)
    return held.number


class EndsItsWorkerWhenFetched:
    def __reduce__(self):
        os._exit(1)


def test_with_its_only_worker_dead_a_pass_waits_for_another_or_for_a_cancel(tmp_path):
    with ThreadPoolExecutor(1) as pool, DaskCluster(tmp_path) as dask:
        cluster, control = Connection(dask.add_workers(1).client), Control()
        dask.callback(control.stop)
        shards = DaskShards(cluster, split(np.zeros((COUNT, 1)), COUNT))
        function = partial(ends_its_worker_once, mark=tmp_path / "died")
        answers = pool.submit(list, shards.map(function, control))
        wait_until(lambda: not dask.client.nthreads())
        dask.add_workers(1)
        assert answers.result(60) == list(range(COUNT))

        fetched = pool.submit(cluster.result, dask.client.submit(EndsItsWorkerWhenFetched), control)
        wait_until(lambda: not dask.client.nthreads())
        control.stop()
        assert isinstance(fetched.exception(30), Stopped)
