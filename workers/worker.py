"""The RQ worker. It never forks, so the compiled kernels stay loaded from job to job.

RQ gives it its loop, its queue and its line in `rq info`. The store keeps each job's state, so RQ's
own record of executions, retries and results is left out: it could disagree with the store's, and
would cost several flushes to disk for every part.
"""

import logging
import os
import secrets
import socket
import threading
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any

import psutil
from redis.exceptions import RedisError
from rq import Queue, SimpleWorker
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.worker import WorkerStatus

from kmeansd.base.resources import available_threads
from kmeansd.engine import Stopped
from kmeansd.runtime.logs import log_context
from kmeansd.runtime.settings import Settings
from kmeansd.store import NewerFormat, Store, Unavailable
from workers.backfill import Backfill
from workers.job_cache import JobCache
from workers.lease import RENEWAL_SECONDS, Lease
from workers.memory import readable_size, worker_memory
from workers.periodic import every
from workers.recovery import Recovery
from workers.retry import retry
from workers.shutdown import Shutdown
from workers.task import execute_part
from workers.webhooks import WebhookSender

logger = logging.getLogger(__name__)

SWEEP_SECONDS = 1.0
OUTBOX_SECONDS = 0.2
BACKFILL_SECONDS = 0.1


class Worker(SimpleWorker):
    """One process's loop over the queue, and the threads that keep its leases and do chores."""

    def __init__(self, settings: Settings, store: Store, shutdown: Shutdown) -> None:
        host, pid = socket.gethostname(), os.getpid()
        super().__init__(
            [store.queue],
            name=f"{host}/{pid}/{secrets.token_hex(4)}",
            connection=store.queue.connection,
            serializer=JSONSerializer,
            worker_ttl=1,
            prepare_for_work=False,
        )
        self.hostname, self.pid, self.birth_date = host, pid, datetime.now(UTC)
        self.settings = settings
        self.store = store
        self.stopping = shutdown.requested
        self.cpus = available_threads()
        self.local_workers = max(settings.workers, 1)
        self.cache = JobCache(store.parts, worker_memory(settings))
        self.leases: set[Lease] = set()
        self.backfill = Backfill(store.parts, self.cache, self.claim_and_execute)
        self.heartbeats: threading.Thread | None = None
        shutdown.on_request = self.requeue_parts

    @property
    def threads(self) -> int:
        """How many threads a part gets: the setting, or else this worker's share of the CPUs."""
        return self.settings.threads or max(self.cpus // self.local_workers, 1)

    # Methods that RQ's loop calls on the main thread, in the order in which it calls them

    def bootstrap(self, *_: Any, **__: Any) -> None:
        """Starts the background threads."""
        beat = self.settings.lease_seconds / 8
        self.set_state(WorkerStatus.IDLE)
        self.heartbeats = every(beat, self.send_heartbeat, self.stopping)
        every(RENEWAL_SECONDS, self.renew_leases, self.stopping)
        every(BACKFILL_SECONDS, self.backfill.run_small_jobs, self.stopping)
        every(beat, Recovery(self.store, self.settings.lease_seconds).recover_parts, self.stopping)
        every(SWEEP_SECONDS, self.store.maintenance.sweep, self.stopping)
        if self.settings.webhook_hosts:
            sender = WebhookSender(self.store.outbox, self.settings, self.stopping)
            every(OUTBOX_SECONDS, sender.send_webhooks, self.stopping)
        memory = readable_size(self.cache.memory_bytes)
        logger.info("worker ready", extra={"threads": self.threads, "memory": memory})

    def check_for_suspension(self, burst: bool) -> None:
        """Waits while `rq suspend` is in force. An error from Redis does not end the worker."""
        with suppress(RedisError):
            super().check_for_suspension(burst)

    def dequeue_job_and_maintain_ttl(self, *_: Any, **__: Any) -> tuple[Job, Queue] | None:
        """Waits for a queue entry, and meanwhile drops cached data of jobs that have ended.

        Returns None once the worker is told to stop.
        """
        self.set_state(WorkerStatus.IDLE)
        with suppress(Stopped):
            while not self.stopping.is_set():
                if entry := retry(self.store.queue.dequeue, self.stopping):
                    return entry, self.store.queue
                with suppress(Unavailable):
                    self.cache.drop_ended()
        return None

    def execute_job(self, job: Job, queue: Queue) -> None:
        """Runs one part of the job that the entry names, then waits for any backfilled job."""
        self.set_state(WorkerStatus.BUSY)
        self.claim_and_execute(job.id, self.cache, None)
        self.backfill.drain()

    def teardown(self) -> None:
        """Takes the worker off RQ's list of workers."""
        if self.stopping.is_set() and self.heartbeats:
            self.heartbeats.join()
        with suppress(Unavailable):
            self.register_for(seconds=0)
        logger.info("worker stopped")

    # Methods for both the main thread and the backfill thread, which passes the foreground's lease

    def claim_and_execute(self, job_id: str, cache: JobCache, foreground: Lease | None) -> None:
        """Claims a part of a dequeued job and runs it, unless a newer kmeansd wrote the job."""
        try:
            if lease := self.claim(job_id, foreground):
                attempt = lease.attempt
                with log_context(
                    job_id=job_id, part=attempt.part, request_id=attempt.job.request_id
                ):
                    self.execute(lease, cache)
        except NewerFormat as error:
            logger.warning("job left to others", extra={"job_id": job_id, "reason": error.detail})
            self.stopping.wait(1)

    def claim(self, job_id: str, foreground: Lease | None) -> Lease | None:
        """Leases the job's next part. Returns None if there is none, or if the worker stops first.

        With a `foreground` lease, the part is backfilled beside that one, on a single thread.
        Without one, it becomes the foreground.
        """
        parts = self.store.parts
        token, shared_with = secrets.token_hex(8), foreground.attempt if foreground else None
        try:
            attempt = retry(partial(parts.claim, job_id, token, shared_with), self.stopping)
        except Stopped:
            return None
        if attempt is None:
            return None
        if foreground:
            return Lease(parts, attempt, threads=1, backfilled=True)
        self.backfill.foreground = Lease(parts, attempt, self.threads)
        return self.backfill.foreground

    def execute(self, lease: Lease, cache: JobCache) -> None:
        """Runs the leased part, with its lease kept renewed. A part that is stopped is requeued."""
        self.leases.add(lease)
        try:
            if self.stopping.is_set():
                raise Stopped
            execute_part(lease, cache, self.settings.dask_url)
        except Stopped:
            lease.requeue()
            logger.info("part stopped")
        except NewerFormat:
            lease.requeue()
            raise
        finally:
            self.leases.remove(lease)

    # Methods for the other background threads

    def send_heartbeat(self) -> None:
        """Renews the worker's registration, and recounts the workers that share this host."""
        keys = self.register_for(round(self.settings.lease_seconds))
        on_this_host = f"{self.redis_worker_namespace_prefix}{self.hostname}/"
        pids = {int(key.split("/")[-2]) for key in keys if key.startswith(on_this_host)}
        self.local_workers = max(self.settings.workers, sum(map(psutil.pid_exists, pids)), 1)

    def register_for(self, seconds: int) -> list[str]:
        """Lists this worker in RQ's registry for `seconds`, and returns the keys of all workers.

        Zero seconds takes it off the list. This replaces RQ's own registration, whose writes a full
        Redis refuses.
        """
        self.last_heartbeat = datetime.now(UTC)
        fields = {**self.serialize(), "state": self.get_state()}
        return self.store.monitor.heartbeat(self.key, fields, seconds)

    def renew_leases(self) -> None:
        for lease in self.leases.copy():
            lease.renew()

    def requeue_parts(self) -> None:
        """Tells RQ's loop to stop, and gives back every part that this worker holds."""
        self._stop_requested = True
        for lease in self.leases.copy():
            lease.requeue()

    # RQ's housekeeping between jobs is turned off, since background threads do it at all times

    def set_state(self, state: str, pipeline: Any = None) -> None:
        """Keeps the state in this process, without writing it to Redis as RQ would."""
        self._state = state

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        pass

    def run_maintenance_tasks(self) -> None:
        pass

    def _install_signal_handlers(self) -> None:
        pass
