import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from kmeansd.base.errors import Invalid
from kmeansd.store import NewerFormat, NotFound
from kmeansd.store.records import FORMAT
from tests.harness import wait_until
from tests.store.support import LARGE, SMALL, claim_part, leftover_keys, queue_job, succeed

DROPPED = {"code": "rows_dropped", "message": "1 row"}
FEWER = {"code": "fewer_distinct_points", "message": "2 points"}


@pytest.mark.parametrize("points", [SMALL, LARGE], ids=["inline", "blob"])
def test_a_job_keeps_its_input_and_its_result(store, points):
    job = queue_job(store, points, options={"k": 2}, details={"name": "é"}, warnings=[DROPPED])
    assert (job.status, job.started_at, job.expires_at) == ("queued", None, None)
    assert job.progress == {"fraction": 0, "runs_done": 0, "runs_total": 2, "best_objective": None}

    attempt = claim_part(store)
    assert store.jobs.get("ann", job.id).status == "running"
    assert store.parts.plan(attempt) == ({"k": [2]}, [range(2)])
    assert succeed(store, attempt, objective=0.1 + 0.2, warnings=[FEWER])

    job = store.jobs.get("ann", job.id)
    assert (job.status, job.options, job.details) == ("succeeded", {"k": 2}, {"name": "é"})
    assert job.warnings == [DROPPED, FEWER]
    assert job.progress["fraction"] == 1
    assert job.progress["best_objective"] == 0.1 + 0.2
    assert job.created_at <= job.started_at <= job.finished_at
    assert job.expires_at - job.finished_at == pytest.approx(600)
    np.testing.assert_array_equal(store.jobs.input(job, "points", "weights")["points"], points)
    np.testing.assert_array_equal(store.jobs.output(job)["labels"], np.arange(len(points)))
    assert list(store.jobs.output(job, "summary", "absent")) == ["summary"]


@pytest.mark.parametrize("action", ["get", "cancel", "delete"])
def test_only_its_owner_can_reach_a_job(store, action):
    job = queue_job(store)
    for owner, job_id in [("bob", job.id), ("", job.id), ("ann", f"{job.id}:bundles")]:
        with pytest.raises(NotFound):
            getattr(store.jobs, action)(owner, job_id)
    assert store.jobs.get("ann", job.id).status == "queued"
    assert store.jobs.page("bob") == ([], None)


def test_pages_run_from_newest_to_oldest_though_jobs_come_and_go(store):
    ids = [queue_job(store).id for _ in range(6)][::-1]
    first, cursor = store.jobs.page("ann", limit=2)
    store.jobs.delete("ann", ids[1])
    queue_job(store)
    rest, end = store.jobs.page("ann", limit=4, cursor=cursor)
    assert [job.id for job in first + rest] == ids
    assert end is None
    with pytest.raises(Invalid, match="cursor"):
        store.jobs.page("ann", cursor="-")


def test_a_job_is_listed_under_its_present_status_only(store):
    running, canceled, queued = (queue_job(store).id for _ in range(3))
    claim_part(store)
    store.jobs.cancel("ann", canceled)
    for status, ids in {"running": [running], "canceled": [canceled], "queued": [queued]}.items():
        assert [job.id for job in store.jobs.page("ann", status)[0]] == ids


def test_a_cancel_takes_the_job_off_the_queue_and_leaves_an_ended_job_alone(store):
    done, waiting = queue_job(store), queue_job(store)
    succeed(store, claim_part(store))
    assert store.jobs.cancel("ann", done.id).status == "succeeded"
    assert store.jobs.cancel("ann", waiting.id).status == "canceled"
    assert store.queue.count == 0


def test_every_waiter_wakes_when_the_job_ends(store, redis_server):
    job = queue_job(store)
    with ThreadPoolExecutor(3) as pool:
        waits = [pool.submit(store.jobs.wait, job, 60) for _ in range(3)]
        wait_until(lambda: redis_server.client.info()["blocked_clients"] == 3)
        succeed(store, claim_part(store))
        assert [wait.result().status for wait in waits] == ["succeeded"] * 3


def test_a_wait_gives_up_after_its_time(store):
    job, start = queue_job(store), time.monotonic()
    assert store.jobs.wait(job, 0.1).status == "queued"
    assert time.monotonic() - start >= 0.1


def test_an_expired_job_is_gone_even_before_it_is_swept(store):
    kept, job = queue_job(store, ttl_seconds=0), queue_job(store, ttl_seconds=0.001)
    succeed(store, claim_part(store))
    succeed(store, claim_part(store))
    wait_until(lambda: [listed.id for listed in store.jobs.page("ann", limit=1)[0]] == [kept.id])
    with pytest.raises(NotFound):
        store.jobs.get("ann", job.id)
    store.maintenance.sweep()
    assert store.jobs.get("ann", kept.id).expires_at is None


def test_a_dataset_is_its_owners_until_it_is_deleted(store, redis_server):
    dataset, created = store.datasets.create("ann", {"a": LARGE, "b": b"text"}, {"rows": 3}, 60)
    assert created
    assert dataset.size_bytes == LARGE.nbytes + 4
    assert dataset.expires_at - dataset.created_at == pytest.approx(60)
    assert store.datasets.page("ann") == ([dataset], None)
    assert store.datasets.arrays(dataset)["b"].tobytes() == b"text"
    with pytest.raises(NotFound):
        store.datasets.get("bob", dataset.id)
    with pytest.raises(NotFound):
        store.jobs.get("ann", dataset.id)

    store.datasets.delete("ann", dataset.id)
    with pytest.raises(NotFound):
        store.datasets.arrays(dataset)
    assert leftover_keys(redis_server.client) == []


def test_a_newer_job_is_refused_and_left_for_a_newer_worker(store, redis_server):
    job = queue_job(store)
    redis_server.client.hset(f"kmeansd:job:{job.id}", "format", FORMAT + 1)
    with pytest.raises(NewerFormat, match=f"format {FORMAT + 1}"):
        store.jobs.get("ann", job.id)
    with pytest.raises(NewerFormat):
        claim_part(store)
    assert store.queue.job_ids == [job.id]


def test_a_newer_blob_is_refused(store, redis_server):
    job = queue_job(store)
    key = f"kmeansd:job:{job.id}:bundles"
    stored = redis_server.client.hget(key, "input")
    redis_server.client.hset(key, "input", stored.replace(b'"format":%d' % FORMAT, b'"format":99'))
    with pytest.raises(NewerFormat, match="blob"):
        store.jobs.input(job, "points")
