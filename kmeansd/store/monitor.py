"""Reports on the service's state: its workers, its queue, and how Redis is set up."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any, NamedTuple, cast

import redis

from kmeansd.store.connection import Connection
from kmeansd.store.records import ENDED, Fields, decode_fields
from kmeansd.store.redis_errors import translated_errors

# The same bounds as in lua/_common.lua.
BUCKETS = ("0.01", "0.05", "0.25", "1", "5", "15", "60", "300", "900", "3600", "+Inf")


class Histogram(NamedTuple):
    """A histogram as Prometheus has it: each upper bound with its cumulative count, and the sum."""

    buckets: list[tuple[str, int]]
    sum: float


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """The figures that /metrics reports from the store."""

    queued: int
    running: int
    oldest_queued_seconds: float
    waiting_parts: int
    live_workers: int
    pending_webhooks: int
    submitted: int
    finished: dict[str, int]
    worker_deaths: int
    webhook_attempts: dict[str, int]
    queue_seconds: Histogram
    run_seconds: Histogram


class Monitor:
    """Reads the figures for /readyz and /metrics. They are in Redis, so every API reports alike."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def ping(self) -> None:
        with translated_errors():
            self.connection.redis.ping()

    def heartbeat(self, key: str, fields: Mapping[str, Any], ttl: int) -> list[str]:
        """Lists a worker for `ttl` seconds, even in a full Redis. Returns all workers' keys."""
        keys = self.connection.run("heartbeat", *chain(*fields.items()), key=key, ttl=ttl)
        return [each.decode() for each in keys]

    def live_workers(self) -> int:
        return self.connection.run("live_workers")

    def snapshot(self) -> Snapshot:
        queued, running, oldest, webhooks, reply = self.connection.run("snapshot")
        stats = decode_fields(reply)

        def count(name: str) -> int:
            return int(stats.get(name, 0))

        return Snapshot(
            queued=queued,
            running=running,
            oldest_queued_seconds=float(oldest),
            waiting_parts=count("waiting_parts"),
            live_workers=self.live_workers(),
            pending_webhooks=webhooks,
            submitted=count("submitted"),
            finished={status: count(f"finished:{status}") for status in ENDED},
            worker_deaths=count("worker_deaths"),
            webhook_attempts={end: count(f"webhooks:{end}") for end in ("delivered", "failed")},
            queue_seconds=histogram(stats, "queue_seconds"),
            run_seconds=histogram(stats, "run_seconds"),
        )

    def server_version(self) -> tuple[int, ...]:
        with translated_errors():
            server = self.connection.redis.info("server")
        return tuple(int(number) for number in str(server["redis_version"]).split("."))

    def durability_risks(self) -> list[str]:
        """Lists the settings under which a crash, a full memory or a failover could lose jobs."""
        wanted = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
        with translated_errors():
            info = self.connection.redis.info()
            try:
                config = cast(dict[str, str], self.connection.redis.config_get("appendfsync"))
            except redis.ResponseError:
                # Managed servers hide CONFIG, and INFO has all but this one.
                config = {}
        actual = {
            "appendonly": "yes" if info.get("aof_enabled") else "no",
            "appendfsync": config.get("appendfsync"),
            "maxmemory-policy": info.get("maxmemory_policy"),
        }
        risks = [
            f"{name} is {actual[name]}, not {value}"
            if actual[name]
            else f"{name} cannot be read: check that it is {value}"
            for name, value in wanted.items()
            if actual[name] != value
        ]
        if info.get("connected_slaves") and not self.connection.min_replicas:
            risks.append("it has replicas, and KMEANSD_REDIS_MIN_REPLICAS is 0")
        return risks


def histogram(stats: Fields, name: str) -> Histogram:
    """Builds the histogram called `name` from its buckets' counts and its sum in `stats`."""
    counts = accumulate(int(stats.get(f"{name}:{bound}", 0)) for bound in BUCKETS)
    return Histogram(list(zip(BUCKETS, counts, strict=True)), float(stats.get(f"{name}:sum", 0)))
