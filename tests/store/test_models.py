"""A job and its model's version are stored together or not at all."""

import pytest

from kmeansd.base.model_names import ModelRef
from kmeansd.store import NotFound, Unavailable
from tests.store.support import (
    LARGE,
    claim_part,
    leftover_keys,
    let_leases_lapse,
    new_version,
    queue_job,
    succeed,
)

CHURN = ModelRef("churn")


def test_a_job_that_is_tried_twice_and_answers_twice_makes_one_version(store):
    job, stalled = queue_job(store), claim_part(store)
    let_leases_lapse(store)
    store.maintenance.recover()
    second = claim_part(store)
    attempts = [stalled, second, second, stalled]
    stored = [succeed(store, each, version=new_version(LARGE)) for each in attempts]
    assert stored == [False, True, False, False]
    assert store.jobs.get("ann", job.id).model == "churn@1"

    store.jobs.delete("ann", job.id)
    store.maintenance.sweep()
    (version,) = store.models.history("ann", "churn").versions
    assert (store.models.arrays(version)["exported"] == LARGE).all()
    assert store.connection.redis.hget("kmeansd:stored_bytes", "ann") == b"%d" % LARGE.nbytes

    store.models.change("ann", version, cluster_names={"0": "Loyal"})
    store.models.delete("ann", CHURN)
    assert leftover_keys(store.connection.redis) == [b"kmeansd:model:churn:ann"]


def test_a_canceled_job_makes_no_version(store):
    job, attempt = queue_job(store), claim_part(store)
    store.jobs.cancel("ann", job.id)
    assert not succeed(store, attempt, version=new_version())
    with pytest.raises(NotFound):
        store.models.version("ann", CHURN)


def test_a_job_does_not_succeed_without_its_version(store, monkeypatch):
    job, attempt, run = queue_job(store), claim_part(store), store.connection.run

    def lose_chunks(script, *payload, **arguments):
        return None if script == "write_chunk" else run(script, *payload, **arguments)

    monkeypatch.setattr(store.connection, "run", lose_chunks)
    with pytest.raises(Unavailable, match="failover"):
        succeed(store, attempt, version=new_version(LARGE))
    assert store.jobs.get("ann", job.id).status == "running"
    monkeypatch.undo()
    assert succeed(store, attempt, version=new_version(LARGE))
    assert store.models.version("ann", CHURN).number == 1
