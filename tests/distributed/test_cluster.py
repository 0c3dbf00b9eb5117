"""What a caller is told when Dask is not there."""

import sys

import pytest

from kmeansd import distributed
from kmeansd.distributed import ClusterUnavailable, cluster
from kmeansd.distributed.shards import DaskShards
from kmeansd.engine import Control
from tests.dask_cluster import NO_PROFILING, ON_LOOPBACK, ROOT, DaskCluster


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "kmeansd.distributed.cluster")
    with pytest.raises(ClusterUnavailable, match=r"Install kmeansd\[dask\]"):
        distributed.connect("tcp://127.0.0.1:8786")


def test_a_scheduler_with_no_workers_then_lost_then_absent(tmp_path, monkeypatch):
    with DaskCluster(tmp_path) as dask:
        with distributed.connect(dask.url) as connected:
            monkeypatch.setattr(cluster, "NO_WORKERS_SECONDS", 0.3)
            with pytest.raises(ClusterUnavailable, match="no workers"):
                next(DaskShards(connected, [None]).map(id, Control()))
            waiting = connected.client.submit(int)
            dask.client.close()
            dask.scheduler.kill()
            with pytest.raises(ClusterUnavailable, match="was lost"):
                connected.result(waiting, Control())
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
        with (
            pytest.raises(ClusterUnavailable, match="does not answer"),
            distributed.connect(dask.url),
        ):
            pass


def test_the_manual_starts_dask_on_loopback_alone_and_as_these_tests_do():
    page = (ROOT / "docs/sources.md").read_text()
    commands = [line for line in page.splitlines() if line.startswith("dask ")]
    assert [" ".join(ON_LOOPBACK) in command for command in commands] == [True, True]
    assert all(f"{name}={value}" in page for name, value in NO_PROFILING.items())
