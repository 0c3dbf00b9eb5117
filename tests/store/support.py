"""Jobs that no engine will run, and a worker's steps taken by hand."""

import secrets

import numpy as np

from kmeansd.store import NewJob, NewVersion

SMALL = np.arange(12.0).reshape(6, 2)
LARGE = np.arange(40_000.0).reshape(-1, 2)
# Counters and registries, which belong to no job.
LASTING_KEYS = ("kmeansd:stats", "kmeansd:blob_urls", "rq:queues", "rq:worker")


def new_job(points=SMALL, parts=1, owner="ann", **fields):
    return NewJob(
        owner=owner,
        arrays={"points": points},
        engine_options={"k": [2]},
        parts=[range(2 * part, 2 * part + 2) for part in range(parts)],
        **{"timeout_seconds": 60, "ttl_seconds": 600, **fields},
    )


def new_version(content=SMALL, promote=True):
    return NewVersion(name="churn", promote=promote, arrays={"exported": content}, details={})


def queue_job(store, *arguments, **fields):
    return store.jobs.create(new_job(*arguments, **fields))[0]


def claim_part(store):
    return store.parts.claim(store.queue.dequeue().id, secrets.token_hex(8))


def part_record(objective=1.0, **more):
    return {"runs_done": 2, "best_objective": objective, **more}


def succeed(store, attempt, objective=1.0, warnings=(), version=None):
    rows = attempt.shape[0]
    return store.parts.succeed(
        attempt,
        runs_done=attempt.job.progress["runs_total"],
        objective=objective,
        warnings=list(warnings),
        output={"labels": np.arange(rows, dtype=np.int32), "summary": repr(objective).encode()},
        version=version,
    )


def let_leases_lapse(store):
    for lease in store.connection.redis.zrange("kmeansd:leases", 0, -1):
        store.connection.redis.zadd("kmeansd:leases", {lease: 0})


def leftover_keys(client):
    return sorted(key for key in client.keys() if not key.decode().startswith(LASTING_KEYS))  # noqa: SIM118
