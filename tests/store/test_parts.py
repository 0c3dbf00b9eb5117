"""Fan-out, fencing and recovery."""

import time

import pytest

from tests.harness import wait_until
from tests.store.support import (
    LARGE,
    claim_part,
    let_leases_lapse,
    part_record,
    queue_job,
    succeed,
)


def test_the_parts_spread_and_only_the_last_one_finishes_the_job(store):
    job = queue_job(store, parts=3)
    first, second, third = (claim_part(store) for _ in range(3))
    assert [attempt.part for attempt in (first, second, third)] == [0, 1, 2]
    assert store.queue.count == 0

    records = [part_record(5.0), part_record(3.0, centers=LARGE.tolist())]
    assert not store.parts.submit(third, records[0])
    assert not store.parts.submit(first, records[1])
    store.parts.renew(second, 1.5, 4.0)
    progress = store.jobs.get("ann", job.id).progress
    assert progress == {"fraction": 5.5 / 6, "runs_done": 5, "runs_total": 6, "best_objective": 3}

    assert store.parts.submit(second, part_record())
    assert sorted(store.parts.submitted(second), key=len) == records
    assert succeed(store, second)


def test_a_large_job_takes_turns_with_those_behind_it(store):
    large = queue_job(store, parts=100)
    small = [queue_job(store).id for _ in range(2)]
    assert [claim_part(store).job.id for _ in range(5)] == [large.id, *small, large.id, large.id]


def test_a_job_waits_only_for_the_part_in_hand(store):
    queue_job(store, parts=100)
    in_hand = claim_part(store)
    small = queue_job(store)
    store.parts.submit(in_hand, part_record())
    assert claim_part(store).job.id == small.id


def test_each_step_may_be_sent_twice(store):
    job = queue_job(store, LARGE, parts=2)
    first = claim_part(store)
    assert store.parts.claim(job.id, first.token).part == 0
    for _ in range(2):
        assert not store.parts.submit(first, part_record())
    last = claim_part(store)
    for _ in range(2):
        assert store.parts.submit(last, part_record())
    assert [succeed(store, last, objective) for objective in (1.0, 2.0)] == [True, False]
    store.maintenance.sweep()
    assert store.jobs.output(job)["summary"].tobytes() == b"1.0"
    assert store.monitor.snapshot().finished["succeeded"] == 1


def test_a_script_that_is_resent_after_a_lost_reply_keeps_its_blob(store, monkeypatch):
    run = store.connection.run
    monkeypatch.setattr(store.connection, "run", lambda *a, **k: (run(*a, **k), run(*a, **k))[1])
    job = queue_job(store, LARGE)
    assert store.queue.count == 1
    succeed(store, claim_part(store))
    store.maintenance.sweep()
    assert store.jobs.input(job, "points")["points"].shape == LARGE.shape
    assert len(store.jobs.output(job)["labels"]) == len(LARGE)


def test_a_lapsed_part_goes_first_and_its_old_holder_is_ignored(store):
    job = queue_job(store, parts=2)
    stale = claim_part(store)
    queue_job(store)
    assert store.maintenance.recover() == []
    let_leases_lapse(store)
    assert store.maintenance.recover() == [(job.id, 0, 1)]

    again = claim_part(store)
    assert (again.job.id, again.part) == (job.id, 0)
    assert not store.parts.renew(stale, 1, 0.0)
    assert not store.parts.submit(stale, part_record())
    assert not store.parts.fail(stale, {"code": "timeout", "message": ""})
    assert not succeed(store, stale)
    store.parts.requeue(stale)
    assert store.jobs.get("ann", job.id).progress["runs_done"] == 0
    assert store.monitor.snapshot().waiting_parts == 2


def test_a_death_while_finishing_reruns_only_the_last_part(store):
    queue_job(store, parts=2)
    store.parts.submit(claim_part(store), part_record())
    assert store.parts.submit(claim_part(store), part_record())
    let_leases_lapse(store)
    store.maintenance.recover()
    again = claim_part(store)
    assert again.part == 1
    assert store.parts.submit(again, part_record())


def test_the_third_death_on_a_part_fails_the_job(store):
    job = queue_job(store, parts=2)
    for status in ("running", "running", "failed"):
        claim_part(store)
        let_leases_lapse(store)
        store.maintenance.recover()
        assert store.jobs.get("ann", job.id).status == status
    error = store.jobs.get("ann", job.id).error
    assert error["code"] == "worker_died"
    assert "3 times" in error["message"]
    assert store.queue.count == 0


def test_a_worker_that_was_only_silent_is_no_death_and_wins_longer_leases(store, redis_server):
    job = queue_job(store)
    for _ in range(5):
        silent = claim_part(store)
        let_leases_lapse(store)
        assert store.maintenance.recover() == [(job.id, 0, 1)]
        assert not store.parts.renew(silent, 0, None)
    claim_part(store)
    [(_, lapses_at)] = redis_server.client.zrange("kmeansd:leases", 0, -1, withscores=True)
    assert lapses_at - time.time() > 2 * store.parts.lease_seconds


def test_three_workers_that_die_together_do_not_fail_the_job(store):
    queue_job(store, parts=3)
    for _ in range(3):
        claim_part(store)
    let_leases_lapse(store)
    assert len(store.maintenance.recover()) == 3
    assert {claim_part(store).part for _ in range(3)} == {0, 1, 2}


def test_requeueing_never_counts_against_the_job(store):
    queue_job(store)
    for _ in range(5):
        store.parts.requeue(claim_part(store))
    assert succeed(store, claim_part(store))


def test_an_entry_that_was_dequeued_but_never_claimed_returns(make_store):
    store = make_store(lease_seconds=0.1)
    job = queue_job(store)
    store.queue.dequeue()

    def returned():
        store.maintenance.recover()
        return store.queue.job_ids == [job.id]

    wait_until(returned)
    assert store.parts.claim(job.id, "late") is None
    assert claim_part(store).part == 0


@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_ending_a_job_takes_it_from_its_workers(store, action):
    job = queue_job(store, parts=3)
    attempt = claim_part(store)
    store.queue.dequeue()
    getattr(store.jobs, action)("ann", job.id)
    assert not store.parts.renew(attempt, 1, None)
    assert not succeed(store, attempt)
    assert store.parts.claim(job.id, "late") is None
    assert store.monitor.snapshot().waiting_parts == 0


def test_only_time_in_a_workers_hands_counts_towards_the_timeout(store, redis_server):
    job = queue_job(store, timeout_seconds=60)
    attempt = claim_part(store)
    time.sleep(0.05)
    store.parts.requeue(attempt)
    for field in ("started_at", "worked_at"):
        redis_server.client.hincrbyfloat(f"kmeansd:job:{job.id}", field, -86_400)
    assert 50 < claim_part(store).times_out_at - time.monotonic() < 59.96
