"""Nothing of a job outlasts it, and the counters add up."""

import time

import pytest

from kmeansd.store import Idempotency, NotFound, Unavailable
from kmeansd.store.bundles import Bundles, Packed
from kmeansd.store.maintenance import RETRY_SECONDS
from tests.harness import wait_until
from tests.store.support import (
    LARGE,
    claim_part,
    leftover_keys,
    let_leases_lapse,
    new_job,
    part_record,
    queue_job,
    succeed,
)

HOOK = "http://127.0.0.1/never-called"


@pytest.fixture(params=["redis", "folder"])
def blob_url(request, tmp_path):
    return tmp_path.as_uri() if request.param == "folder" else "redis"


def wait_until_swept(store, client, folder):
    def swept():
        store.maintenance.sweep()
        return not leftover_keys(client) and not list(folder.iterdir())

    wait_until(swept, 20)


def test_expiry_leaves_nothing_however_the_job_ended(make_store, blob_url, redis_server, tmp_path):
    store = make_store(blob_url=blob_url, max_attempts=1)
    store.datasets.create("ann", {"table": LARGE}, {}, 0.001, Idempotency("key", ""))
    endings = [
        lambda attempt: succeed(store, attempt),
        lambda attempt: store.parts.fail(attempt, {"code": "timeout", "message": ""}),
        lambda attempt: (store.jobs.cancel("ann", attempt.job.id), succeed(store, attempt)),
        lambda attempt: (let_leases_lapse(store), store.maintenance.recover()),
    ]
    for number, end in enumerate(endings):
        job = new_job(LARGE, parts=3, ttl_seconds=0.001, callback_url=HOOK)
        store.jobs.create(job, Idempotency(str(number), ""))
        store.parts.submit(claim_part(store), part_record(centers=LARGE.tolist()))
        end(claim_part(store))
    assert leftover_keys(redis_server.client)
    wait_until_swept(store, redis_server.client, tmp_path)


def test_the_blob_of_a_writer_that_died_goes_after_its_grace(
    make_store, blob_url, redis_server, tmp_path
):
    store = make_store(blob_url=blob_url)
    reference = Bundles(store.connection, store.maintenance.settings).stage(
        Packed({"points": LARGE})
    )
    store.maintenance.sweep()
    assert list(tmp_path.iterdir()) or redis_server.client.keys("kmeansd:blob:*")
    redis_server.client.zincrby("kmeansd:garbage", -3600, reference.split()[0])
    wait_until_swept(store, redis_server.client, tmp_path)


def test_a_job_never_attaches_a_blob_that_may_have_been_collected(make_store):
    store = make_store(orphan_seconds=0)
    with pytest.raises(Unavailable, match="took too long"):
        queue_job(store, LARGE)
    assert store.jobs.page("ann") == ([], None)


def test_deleting_a_running_job_removes_its_blobs_at_once(make_store, tmp_path):
    store = make_store(blob_url=tmp_path.as_uri())
    job = queue_job(store, LARGE)
    claim_part(store)
    store.jobs.delete("ann", job.id)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(NotFound):
        store.jobs.wait(job, 60)


def test_a_worker_with_no_blob_setting_follows_the_api(make_store, redis_server, tmp_path):
    api, worker = make_store(blob_url=tmp_path.as_uri()), make_store()
    job = queue_job(api, LARGE)
    attempt = claim_part(worker)
    assert (worker.parts.input(attempt)["points"] == LARGE).all()
    succeed(worker, attempt)
    assert len(list(tmp_path.iterdir())) == 2
    assert len(api.jobs.output(job)["labels"]) == len(LARGE)


def test_the_snapshot_counts_what_happened(store, redis_server):
    done, _, canceled, waiting = (queue_job(store, parts=parts) for parts in (1, 3, 1, 1))
    redis_server.client.hincrbyfloat(f"kmeansd:job:{done.id}", "created_at", -100)
    redis_server.client.hincrbyfloat(f"kmeansd:job:{waiting.id}", "created_at", -500)
    succeed(store, claim_part(store))
    claim_part(store)
    store.jobs.cancel("ann", canceled.id)

    now = store.monitor.snapshot()
    assert (now.submitted, now.queued, now.running, now.waiting_parts) == (4, 1, 1, 3)
    assert now.finished == {"succeeded": 1, "failed": 0, "canceled": 1}
    assert 500 <= now.oldest_queued_seconds < 560
    waits = dict(now.queue_seconds.buckets)
    assert (waits["60"], waits["300"], waits["+Inf"]) == (1, 2, 2)
    assert 100 <= now.queue_seconds.sum < 220
    assert dict(now.run_seconds.buckets)["+Inf"] == 1
    assert now.live_workers == 0


def test_a_webhook_falls_due_again_if_its_sender_dies(store):
    job = queue_job(store, callback_url=HOOK)
    assert store.outbox.take(60) is None
    store.jobs.cancel("ann", job.id)
    lost = store.outbox.take(lease_seconds=0)
    second = store.outbox.take(60)
    assert (lost.attempt, second.attempt) == (1, 2)
    assert store.outbox.take(60) is None

    store.outbox.settle(lost, "too late")
    assert store.jobs.get("ann", job.id).callback["status"] == "pending"
    for _ in range(2):
        store.outbox.settle(second, None)
    assert store.jobs.get("ann", job.id).callback == {
        "url": HOOK,
        "status": "delivered",
        "attempts": 2,
        "last_error": None,
        "next_attempt_at": None,
    }
    assert store.monitor.snapshot().webhook_attempts == {"delivered": 1, "failed": 0}


def test_settings_that_could_lose_jobs_are_named(store, redis_server):
    assert store.monitor.durability_risks() == []
    redis_server.client.config_set("appendfsync", "everysec")
    risks = store.monitor.durability_risks()
    redis_server.client.config_set("appendfsync", "always")
    assert risks == ["appendfsync is everysec, not always"]


def test_blobs_that_cannot_be_deleted_hold_up_no_other(make_store, redis_server, tmp_path):
    store, client = make_store(blob_url=tmp_path.as_uri()), redis_server.client
    # They are first in line, and a folder cannot be unlinked.
    stuck = [tmp_path / f"-{number}" for number in range(250)]
    for path in stuck:
        path.mkdir()
    client.zadd("kmeansd:garbage", {f"file:{path.name}": 0 for path in stuck})
    store.datasets.create("ann", {"table": LARGE}, {}, 0.001)
    time.sleep(0.002)

    with pytest.raises(Unavailable):
        store.maintenance.sweep()
    assert set(tmp_path.iterdir()) == set(stuck)
    store.maintenance.sweep()  # They are not tried again at once.

    for path in stuck:
        path.rmdir()
        client.zincrby("kmeansd:garbage", -RETRY_SECONDS, f"file:{path.name}")
    wait_until_swept(store, client, tmp_path)
