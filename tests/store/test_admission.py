"""Quotas, idempotency keys and full storage: a refusal never leaves half a job."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from kmeansd.base.errors import TooLarge
from kmeansd.runtime.settings import Settings
from kmeansd.store import (
    Idempotency,
    IdempotencyConflict,
    QueueFull,
    QuotaExceeded,
    StorageFull,
    Store,
    Unavailable,
)
from tests.store.support import LARGE, SMALL, claim_part, leftover_keys, new_job, queue_job, succeed

RETRY = Idempotency("key", "body")


def race(action, times):
    with ThreadPoolExecutor(times) as pool:
        return [pool.submit(action) for _ in range(times)]


@pytest.mark.parametrize("points", [SMALL, LARGE], ids=["inline", "blob"])
def test_fifty_racing_requests_with_one_key_make_one_job(make_store, tmp_path, points):
    store = make_store(blob_url=tmp_path.as_uri())
    answers = [f.result() for f in race(lambda: store.jobs.create(new_job(points), RETRY), 50)]
    assert len({job.id for job, _ in answers}) == 1
    assert sum(created for _, created in answers) == 1
    assert store.queue.count == 1
    store.maintenance.sweep()
    assert len(list(tmp_path.iterdir())) == (points is LARGE)


def test_a_key_belongs_to_one_owner_and_one_body_while_its_job_lasts(store):
    assert store.jobs.replay("ann", RETRY) is None
    first, _ = store.jobs.create(new_job(), RETRY)
    assert store.jobs.replay("ann", RETRY) == first
    with pytest.raises(IdempotencyConflict):
        store.jobs.create(new_job(), Idempotency("key", "another body"))
    assert store.jobs.create(new_job(owner="bob"), RETRY)[1]
    store.jobs.delete("ann", first.id)
    assert store.jobs.create(new_job(), Idempotency("key", "another body"))[1]


def test_a_retry_gets_its_job_even_when_there_is_no_room_for_another(make_store, tmp_path):
    first, _ = make_store().jobs.create(new_job(), RETRY)
    full_disk = {"blob_url": tmp_path.as_uri(), "min_free_disk_bytes": 2**60}
    for store in (make_store(max_unfinished_jobs=1), make_store(**full_disk)):
        assert store.jobs.create(new_job(), RETRY) == (first, False)


def test_racing_requests_cannot_pass_the_quota_of_unfinished_jobs(make_store):
    store = make_store(max_unfinished_jobs=5)
    errors = [future.exception() for future in race(lambda: queue_job(store), 20)]
    assert errors.count(None) == 5
    assert all(isinstance(error, QuotaExceeded) for error in errors if error)
    queue_job(store, owner="bob")

    attempt = claim_part(store)
    with pytest.raises(QuotaExceeded, match="5 unfinished jobs"):
        store.jobs.check_room("ann")
    succeed(store, attempt)
    assert queue_job(store).status == "queued"


def test_the_whole_queue_has_a_limit(make_store):
    store = make_store(max_queue_jobs=2)
    queue_job(store, owner="ann")
    queue_job(store, owner="bob")
    with pytest.raises(QueueFull):
        queue_job(store, owner="cy")


def test_inputs_results_and_datasets_share_a_quota_of_bytes(make_store):
    # The input is 320 kB, and its result 240 kB.
    store = make_store(max_stored_bytes=700_000)
    job = queue_job(store, LARGE)
    succeed(store, claim_part(store))
    with pytest.raises(QuotaExceeded, match="700,000 bytes"):
        store.datasets.create("ann", {"table": LARGE}, {}, 60)
    queue_job(store, LARGE, owner="bob")

    store.jobs.delete("ann", job.id)
    store.datasets.create("ann", {"table": LARGE}, {}, 60)
    queue_job(store, LARGE)
    with pytest.raises(QuotaExceeded):
        queue_job(store, LARGE)
    with pytest.raises(TooLarge):
        queue_job(store, np.zeros((100_000, 1)), owner="cy")


@pytest.mark.parametrize("points", [SMALL, LARGE], ids=["inline", "blob"])
def test_a_nearly_full_disk_refuses_new_jobs(make_store, redis_server, tmp_path, points):
    store = make_store(blob_url=tmp_path.as_uri(), min_free_disk_bytes=2**60)
    with pytest.raises(StorageFull, match="disk is full"):
        queue_job(store, points)
    assert leftover_keys(redis_server.client) == []


def test_a_disk_that_fills_during_the_write_keeps_nothing(
    make_store, redis_server, tmp_path, monkeypatch
):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(StorageFull, match="disk is full"):
        queue_job(make_store(blob_url=tmp_path.as_uri()), LARGE)
    assert leftover_keys(redis_server.client) == []
    assert list(tmp_path.iterdir()) == []


@pytest.fixture
def limit_memory(redis_server):
    yield lambda size: redis_server.client.config_set("maxmemory", size)
    redis_server.client.config_set("maxmemory", 0)


def test_a_full_redis_refuses_new_jobs_and_finishes_accepted_ones(
    store, redis_server, limit_memory
):
    accepted = queue_job(store, LARGE)
    limit_memory(1)
    for points in (SMALL, LARGE):
        with pytest.raises(StorageFull, match="out of memory"):
            queue_job(store, points)
    assert succeed(store, claim_part(store))
    assert len(store.jobs.output(accepted)["labels"]) == len(LARGE)
    store.jobs.delete("ann", accepted.id)
    assert leftover_keys(redis_server.client) == []


def test_a_blob_that_would_fill_redis_is_refused_before_it_is_written(
    store, redis_server, limit_memory
):
    limit_memory(2 * redis_server.client.info()["used_memory"] + 10_000_000)
    assert queue_job(store, LARGE).status == "queued"
    with pytest.raises(StorageFull):
        queue_job(store, np.zeros((5_000_000, 1)))


def test_no_redis_is_a_refusal_that_names_no_path(tmp_path):
    with pytest.raises(Unavailable, match=r"^Redis does not answer: its socket, .* is missing\.$"):
        queue_job(Store(Settings(data_dir=tmp_path)))
