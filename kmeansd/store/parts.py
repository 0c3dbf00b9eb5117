"""Provides a worker's operations on stored jobs. The API's are in `jobs.py`."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from kmeansd.base.notices import Notice
from kmeansd.runtime.settings import Settings
from kmeansd.store.bundles import Bundles, Packed, Reference
from kmeansd.store.connection import Connection
from kmeansd.store.errors import BLOB_LAPSED, BlobMissing, Unavailable
from kmeansd.store.jobs import Jobs
from kmeansd.store.records import (
    Arrays,
    Job,
    NewJob,
    NewVersion,
    check_format,
    decode_fields,
    from_json,
    new_id,
    request_of,
    to_json,
)
from kmeansd.store.redis_errors import translated_errors

BACKFILL_DEPTH = 200  # how far down the queue a worker looks for a small job


@dataclass(frozen=True)
class Attempt:
    """One try at one part of a job.

    The properties that describe the job's matrix come from the input's reference, so they cost no
    read. A job has no matrix while `has_source` or `awaits_embedding` is true.
    """

    job: Job
    token: str
    part: int
    # When the job's first part began, by this machine's clock, which Redis's need not match.
    job_started_at: float
    # When the job will have used up its `timeout_seconds`, by `time.monotonic`.
    times_out_at: float
    input: Reference

    @property
    def has_source(self) -> bool:
        """Whether the job's rows are still in its source, and yet to be read."""
        return "source" in self.input.layout

    @property
    def awaits_embedding(self) -> bool:
        """Whether the job's rows are texts that have no vectors yet."""
        return "text_job" in self.input.layout

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.input.layout["points"]["shape"]
        return rows, columns

    @property
    def stored_cells(self) -> int | None:
        """The number of cells that a sparse matrix stores, or None if the matrix is dense."""
        arrays = self.input.layout["points"].get("sparse")
        return arrays[0]["shape"][0] if arrays else None

    @property
    def weighted(self) -> bool:
        return "weights" in self.input.layout

    @property
    def itemsize(self) -> int:
        """The bytes in one cell of the matrix."""
        return np.dtype(self.input.layout["points"]["dtype"]).itemsize


class Parts:
    """The stored jobs as a worker sees them: one part at a time, under a lease.

    Each attempt has its own token. When its lease lapses or its job ends, the token stops being
    valid, and whatever its holder still sends is ignored.
    """

    def __init__(
        self, connection: Connection, bundles: Bundles, settings: Settings, jobs: Jobs
    ) -> None:
        self.connection = connection
        self.bundles = bundles
        self.jobs = jobs
        self.lease_seconds = settings.lease_seconds

    def dequeue_backfill(self, foreground: Attempt, most_bytes: int) -> str | None:
        """Dequeues, out of turn, a small job that may share a worker with `foreground`.

        Small means that it stores at most `most_bytes`. Returns the job's id, or None if there is
        no such job near the front of the queue.
        """
        id = self._run("dequeue_backfill", foreground, most_bytes=most_bytes, batch=BACKFILL_DEPTH)
        return id.decode() if id else None

    def claim(self, job_id: str, token: str, foreground: Attempt | None = None) -> Attempt | None:
        """Leases the next part of a dequeued job to `token`. A repeat gets the same part again.

        For a backfilled job, `foreground` is the attempt that it shares the worker with. Returns
        None if the job's entry has been withdrawn, as by a cancel. Raises NewerFormat, leaving the
        job in the queue, if a later release stored it.
        """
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
        """Reads the job's options for the engine, and the run numbers of each of its parts."""
        plan = from_json(self.bundles.read(attempt.input, "plan")["plan"])
        return plan["options"], [range(*bounds) for bounds in plan["parts"]]

    def input(self, attempt: Attempt, *names: str) -> dict[str, np.ndarray]:
        """Reads the named arrays of the job's input, leaving out any that it lacks."""
        return self.bundles.read(attempt.input, *names)

    def attach(self, attempt: Attempt, name: str, arrays: Arrays) -> int:
        """Stores a bundle with the job, replacing any of that name, and returns its size in bytes.

        A bundle with a name like `journal:...` is erased when the job ends. Only those named
        `labels:...` are kept, and only if the job succeeds.
        """
        packed = Packed(arrays)
        stored = self.bundles.stage(packed, near=attempt.input)
        self._run("attach", attempt, stored, name=name, size=packed.size)
        return packed.size

    def attached(self, attempt: Attempt, name: str) -> dict[str, np.ndarray] | None:
        """Reads a bundle that `attach` stored, or returns None if there is none of that name."""
        with translated_errors():
            stored = self.connection.redis.hget(f"kmeansd:job:{attempt.job.id}:bundles", name)
        return None if stored is None else self.bundles.read(Reference(cast(bytes, stored)))

    def dataset_vectors(self, dataset_id: str) -> dict[str, np.ndarray] | None:
        """Reads what `keep_dataset_vectors` stored with a dataset, or returns None."""
        with translated_errors():
            stored = self.connection.redis.hget(f"kmeansd:dataset:{dataset_id}:bundles", "vectors")
        with suppress(BlobMissing):
            return None if stored is None else self.bundles.read(Reference(cast(bytes, stored)))
        return None

    def keep_dataset_vectors(self, attempt: Attempt, dataset_id: str, arrays: Arrays) -> None:
        """Stores the vectors of a dataset's texts with it, for later jobs, unless it is gone."""
        packed, owner = Packed(arrays), attempt.job.owner
        stored = self.bundles.stage(packed, near=attempt.input)
        self.connection.run("keep_vectors", stored, id=dataset_id, owner=owner, size=packed.size)

    def replan(self, attempt: Attempt, new: NewJob) -> None:
        """Gives a job whose rows are now at hand the input and parts of `new`, and requeues it.

        The job then goes on as if its rows had been uploaded.
        """
        totals = {"parts_total": len(new.parts), "runs_total": sum(map(len, new.parts))}
        self._amend(attempt, new.input, request=request_of(new), other_bytes=0, **totals)

    def amend(self, attempt: Attempt, job: Job, arrays: Arrays, label_bytes: int) -> None:
        """Stores the details and warnings of `job` in its record, and adds `arrays` to its input.

        `label_bytes` is the size of the attached labels, which count towards the owner's quota.
        """
        arrays = {**self.bundles.read(attempt.input), **arrays}
        self._amend(attempt, arrays, request=request_of(job), other_bytes=label_bytes)

    def _amend(self, attempt: Attempt, arrays: Arrays, **arguments: Any) -> None:
        """Replaces the job's input with `arrays`. The other arguments go to `amend.lua`."""
        packed = Packed(arrays)
        stored = self.bundles.stage(packed, near=attempt.input)
        self._run("amend", attempt, stored, size=packed.size, **arguments)

    def renew(self, attempt: Attempt, runs_done: float, best_objective: float | None) -> bool:
        """Extends the lease and reports progress. Returns False if the lease has been lost.

        That is how a worker learns of a cancel.
        """
        progress = {"runs_done": runs_done, "best_objective": exact(best_objective)}
        return bool(self._run("renew", attempt, lease=self.lease_seconds, **progress))

    def submit(self, attempt: Attempt, part: Mapping[str, Any]) -> bool:
        """Stores a finished part and ends its lease, unless it is the job's last to finish.

        Returns True for the last part, whose caller must then finish the job. That part keeps its
        lease until the result is stored, so if its worker dies in between, it is recovered like any
        other.
        """
        packed = Packed({"part": to_json(part)})
        stored = self.bundles.stage(packed, near=attempt.input)
        progress = {"runs_done": part["runs_done"], "best_objective": exact(part["best_objective"])}
        return self._run("submit_part", attempt, stored, size=packed.size, **progress) == b"last"

    def submitted(self, attempt: Attempt) -> list[dict[str, Any]]:
        """Reads all the parts of the job that `submit` has stored, in no particular order."""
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
        version: NewVersion | None = None,
    ) -> bool:
        """Stores the job's output and any `version` of a model, and ends the job, in one step.

        Returns False, and stores neither, if the lease had already ended.
        """
        packed = Packed(output)
        staged, about_version = [self.bundles.stage(packed, near=attempt.input)], None
        if version:
            own = Packed(version.arrays)
            staged.append(self.bundles.stage(own, near=attempt.input))
            about_version = {
                "id": new_id(),
                "size": own.size,
                "fields": version.fields,
                "promote": version.promote,
            }
        reply = self._run(
            "succeed",
            attempt,
            *staged,
            version=about_version,
            size=packed.size,
            runs_done=runs_done,
            best_objective=exact(objective),
            warnings=to_json(warnings).decode(),
        )
        return reply == b"ok"

    def fail(self, attempt: Attempt, error: Notice) -> bool:
        """Fails the whole job. Returns False, and does nothing, if the lease had already ended."""
        return bool(self._run("fail", attempt, error=to_json(error).decode()))

    def requeue(self, attempt: Attempt) -> None:
        """Gives the part back for any worker to take at once. No death is counted against it."""
        self._run("requeue", attempt)

    def preempt(self, attempt: Attempt) -> None:
        """Requeues a backfilled part that proved too large. Its job is not backfilled again."""
        self._run("preempt", attempt)

    def is_running(self, job_id: str) -> bool:
        with translated_errors():
            return self.connection.redis.hget(f"kmeansd:job:{job_id}", "status") == b"running"

    def _run(self, script: str, attempt: Attempt, *payload: bytes, **arguments: Any) -> Any:
        """Runs a script with the attempt's job id and token, and returns its reply.

        Raises Unavailable if the script found the payload's blob lapsed or incomplete.
        """
        reply = self.connection.run(
            script, *payload, id=attempt.job.id, token=attempt.token, **arguments
        )
        if reply == b"blob_lapsed":
            raise Unavailable(BLOB_LAPSED)
        return reply


def exact(objective: float | None) -> str | None:
    """Returns an objective as text, which Lua does not round, or None unless it is finite."""
    return repr(float(objective)) if objective is not None and np.isfinite(objective) else None
