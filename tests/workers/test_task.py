"""A part's way through the worker, with the real engine and store in this process."""

import dataclasses

import numpy as np
import pytest

from kmeansd.engine import Data, Stopped, estimate_memory, resolve_options
from kmeansd.runtime.settings import Settings
from kmeansd.store import NewJob, StorageFull, Store
from kmeansd.store.records import from_json
from tests.store.support import claim_part
from workers import task
from workers.job_cache import JobCache
from workers.lease import Lease
from workers.memory import readable_size

PAIRS = np.array([[0.0], [1], [10], [11]])


def options_for(points):
    return resolve_options({"k": 2, "init": "k-means++", "repeats": 4}, Data(points))


def queue(store, points=PAIRS, parts=(range(4),)):
    job = NewJob(
        owner="",
        arrays={"points": points},
        engine_options=options_for(points).to_dict(),
        parts=parts,
        timeout_seconds=600,
        ttl_seconds=600,
    )
    return store.jobs.create(job)[0]


def work(store, jobs=None):
    attempt = claim_part(store)
    task.execute_part(Lease(store.parts, attempt, 1), jobs or JobCache(store.parts, 2**40))
    return store.jobs.get("", attempt.job.id)


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def test_the_last_part_stores_the_result_of_all(store):
    queue(store, parts=[range(1), range(1, 4)])
    assert work(store).progress["runs_done"] == 1
    job = work(store)
    output = store.jobs.output(job)
    summary, labels, distances = from_json(output["summary"]), output["labels"], output["distances"]
    assert (summary["centers"], summary["sse"]) == ([[0.5], [10.5]], 1)
    assert (labels.tolist(), distances.tolist()) == ([0, 0, 1, 1], [0.5] * 4)
    assert summary["candidates"][0]["runs"] == job.progress["runs_done"] == 4
    steps = ("queue", "load", "init", "cluster", "total")
    assert list(summary["timing"]) == [f"{step}_seconds" for step in steps]


@pytest.mark.parametrize(("room_for", "loads"), [(2, 2), (1, 4)])
def test_a_matrix_is_loaded_once_if_memory_allows(store, monkeypatch, room_for, loads):
    read, seen = store.parts.input, []
    monkeypatch.setattr(store.parts, "input", lambda *asked: seen.append(asked) or read(*asked))
    jobs = JobCache(store.parts, room_for * estimate_memory(options_for(PAIRS), 4, 1, 8))
    for _ in range(2):
        queue(store, parts=[range(2), range(2, 4)])
    assert [work(store, jobs).status for _ in range(4)] == ["running"] * 2 + ["succeeded"] * 2
    assert len(seen) == loads


def test_a_job_too_large_for_the_worker_fails_with_its_estimate_unread(store, monkeypatch):
    queue(store)
    monkeypatch.setattr(store.parts, "input", raising(AssertionError("the matrix was read")))
    needed = estimate_memory(options_for(PAIRS), 4, 1, 8)
    error = work(store, JobCache(store.parts, needed - 1)).error
    assert error["code"] == "out_of_memory"
    assert f"estimated {readable_size(needed)}" in error["message"]


def test_a_backfilled_job_that_does_not_fit_waits_for_its_turn(store):
    job = queue(store)
    task.execute_part(
        Lease(store.parts, claim_part(store), 1, backfilled=True), JobCache(store.parts, 1)
    )
    assert store.jobs.get("", job.id).status == "queued"
    assert work(store).status == "succeeded"


def test_a_backfilled_job_that_runs_out_of_time_gets_its_whole_timeout_again(store):
    queue(store)
    attempt = dataclasses.replace(claim_part(store), times_out_at=0)
    Lease(store.parts, attempt, 1, backfilled=True).renew()
    assert work(store).status == "succeeded"


def test_backfill_gets_only_the_memory_that_the_foreground_leaves(store):
    job = queue(store, parts=[range(2), range(2, 4)])
    jobs = JobCache(store.parts, estimate_memory(options_for(PAIRS), 4, 1, 8) + 123)
    assert jobs.spare_bytes(job.id) == 0
    work(store, jobs)
    assert jobs.spare_bytes(job.id) == 123


@pytest.mark.parametrize(
    ("raised", "code", "words"),
    [
        (MemoryError(), "out_of_memory", "ran out of memory"),
        (ZeroDivisionError("by zero"), "internal_error", "ZeroDivisionError: by zero"),
    ],
)
def test_an_exception_fails_the_job_with_its_reason(store, monkeypatch, raised, code, words):
    queue(store, parts=[range(2), range(2, 4)])
    monkeypatch.setattr(task, "run_part", raising(raised))
    job = work(store)
    assert (job.status, job.error["code"]) == ("failed", code)
    assert words in job.error["message"]
    assert store.queue.count == 0


def test_a_lost_matrix_fails_the_job(redis_url, tmp_path):
    store = Store(Settings(redis_url=redis_url, blob_url=tmp_path.as_uri()))
    queue(store, np.arange(10_000.0).reshape(-1, 1))
    next(tmp_path.iterdir()).unlink()
    assert work(store).error["code"] == "data_lost"


def test_a_result_waits_for_room_on_the_disk(store, monkeypatch):
    queue(store)
    outcomes = iter([raising(StorageFull("The disk is full."))] * 2 + [store.parts.succeed])
    monkeypatch.setattr(store.parts, "succeed", lambda *a, **k: next(outcomes)(*a, **k))
    assert work(store).status == "succeeded"


@pytest.mark.parametrize("status", ["canceled", "failed"])
def test_a_cancel_or_a_timeout_stops_the_engine(store, status):
    job = queue(store)
    attempt = claim_part(store)
    if status == "canceled":
        store.jobs.cancel("", job.id)
    else:
        attempt = dataclasses.replace(attempt, times_out_at=0)
    lease = Lease(store.parts, attempt, 1)
    lease.renew()
    with pytest.raises(Stopped):
        task.execute_part(lease, JobCache(store.parts, 2**40))
    assert store.jobs.get("", job.id).status == status
