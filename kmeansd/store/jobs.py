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

# Shorter than the socket's timeout, and than the life of the signal that a job has ended.
LONGEST_BLOCK_SECONDS = 1.0


@dataclass(frozen=True)
class Jobs:
    """Jobs as the API sees them: whole, and by owner."""

    connection: Connection
    queue: JobQueue
    admission: Admission
    repository: Repository

    def create(self, new: NewJob, idempotency: Idempotency | None = None) -> tuple[Job, bool]:
        """Stores and queues the job. False means that the key's first job is returned instead."""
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
        first = self.admission.replay(owner, idempotency)
        return Job.from_fields(first) if first else None

    def check_room(self, owner: str, key: str | None = None) -> None:
        self.admission.check_room(owner, key)

    def get(self, owner: str, id: str) -> Job:
        return Job.from_fields(self.repository.get(owner, id))

    def wait(self, job: Job, seconds: float) -> Job:
        """The job once it has ended, or as it is after `seconds`."""
        deadline = time.monotonic() + seconds
        while not job.ended and (left := deadline - time.monotonic()) > 0:
            block_ms = math.ceil(1000 * min(left, LONGEST_BLOCK_SECONDS))
            # Unlike a published message, an entry in a stream is not missed by a late reader.
            with translated_errors():
                self.connection.redis.xread({f"kmeansd:job:{job.id}:ended": 0}, block=block_ms)
            job = self.get(job.owner, job.id)
        return job

    def cancel(self, owner: str, id: str) -> Job:
        return Job.from_fields(decode_fields(self.repository.run_on("cancel", owner, id)))

    def delete(self, owner: str, id: str) -> None:
        self.repository.delete(owner, id)

    def page(
        self, owner: str, status: str | None = None, limit: int = 50, cursor: str | None = None
    ) -> tuple[list[Job], str | None]:
        records, next_cursor = self.repository.page(owner, status, limit, cursor)
        return [Job.from_fields(record) for record in records], next_cursor

    def input(self, job: Job, *names: str) -> dict[str, np.ndarray]:
        """Reads those of the named arrays that the job's input has."""
        return self.repository.read(job.id, "input", *names)

    def output(self, job: Job, *names: str) -> dict[str, np.ndarray]:
        """Reads those of the named arrays that the job stored when it succeeded."""
        return self.repository.read(job.id, "result", *names)

    def attached(self, job: Job, name: str) -> dict[str, np.ndarray]:
        """Reads a bundle that a worker stored with the job, such as a batch of labels."""
        return self.repository.read(job.id, name)
