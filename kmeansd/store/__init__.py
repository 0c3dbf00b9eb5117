"""Stores everything that the service keeps, in Redis and in blobs.

Every change of state is one Lua script (see lua/), so it happens whole or not at all, and every
script may safely be sent twice.
"""

from contextlib import nullcontext

from kmeansd.runtime.settings import Settings
from kmeansd.store.admission import Admission
from kmeansd.store.bulkhead import Guard
from kmeansd.store.bundles import Bundles
from kmeansd.store.connection import Connection
from kmeansd.store.datasets import Datasets
from kmeansd.store.errors import (
    BlobMissing,
    IdempotencyConflict,
    NewerFormat,
    NotFound,
    QueueFull,
    QuotaExceeded,
    StorageFull,
    StoreError,
    Unavailable,
)
from kmeansd.store.jobs import Jobs
from kmeansd.store.maintenance import Maintenance
from kmeansd.store.models import History, Models
from kmeansd.store.monitor import Histogram, Monitor, Snapshot
from kmeansd.store.outbox import Delivery, Outbox
from kmeansd.store.parts import Attempt, Parts
from kmeansd.store.queue import JobQueue
from kmeansd.store.records import STATUSES, Dataset, Idempotency, Job, NewJob, NewVersion, Version
from kmeansd.store.repository import Repository

__all__ = [
    "STATUSES",
    "Attempt",
    "BlobMissing",
    "Dataset",
    "Delivery",
    "Histogram",
    "History",
    "Idempotency",
    "IdempotencyConflict",
    "Job",
    "JobQueue",
    "NewJob",
    "NewVersion",
    "NewerFormat",
    "NotFound",
    "QueueFull",
    "QuotaExceeded",
    "Snapshot",
    "StorageFull",
    "Store",
    "StoreError",
    "Unavailable",
    "Version",
]


class Store:
    """The entry point to all that is stored. It connects on first use, and threads may share it.

    `most_callers` limits the threads that may wait on Redis at once. `bucket_guard` is entered
    around each call to a bucket of blobs.
    """

    def __init__(
        self, settings: Settings, most_callers: int | None = None, bucket_guard: Guard = nullcontext
    ) -> None:
        self.connection = connection = Connection(settings, most_callers)
        bundles = Bundles(connection, settings, bucket_guard)
        self.queue = JobQueue.of(connection)
        jobs, datasets = ("job", connection, bundles), ("dataset", connection, bundles)
        self.jobs = Jobs(connection, self.queue, Admission(*jobs, settings), Repository(*jobs))
        self.datasets = Datasets(Admission(*datasets, settings), Repository(*datasets))
        versions = "version", connection, bundles
        self.models = Models(connection, Admission(*versions, settings), Repository(*versions))
        self.parts = Parts(connection, bundles, settings, self.jobs)
        self.outbox = Outbox(connection)
        self.maintenance = Maintenance(connection, bundles, settings)
        self.monitor = Monitor(connection)
