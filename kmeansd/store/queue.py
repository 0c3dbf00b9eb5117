"""The queue of jobs, built on RQ's."""

from itertools import chain
from typing import Any

import redis
import rq
from rq.serializers import JSONSerializer

from kmeansd.store.connection import Connection, source_of
from kmeansd.store.redis_errors import translated_errors

QUEUE_NAME = "kmeansd"


class QueueEntry(rq.job.Job):
    """An entry in the queue: an RQ job that holds the id of a kmeansd job and nothing else."""

    @property
    def func(self) -> None:
        """Returns None, so that no function that is named in Redis is ever imported or called."""
        return None


class JobQueue(rq.Queue):
    """The RQ queue. A job has one entry in it for as long as it has a part that no worker holds.

    Whoever dequeues the entry takes one part, and the entry goes to the back if there are more. So
    a large job spreads over every idle worker at once, and takes turns with the jobs after it.
    """

    job_class = QueueEntry

    @classmethod
    def of(cls, connection: Connection) -> "JobQueue":
        return cls(QUEUE_NAME, connection=connection.redis, serializer=JSONSerializer)

    def entry_fields(self, job_id: str) -> list[Any]:
        """Returns the fields and values of a new entry's hash, as one flat list.

        `admit.lua` writes the hash, so that a job is queued in the same step that records it.
        """
        entry = self.create_job("take_part", args=[job_id], job_id=job_id, timeout=-1)
        return list(chain.from_iterable(item for item in entry.to_dict().items() if item[1]))

    def dequeue(self) -> QueueEntry | None:
        """Waits up to a second for an entry, and returns it or None.

        RQ moves the entry to a second list, where it stays until a part is claimed.
        """
        with translated_errors():
            try:
                found = self.dequeue_any([self], 1, self.connection, QueueEntry, JSONSerializer)
            except rq.exceptions.DequeueTimeout:
                return None
        return found[0] if found and isinstance(found[0], QueueEntry) else None

    @classmethod
    def lmove(cls, connection: redis.Redis, queue_key: str, timeout: int | None) -> Any:
        """Moves an entry to the second list as RQ does or, if Redis is full, with a script."""
        try:
            return super().lmove(connection, queue_key, timeout)
        except redis.exceptions.OutOfMemoryError:
            # A full Redis refuses BLMOVE, yet the jobs that it has accepted must still run.
            if job_id := connection.eval(source_of("dequeue"), 0, "{}"):
                return queue_key, job_id
            raise
