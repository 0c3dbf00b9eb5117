"""Provides the API's operations on stored jobs. A worker's are in `parts.py`."""

import math
import time
from dataclasses import dataclass

import numpy as np

from kmeansd.store.admission import Admission
from kmeansd.store.connection import Connection
from kmeansd.store.queue import JobQueue
from kmeansd.store.records import (
    Idempotency,
    Job,
    NewJob,
    decode_fields,
    new_id,
    request_of,
)
from kmeansd.store.redis_errors import translated_errors
from kmeansd.store.repository import Repository

# The longest that one read blocks. It must be shorter than the socket's timeout, and than the life
# of the stream entry that signals a job's end.
LONGEST_BLOCK_SECONDS = 1.0


@dataclass(frozen=True)
class Jobs:
    """The stored jobs as the API sees them: each as a whole, and visible only to its owner.

    Asking for an id that the owner does not have raises NotFound.
    """

    connection: Connection
    queue: JobQueue
    admission: Admission
    repository: Repository

    def create(self, new: NewJob, idempotency: Idempotency | None = None) -> tuple[Job, bool]:
        """Stores and queues a job. Returns the job, and whether it is new.

        If the request repeats one with the same idempotency key, nothing is stored and the first
        request's job is returned.
        """
        fields = {
            "request": request_of(new),
            "ttl": str(new.ttl_seconds),
            "parts_total": str(len(new.parts)),
            "runs_total": str(sum(map(len, new.parts))),
        }
        if new.callback_url:
            fields["callback_url"] = new.callback_url
        id = new_id()
        record, created = self.admission.create(
            id, new.owner, new.input, fields, idempotency, self.queue.entry_fields(id)
        )
        return Job.from_fields(record), created

    def replay(self, owner: str, idempotency: Idempotency) -> Job | None:
        """Returns the job that was first made under this idempotency key, or None.

        Raises IdempotencyConflict if the key was used with a different request.
        """
        first = self.admission.replay(owner, idempotency)
        return Job.from_fields(first) if first else None

    def check_room(self, owner: str, key: str | None = None) -> None:
        """Raises the error that even the smallest new job of this owner's would meet, if any.

        It passes if the idempotency `key` is in use, since such a request creates nothing.
        """
        self.admission.check_room(owner, key)

    def get(self, owner: str, id: str) -> Job:
        return Job.from_fields(self.repository.get(owner, id))

    def wait(self, job: Job, seconds: float) -> Job:
        """Waits up to `seconds` for the job to end, and returns it as it then is."""
        deadline = time.monotonic() + seconds
        while not job.ended and (left := deadline - time.monotonic()) > 0:
            block_ms = math.ceil(1000 * min(left, LONGEST_BLOCK_SECONDS))
            # Unlike a published message, an entry in a stream is not missed by a late reader.
            with translated_errors():
                self.connection.redis.xread({f"kmeansd:job:{job.id}:ended": 0}, block=block_ms)
            job = self.get(job.owner, job.id)
        return job

    def cancel(self, owner: str, id: str) -> Job:
        """Cancels the job unless it has already ended, and returns it."""
        return Job.from_fields(decode_fields(self.repository.run_on("cancel", owner, id)))

    def delete(self, owner: str, id: str) -> None:
        """Erases the job and all that it stored, canceling it first if it has not ended."""
        self.repository.delete(owner, id)

    def page(
        self, owner: str, status: str | None = None, limit: int = 50, cursor: str | None = None
    ) -> tuple[list[Job], str | None]:
        """Returns a page of the owner's jobs, newest first, and the next page's cursor or None."""
        records, next_cursor = self.repository.page(owner, status, limit, cursor)
        return [Job.from_fields(record) for record in records], next_cursor

    def input(self, job: Job, *names: str) -> dict[str, np.ndarray]:
        """Reads the named arrays of the job's input, leaving out any that it lacks."""
        return self.repository.read(job.id, "input", *names)

    def output(self, job: Job, *names: str) -> dict[str, np.ndarray]:
        """Reads the named arrays of a succeeded job's output, leaving out any that it lacks."""
        return self.repository.read(job.id, "result", *names)

    def attached(self, job: Job, name: str) -> dict[str, np.ndarray]:
        """Reads a bundle that a worker stored with the job, such as a batch of labels."""
        return self.repository.read(job.id, name)
