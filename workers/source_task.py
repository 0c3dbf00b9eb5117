"""Executes a job whose rows are still in its source.

If it is to run in memory, the rows are read and the job becomes like any other. If not, it runs
on shards, as one part.
"""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import orjson

from kmeansd import distributed
from kmeansd.engine import Options, Outcome, estimate_memory
from kmeansd.engine.sharded import (
    MOST_UNSHARDED_ROWS,
    InputStatistics,
    LocalShards,
    Shard,
    ShardedJob,
    Shards,
    WeightedSample,
    sample_size,
)
from kmeansd.runtime.settings import Settings
from kmeansd.sources.files import File
from kmeansd.sources.joining import joined, naming_files
from kmeansd.sources.labels import LabelWriter
from kmeansd.sources.plan import SourcePlan
from kmeansd.sources.shards import FileShard, column_means, reading_warnings, whole_table
from kmeansd.submission import prepare_job
from workers.job_cache import DoesNotFit, JobCache
from workers.journal import StoredJournal
from workers.lease import Lease
from workers.retry import retry

logger = logging.getLogger(__name__)

# With fewer cells than this, a job ends about as soon as a cluster has been put to work.
CELLS_WORTH_DASK = 1 << 24
# The rest is for the search on the sample, and for small jobs that are backfilled.
SHARE_FOR_SHARDS = 0.6

Placement = Callable[[Sequence[Shard]], Shards]


class SourceTask:
    """One attempt at such a job, with its shards read by this worker or by Dask's."""

    def __init__(self, lease: Lease, cache: JobCache, dask_url: str | None) -> None:
        self._lease, self._cache, self._dask_url = lease, cache, dask_url
        self._control, attempt = lease.control, lease.attempt
        stored_options, _ = self._retry(lease.parts.plan, attempt)
        self._options = Options.from_dict(stored_options)
        self._plan = SourcePlan.from_dict(self._retry(lease.parts.source, attempt))
        self._journal = StoredJournal(lease)
        asked, (rows, columns) = self._plan.fields.get("engine", "auto"), self._plan.shape
        worthwhile = dask_url and rows * columns >= CELLS_WORTH_DASK
        self._engine = asked if asked != "auto" else "dask" if worthwhile else "local"
        self.load_seconds = 0.0

    def execute(self) -> Outcome | None:
        """None means that the job is back in the queue, with its matrix."""
        plan, options, job_id = self._plan, self._options, self._lease.attempt.job.id
        too_many, needed = plan.needs_all_rows(options), plan.bytes_in_memory(options)
        fits = needed is not None and needed <= self._cache.memory_bytes
        if too_many and not fits:
            raise DoesNotFit(too_many.detail)
        if needed is not None and fits and (too_many or plan.rows <= MOST_UNSHARDED_ROWS):
            with self._cache.reserved(job_id, needed), self._place(0) as place:
                self._load(place)
            return None
        columns = plan.shape[1]
        sample = sample_size(options.planned_k, columns), columns, plan.itemsize
        search = estimate_memory(options, *sample, weighted=True)
        room = int(SHARE_FOR_SHARDS * self._cache.memory_bytes) * (self._engine == "local")
        room = max(0, min(room, self._cache.memory_bytes - search))
        with self._cache.reserved(job_id, room + search), self._place(room) as place:
            return self._cluster(place)

    @contextmanager
    def _place(self, memory_bytes: int) -> Iterator[Placement]:
        if self._engine == "local":
            yield lambda shards: LocalShards(shards, memory_bytes, self._control)
        else:
            with distributed.connect(self._dask_url) as cluster:
                yield cluster.shards

    def _load(self, place: Placement) -> None:
        plan, job = self._plan, self._lease.attempt.job
        shards = plan.shards(self._control.check)
        tables = list(place(shards).map(whole_table, self._control))
        with naming_files(shards, [table.rows for table in tables]):
            table, tables = joined(tables), []
            new = prepare_job(plan.fields, table, plan.fields["source"], Settings(**plan.settings))
        details = {**new.details, "input": new.details["input"] | self._how_read()}
        new = replace(new, details=details, request_id=job.request_id)
        self._retry(self._lease.parts.replan, self._lease.attempt, new)

    def _cluster(self, place: Placement) -> Outcome:
        started, plan, control = time.perf_counter(), self._plan, self._control
        if (budget := self._options.time_budget_seconds) is not None:
            control.deadline = self._lease.attempt.job_started_at + budget
        shards = self._with_fill(plan.shards(control.check), place)
        logger.info("shards found", extra={"shards": len(shards), "engine": self._engine})
        job = ShardedJob(place(shards), self._options, self._journal, control)
        statistics = job.gather_statistics(plan.shape)
        self.load_seconds = time.perf_counter() - started

        labels = LabelWriter(partial(self._retry, self._lease.parts.attach, self._lease.attempt))
        outcome, sample = job.cluster(statistics, labels.add)
        labels.flush()
        # A shard that was kept in memory has not looked at its file since the first pass.
        plan.for_each_file(File.check_unchanged, control.check)
        self._describe(shards, statistics, sample, labels)
        return outcome

    def _with_fill(self, shards: list[FileShard], place: Placement) -> list[FileShard]:
        recipe = self._plan.recipe
        if recipe["missing"] == "mean":
            recipe = {**recipe, "fill": column_means(place(shards), self._control).tolist()}
        return [replace(shard, recipe=recipe) for shard in shards]

    def _describe(
        self,
        shards: list[FileShard],
        statistics: InputStatistics,
        sample: WeightedSample,
        labels: LabelWriter,
    ) -> None:
        """The sample takes the matrix's place, for plots and the profile."""
        job = self._lease.attempt.job
        counts = {"rows": int(statistics.input_rows.sum()), "rows_clustered": statistics.rows}
        details = {
            **job.details,
            "input": job.details["input"] | counts | self._how_read() | {"shards": len(shards)},
            "recipe": shards[0].recipe,
            "has_row_facts": True,
            "label_batches": labels.batches,
        }
        found = list(reading_warnings(statistics.remarks, statistics.input_rows))
        codes = {each["code"] for each in found}
        arrays: dict[str, Any] = {
            "points": sample.points,
            "weights": sample.weights,
            "kept": sample.row_numbers,
        }
        if labels.sample_ids:
            arrays["sample_ids"] = orjson.dumps(labels.sample_ids)
        warnings = [each for each in job.warnings if each["code"] not in codes] + found
        described = replace(job, details=details, warnings=warnings)
        self._retry(self._lease.parts.amend, self._lease.attempt, described, arrays, labels.bytes)

    def _how_read(self) -> dict[str, Any]:
        return {"files": len(self._plan.files), "rows_estimated": False, "engine": self._engine}

    def _retry(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return retry(partial(function, *arguments), self._lease.lost)
