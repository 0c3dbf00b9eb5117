"""Holds the objects that all the requests of one API process share."""

import threading
from dataclasses import dataclass

from flask import current_app

from kmeansd.engine import Codebook
from kmeansd.jobs.succeeded import SucceededJob
from kmeansd.runtime.settings import Settings
from kmeansd.store import Job, Store
from kmeansd.store.bulkhead import Bulkhead
from kmeansd.store.errors import BucketStalled
from service.heavy_reads import HeavyReads
from service.intake.uploads import Uploads
from service.metrics import RequestMetrics
from service.model_cache import ModelCache
from service.request_counts import RequestCounts
from service.waiting import LongPolls


@dataclass(frozen=True)
class Context:
    """The settings, the store and the other objects that the requests of one process share."""

    settings: Settings
    store: Store
    # Limits the threads that may be calling the blob bucket or listing a source.
    buckets: Bulkhead
    uploads: Uploads
    long_polls: LongPolls
    heavy_reads: HeavyReads
    metrics: RequestMetrics
    models: ModelCache
    # Loads the kernels that check a request and that predict.
    warm_up: threading.Thread

    @classmethod
    def create(cls, settings: Settings, counts: RequestCounts) -> "Context":
        """Builds a process's context, limiting how many threads each kind of slow work may take."""
        threads = settings.api_threads
        refusal = "The bucket is slow to answer, and too many requests wait for it."
        # Buckets get 3/8 of the threads. That is more than the quarter for uploads, which are slow
        # anyway, and less than the half that long polls leave free.
        buckets = Bulkhead(max(2, 3 * threads // 8), BucketStalled, refusal)
        # However Redis fails, one thread in every four stays free for health checks.
        store = Store(settings, most_callers=threads - threads // 4, bucket_guard=buckets.entered)
        # Long polls and heavy reads share 5/8 of the threads, and uploads get a quarter. Whatever
        # the limits say, one thread in every eight stays free for polls and health checks.
        slots = threading.Semaphore(threads // 2 + max(1, threads // 8))
        waits = min(settings.max_waiting_requests, threads // 2)
        uploads = min(settings.max_concurrent_uploads, max(1, threads // 4))
        return cls(
            settings,
            store,
            buckets,
            Uploads(uploads, settings.upload_timeout_seconds),
            LongPolls(store, slots, waits, settings.max_wait_seconds),
            HeavyReads(slots, settings.max_concurrent_reads),
            RequestMetrics(counts),
            ModelCache(store, settings.model_cache_bytes),
            threading.Thread(target=Codebook.warm_up, name="warm-up", daemon=True),
        )

    def succeeded(self, job: Job) -> SucceededJob:
        """Returns a reader of the model, the result and the labels of a job that has succeeded."""
        return SucceededJob(self.store.jobs, job, self.models.model_of)


def context() -> Context:
    """Returns the context of the current Flask application."""
    return current_app.extensions["kmeansd"]
