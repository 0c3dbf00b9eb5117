import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from kmeansd.base.notices import Notice
from kmeansd.runtime.settings import Settings
from kmeansd.store.bundles import Bundles, Packed, Reference
from kmeansd.store.connection import Connection
from kmeansd.store.errors import BLOB_LAPSED, Unavailable
from kmeansd.store.records import (
    Arrays,
    Job,
    NewJob,
    check_format,
    decode_fields,
    from_json,
    request_of,
    to_json,
)
from kmeansd.store.redis_errors import translated_errors

BACKFILL_DEPTH = 200


@dataclass(frozen=True)
class Attempt:
    """One try at one part of a job."""

    job: Job
    token: str
    part: int
    # When the job's first part began, by this machine's clock, which Redis's need not match.
    job_started_at: float
    # By time.monotonic().
    times_out_at: float
    input: Reference

    @property
    def has_source(self) -> bool:
        """Whether the job's rows are yet to be read."""
        return "source" in self.input.layout

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.input.layout["points"]["shape"]
        return rows, columns

    @property
    def stored_cells(self) -> int | None:
        """None for dense rows."""
        arrays = self.input.layout["points"].get("sparse")
        return arrays[0]["shape"][0] if arrays else None

    @property
    def weighted(self) -> bool:
        return "weights" in self.input.layout

    @property
    def itemsize(self) -> int:
        return np.dtype(self.input.layout["points"]["dtype"]).itemsize


class Parts:
    """Jobs as a worker sees them: one part at a time, under a lease.

    Each attempt has its own token. When its lease lapses or its job ends, the token dies, and
    whatever its holder still sends is ignored.
    """

    def __init__(self, connection: Connection, bundles: Bundles, settings: Settings) -> None:
        self.connection = connection
        self.bundles = bundles
        self.lease_seconds = settings.lease_seconds

    def dequeue_backfill(self, foreground: Attempt, most_bytes: int) -> str | None:
        """Dequeues, out of turn, a small job that may share a worker with `foreground`."""
        id = self._run("dequeue_backfill", foreground, most_bytes=most_bytes, batch=BACKFILL_DEPTH)
        return id.decode() if id else None

    def claim(self, job_id: str, token: str, foreground: Attempt | None = None) -> Attempt | None:
        """Leases a part of a dequeued job. The same token gets the same part again."""
        other = foreground and f"{foreground.job.id}:{foreground.token}"
        reply = self.connection.run(
            "claim", id=job_id, token=token, lease=self.lease_seconds, foreground=other
        )
        if reply is None:
            return None
        if isinstance(reply, int):
            check_format(reply, "job")
        part, elapsed, worked, record, stored = reply
        job = Job.from_fields(decode_fields(record))
        started_at = time.time() - float(elapsed)
        times_out_at = time.monotonic() + job.timeout_seconds - float(worked)
        return Attempt(job, token, part, started_at, times_out_at, Reference(stored))

    def plan(self, attempt: Attempt) -> tuple[dict[str, Any], list[range]]:
        """The engine's options, and the runs of each part."""
        plan = from_json(self.bundles.read(attempt.input, "plan")["plan"])
        return plan["options"], [range(*bounds) for bounds in plan["parts"]]

    def input(self, attempt: Attempt, *names: str) -> dict[str, np.ndarray]:
        """Reads those of the named arrays that the job's input has."""
        return self.bundles.read(attempt.input, *names)

    def attach(self, attempt: Attempt, name: str, arrays: Arrays) -> int:
        """Stores a bundle with the job, and returns its size. Only `labels:` outlasts the work."""
        packed = Packed(arrays)
        stored = self.bundles.stage(packed, near=attempt.input)
        self._run("attach", attempt, stored, name=name, size=packed.size)
        return packed.size

    def attached(self, attempt: Attempt, name: str) -> dict[str, np.ndarray] | None:
        with translated_errors():
            stored = self.connection.redis.hget(f"kmeansd:job:{attempt.job.id}:bundles", name)
        return None if stored is None else self.bundles.read(Reference(cast(bytes, stored)))

    def replan(self, attempt: Attempt, new: NewJob) -> None:
        """Puts a job whose source has been read back in the queue, as if it had been uploaded."""
        totals = {"parts_total": len(new.parts), "runs_total": sum(map(len, new.parts))}
        self._amend(attempt, new.input, request=request_of(new), other_bytes=0, **totals)

    def amend(self, attempt: Attempt, job: Job, arrays: Arrays, label_bytes: int) -> None:
        """Describes the job anew, and adds to its input."""
        arrays = {**self.bundles.read(attempt.input), **arrays}
        self._amend(attempt, arrays, request=request_of(job), other_bytes=label_bytes)

    def _amend(self, attempt: Attempt, arrays: Arrays, **arguments: Any) -> None:
        packed = Packed(arrays)
        stored = self.bundles.stage(packed, near=attempt.input)
        self._run("amend", attempt, stored, size=packed.size, **arguments)

    def renew(self, attempt: Attempt, runs_done: float, best_objective: float | None) -> bool:
        """Extends the lease and reports progress. False means that the work is not wanted."""
        progress = {"runs_done": runs_done, "best_objective": exact(best_objective)}
        return bool(self._run("renew", attempt, lease=self.lease_seconds, **progress))

    def submit(self, attempt: Attempt, part: Mapping[str, Any]) -> bool:
        """Stores the part, unless all others are in: then True, and the caller finishes the job.

        The last part keeps its lease until the result is stored, so a death in between is
        recovered like any other.
        """
        packed = Packed({"part": to_json(part)})
        stored = self.bundles.stage(packed, near=attempt.input)
        progress = {"runs_done": part["runs_done"], "best_objective": exact(part["best_objective"])}
        return self._run("submit_part", attempt, stored, size=packed.size, **progress) == b"last"

    def submitted(self, attempt: Attempt) -> list[dict[str, Any]]:
        with translated_errors():
            key = f"kmeansd:job:{attempt.job.id}:bundles"
            stored = dict(self.connection.redis.hscan_iter(key, match="part:*"))
        return [from_json(self.bundles.read(Reference(s))["part"]) for s in stored.values()]

    def succeed(
        self,
        attempt: Attempt,
        *,
        runs_done: int,
        objective: float,
        warnings: Sequence[Notice],
        output: Arrays,
    ) -> bool:
        """Stores the job's output and ends it. Returns False if the work was no longer wanted."""
        packed = Packed(output)
        reply = self._run(
            "succeed",
            attempt,
            self.bundles.stage(packed, near=attempt.input),
            size=packed.size,
            runs_done=runs_done,
            best_objective=exact(objective),
            warnings=to_json(warnings).decode(),
        )
        return reply == b"ok"

    def fail(self, attempt: Attempt, error: Notice) -> bool:
        return bool(self._run("fail", attempt, error=to_json(error).decode()))

    def requeue(self, attempt: Attempt) -> None:
        """Lets another worker take the part at once. It does not count against the job."""
        self._run("requeue", attempt)

    def preempt(self, attempt: Attempt) -> None:
        """Requeues a backfilled part that proved too large. Its job is not backfilled again."""
        self._run("preempt", attempt)

    def is_running(self, job_id: str) -> bool:
        with translated_errors():
            return self.connection.redis.hget(f"kmeansd:job:{job_id}", "status") == b"running"

    def _run(self, script: str, attempt: Attempt, *payload: bytes, **arguments: Any) -> Any:
        reply = self.connection.run(
            script, *payload, id=attempt.job.id, token=attempt.token, **arguments
        )
        if reply == b"blob_lapsed":
            raise Unavailable(BLOB_LAPSED)
        return reply


def exact(objective: float | None) -> str | None:
    """As text, which passes through Lua without rounding."""
    return repr(float(objective)) if objective is not None and np.isfinite(objective) else None
