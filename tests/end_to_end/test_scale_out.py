"""One large job on one worker, on three, and on three of which one is killed."""

import time

import pytest
import rq

from kmeansd.base.resources import available_threads
from tests.end_to_end.workloads import (
    ENDLESS,
    HUNDRED_REPEATS,
    NOISE,
    PAIRS,
    parts_started,
    wait_for_progress,
    without_times,
)
from tests.harness import Service, wait_until


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("cluster"), workers=0, log_level="debug") as service:
        service.add_worker().wait_ready()
        yield service


@pytest.fixture(scope="module")
def on_one_worker(cluster):
    return without_times(cluster.run(NOISE, **HUNDRED_REPEATS)["result"])


@pytest.fixture(scope="module")
def three_workers(cluster, on_one_worker):
    for worker in [cluster.add_worker() for _ in range(2)]:
        worker.wait_ready()
    return cluster.joined


def test_a_small_job_does_not_wait_for_a_large_one_before_it(cluster):
    large = cluster.submit(NOISE, **ENDLESS)
    wait_for_progress(cluster, large)
    assert cluster.run(**PAIRS)["result"]["sse"] == 1
    assert cluster.job(large)["status"] == "running"
    cluster.client.delete(f"/v1/jobs/{large}").raise_for_status()


def test_three_workers_share_a_job_and_give_the_same_result(cluster, on_one_worker, three_workers):
    job = cluster.run(NOISE, **HUNDRED_REPEATS)
    assert without_times(job["result"]) == on_one_worker
    parts = [[event["part"] for event in parts_started(w, job["id"])] for w in three_workers]
    assert all(parts)
    everyones = sorted(part for own in parts for part in own)
    assert everyones == list(range(len(everyones)))
    assert len(everyones) > 3
    for worker in three_workers:
        assert [event["job_id"] for event in worker.events("matrix loaded")].count(job["id"]) == 1


def test_workers_on_one_host_share_its_cpus(cluster, three_workers):
    def threads_used():
        job_id = cluster.run(**PAIRS)["id"]
        return [e["threads"] for worker in three_workers for e in parts_started(worker, job_id)]

    wait_until(lambda: threads_used() == [max(available_threads() // 3, 1)], 30)
    assert three_workers[0].events("worker ready")[0]["threads"] == available_threads()


def test_rq_lists_the_workers(cluster, three_workers):
    listed = rq.Worker.all(connection=cluster.redis)
    assert {worker.pid for worker in listed} == {worker.process.pid for worker in three_workers}


def test_a_killed_workers_part_runs_again_within_15_seconds(cluster, on_one_worker, three_workers):
    job_id = cluster.submit(NOISE, **HUNDRED_REPEATS)
    wait_for_progress(cluster, job_id, 0.3)
    victim = wait_until(lambda: frozen_in_a_part(three_workers, job_id))
    part = parts_started(victim, job_id)[-1]["part"]
    victim.kill()
    killed_at = time.monotonic()

    others = [worker for worker in three_workers if worker is not victim]
    wait_until(lambda: any(e["part"] == part for w in others for e in parts_started(w, job_id)))
    assert time.monotonic() - killed_at < 15
    assert without_times(cluster.wait(job_id)["result"]) == on_one_worker


def frozen_in_a_part(workers, job_id):
    """Stops a worker that has begun a part and, by its log, not finished it."""
    for worker in workers:
        worker.process.suspend()
        finished = [e for e in worker.events("part finished") if e["job_id"] == job_id]
        if len(parts_started(worker, job_id)) > len(finished):
            return worker
        worker.process.resume()
    return None
