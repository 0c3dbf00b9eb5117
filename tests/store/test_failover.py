"""A primary and its replica, as real servers."""

from types import SimpleNamespace

import pytest

from kmeansd.base.model_names import ModelRef
from kmeansd.runtime.settings import Settings
from kmeansd.store import Idempotency, Store, Unavailable, connection
from tests.harness import wait_until
from tests.redis_servers import Sentinel, replicated_redis
from tests.store.support import (
    LARGE,
    claim_part,
    new_job,
    new_version,
    part_record,
    queue_job,
    succeed,
)


@pytest.fixture
def servers(tmp_path, redis_server):
    with replicated_redis(tmp_path, binary=redis_server.command[0]) as (primary, replica):
        yield SimpleNamespace(primary=primary, replica=replica)


@pytest.mark.slow
def test_the_store_follows_an_address_to_the_new_primary(servers, tmp_path):
    """A link to a socket stands for a DNS name."""
    address = tmp_path / "address"
    address.symlink_to(servers.primary.url.removeprefix("unix://"))
    writer, *readers = (Store(Settings(redis_url=f"unix://{address}")) for _ in range(5))
    before = queue_job(writer)
    reads = [
        lambda: readers[0].jobs.get("ann", before.id),
        lambda: readers[1].jobs.page("ann"),
        readers[2].monitor.live_workers,
        readers[3].monitor.snapshot,
    ]
    for read in reads:
        read()
    wait_until(lambda: servers.replica.client.exists(f"kmeansd:job:{before.id}"))
    servers.replica.client.replicaof("NO", "ONE")
    servers.primary.follow(servers.replica)
    for read in reads:
        with pytest.raises(Unavailable, match="is a replica"):
            read()

    address.unlink()
    address.symlink_to(servers.replica.url.removeprefix("unix://"))
    after = queue_job(writer)
    assert readers[0].jobs.page("ann")[0] == [after, before]


@pytest.mark.slow
def test_a_job_is_accepted_only_once_a_replica_has_it(servers, monkeypatch):
    monkeypatch.setattr(connection, "REPLICA_TIMEOUT_SECONDS", 0.1)
    store = Store(Settings(redis_url=servers.primary.url, redis_min_replicas=1))
    key = Idempotency("key", "request")
    servers.replica.process.suspend()
    for attempt in (
        lambda: store.jobs.create(new_job(), key),
        lambda: store.jobs.create(new_job(), key),
        lambda: store.jobs.replay("ann", key),
        lambda: store.datasets.create("ann", {"points": LARGE}, {}, 60),
    ):
        with pytest.raises(Unavailable, match="did not confirm"):
            attempt()

    monkeypatch.undo()
    servers.replica.process.resume()
    job, created = store.jobs.create(new_job(), key)
    assert not created
    assert servers.replica.client.lrange(store.queue.key, 0, -1) == [job.id.encode()]

    servers.replica.kill()
    wait_until(lambda: not servers.primary.client.info()["connected_slaves"])
    with pytest.raises(Unavailable, match="Nothing was stored"):
        queue_job(store)
    assert succeed(store, claim_part(store))
    assert store.queue.count == 0


@pytest.mark.slow
def test_an_answered_change_to_a_model_outlives_a_failover(servers, monkeypatch):
    models = Store(Settings(redis_url=servers.primary.url, redis_min_replicas=1)).models
    first, second, _ = (models.add("ann", new_version(LARGE + n))[0] for n in range(3))
    models.change("ann", first, current=1, cluster_names={"0": "Loyal"})
    models.delete("ann", ModelRef("churn", 3))

    monkeypatch.setattr(connection, "REPLICA_TIMEOUT_SECONDS", 0.1)
    servers.replica.process.suspend()
    with pytest.raises(Unavailable, match="did not confirm"):
        models.change("ann", second, cluster_names={"0": "Unsure"})
    servers.primary.kill()
    servers.replica.process.resume()
    servers.replica.client.replicaof("NO", "ONE")

    models = Store(Settings(redis_url=servers.replica.url)).models
    current = models.version("ann", ModelRef("churn"))
    assert (current.number, models.cluster_names(current)) == (1, {0: "Loyal"})
    assert (models.arrays(current)["exported"] == LARGE).all()
    assert models.add("ann", new_version())[0].number == 4


def test_the_blobs_of_parts_outlast_an_ending_that_a_failover_could_undo(
    store, make_store, tmp_path
):
    queue_job(make_store(blob_url=tmp_path.as_uri()), LARGE, parts=2)
    worker = make_store(redis_min_replicas=1)
    worker.parts.submit(claim_part(worker), part_record(centers=LARGE.tolist()))
    blobs = set(tmp_path.iterdir())
    succeed(worker, claim_part(worker))
    store.maintenance.sweep()
    assert len(blobs) == 2
    assert blobs < set(tmp_path.iterdir())


def test_a_blob_that_lost_a_write_is_not_accepted(store, monkeypatch):
    run = store.connection.run

    def lose_chunks(script, *payload, **arguments):
        return None if script == "write_chunk" else run(script, *payload, **arguments)

    monkeypatch.setattr(store.connection, "run", lose_chunks)
    with pytest.raises(Unavailable, match="failover"):
        queue_job(store, LARGE)
    assert store.queue.count == 0


@pytest.mark.slow
def test_a_planned_failover_is_followed_while_the_old_primary_still_takes_writes(tmp_path):
    with replicated_redis(tmp_path) as (old, new), Sentinel(tmp_path, old) as sentinel:
        store = Store(Settings(redis_url=sentinel.url))
        assert store.monitor.durability_risks() == [
            "it has replicas, and KMEANSD_REDIS_MIN_REPLICAS is 0"
        ]
        sentinel.client.sentinel_failover("main")
        wait_until(lambda: store.connection.redis.info()["tcp_port"] == new.port)
        assert old.client.info()["role"] == "master"

        for right, wrong, reason in [
            ("/main", "/other", "No Sentinel names a live primary"),
            ("password=", "password=wrong", "Sentinel refuses the configured credentials"),
        ]:
            with pytest.raises(Unavailable, match=reason):
                Store(Settings(redis_url=sentinel.url.replace(right, wrong))).monitor.ping()

        sentinel.kill()
        store.connection.redis.connection_pool.next_poll = 0
        assert new.client.exists(f"kmeansd:job:{queue_job(store).id}")
