"""Keeps the rows of running jobs in a worker's memory, and accounts for that memory."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields

from kmeansd.engine import CellNames, Control, Data, Earlier, Options, PreparedData
from kmeansd.pipeline.plan import Plan, Size
from kmeansd.store import Attempt, Parts
from kmeansd.store.records import from_json
from workers.memory import readable_size

logger = logging.getLogger(__name__)

MOST_JOBS = 32


class DoesNotFit(Exception):
    """A job needs more memory than this worker has."""


@dataclass(frozen=True)
class LoadedJob:
    """A job's data and plan in a worker's memory, with what they cost to load and to hold."""

    prepared: PreparedData
    parts: list[range]
    time_budget_seconds: float | None
    memory_bytes: int
    load_seconds: float
    earlier: Earlier | None = None


class JobCache:
    """A cache that keeps jobs in memory between their parts, so that each is loaded only once.

    It drops jobs as needed to stay within `memory_bytes`.
    """

    def __init__(self, parts: Parts, memory_bytes: int) -> None:
        self.parts = parts
        self.memory_bytes = memory_bytes
        self._jobs: dict[str, LoadedJob] = {}
        self._reserved: dict[str, int] = {}

    def get(self, attempt: Attempt, control: Control) -> LoadedJob:
        """Returns the attempt's job, loading it if need be, or raises DoesNotFit."""
        if attempt.job.id not in self._jobs:
            self._jobs[attempt.job.id] = self._load(attempt, control)
        return self._jobs[attempt.job.id]

    def spare_bytes(self, job_id: str) -> int:
        """Returns the memory that is free for backfill while the job `job_id` runs.

        Until that job has been loaded or has reserved room, its needs are unknown, so this returns
        0.
        """
        known = job_id in self._jobs or job_id in self._reserved
        return self.memory_bytes - self._held() if known else 0

    @contextmanager
    def reserved(self, job_id: str, needed: int) -> Iterator[None]:
        """Sets `needed` bytes aside during the `with` block, or raises DoesNotFit.

        This is for a job with a source, which holds its rows outside the cache.
        """
        self._make_room(needed)
        self._reserved[job_id] = needed
        try:
            yield
        finally:
            del self._reserved[job_id]

    def drop(self, job_id: str) -> None:
        self._jobs.pop(job_id, None)

    def drop_ended(self) -> None:
        """Drops the jobs that the store says are no longer running."""
        for job_id in list(self._jobs):
            if not self.parts.is_running(job_id):
                self.drop(job_id)

    def _load(self, attempt: Attempt, control: Control) -> LoadedJob:
        """Makes room for the attempt's job, reads its matrix, and prepares that for the engine."""
        start = time.perf_counter()
        stored_options, parts = self.parts.plan(attempt)
        options = Options.from_dict(stored_options)
        size = Size(*attempt.shape, attempt.itemsize, attempt.weighted, attempt.stored_cells)
        earlier = None
        if attempt.job.options.get("follows", "none") != "none":
            earlier = Earlier.from_dict(from_json(self.parts.input(attempt, "earlier")["earlier"]))
        needed = Plan(options, size, earlier=earlier).memory_bytes()
        self._make_room(needed)
        arrays = self.parts.input(attempt, "kept", *(each.name for each in fields(Data)))
        cell_names = CellNames(arrays.pop("kept", None))
        prepared = PreparedData(Data(**arrays), options, control, cell_names)
        if len(parts) > 1:
            logger.info("matrix loaded", extra={"parts": len(parts)})
        seconds = time.perf_counter() - start
        return LoadedJob(prepared, parts, options.time_budget_seconds, needed, seconds, earlier)

    def _make_room(self, needed: int) -> None:
        """Drops jobs until `needed` more bytes fit. Raises DoesNotFit if they never could."""
        if needed > self.memory_bytes:
            raise DoesNotFit(
                f"The job needs an estimated {readable_size(needed)} of memory, and the worker has "
                f"{readable_size(self.memory_bytes)}. Send fewer rows or columns, or float32, or "
                "give workers more (KMEANSD_WORKER_MEMORY_BYTES)."
            )
        self.drop_ended()
        while len(self._jobs) >= MOST_JOBS or self._held() + needed > self.memory_bytes:
            # Drop the job that was loaded last. Jobs take turns, so its next turn is furthest off.
            self._jobs.popitem()

    def _held(self) -> int:
        """Returns the bytes that the loaded jobs and the reservations take."""
        # The dicts are copied, since the backfill thread calls this while they may be changing.
        loaded = sum(job.memory_bytes for job in self._jobs.copy().values())
        return loaded + sum(self._reserved.copy().values())
