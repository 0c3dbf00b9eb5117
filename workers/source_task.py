"""Executes a job whose rows are still in its source.

If the job is to run in memory, its rows are read and it becomes like an uploaded one. If not, it
runs on shards, as one part.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import orjson

from kmeansd import distributed
from kmeansd.base.errors import Invalid
from kmeansd.engine import Options, Outcome
from kmeansd.engine.sharded import LocalShards, sample_size
from kmeansd.jobs.labels import LabelWriter
from kmeansd.jobs.sources import SourceJob
from kmeansd.jobs.submission import job_for_table
from kmeansd.pipeline.fit import ShardedOutcome, fit_shards
from kmeansd.pipeline.plan import Plan, Size
from kmeansd.pipeline.recipe import Recipe
from kmeansd.pipeline.shards import (
    Dispatch,
    completed_recipe,
    joined_origins,
    reading_warnings,
    under_recipe,
    whole_tables,
)
from kmeansd.sources.joining import joined, naming_files
from kmeansd.store.records import from_json
from workers.job_cache import DoesNotFit, JobCache
from workers.journal import StoredJournal
from workers.lease import Lease
from workers.retry import retry

logger = logging.getLogger(__name__)

# With fewer cells than this, a job ends here in about the time it takes to put Dask to work.
CELLS_WORTH_DASK = 1 << 24
# The share of the worker's memory that shards may take. The rest is for the search on the sample,
# and for small jobs that are backfilled.
SHARE_FOR_SHARDS = 0.6


class SourceTask:
    """One attempt at a job with a source. This worker reads its shards, or Dask's workers do."""

    def __init__(self, lease: Lease, cache: JobCache, dask_url: str | None) -> None:
        self._lease, self._cache, self._dask_url = lease, cache, dask_url
        self._control, attempt = lease.control, lease.attempt
        stored_options, _ = self._retry(lease.parts.plan, attempt)
        record = from_json(self._retry(lease.parts.input, attempt, "source")["source"])
        self._job = SourceJob.from_record(record, Options.from_dict(stored_options))
        asked, size = self._job.fields.get("engine", "auto"), self._job.plan.size
        worthwhile = dask_url and size.rows * size.columns >= CELLS_WORTH_DASK
        self._engine = asked if asked != "auto" else "dask" if worthwhile else "local"
        self.load_seconds = 0.0

    def execute(self) -> Outcome | None:
        """Runs the job on shards, and returns its outcome.

        If the job is to run in memory instead, this stores its matrix, puts it back in the queue
        and returns None. Raises DoesNotFit if it can run neither way.
        """
        plan, memory = self._job.plan, self._cache.memory_bytes
        reserved = partial(self._cache.reserved, self._lease.attempt.job.id)
        try:
            on_shards = plan.runs_on_shards(memory, self._job.settings.limits)
        except Invalid as refusal:
            raise DoesNotFit(refusal.detail) from None
        if not on_shards:
            with reserved(plan.memory_bytes()), self._dispatch(0) as dispatch:
                self._load(dispatch)
            return None
        _, columns, itemsize, *_ = plan.size
        sample = Size(sample_size(plan.options.planned_k, columns), columns, itemsize, True)
        for_sample = Plan(plan.options, sample).memory_bytes()
        room = int(SHARE_FOR_SHARDS * memory) * (self._engine == "local")
        room = max(0, min(room, memory - for_sample))
        with reserved(room + for_sample), self._dispatch(room) as dispatch:
            return self._cluster(dispatch)

    @contextmanager
    def _dispatch(self, memory_bytes: int) -> Iterator[Dispatch]:
        """Yields the function that hands shards to this worker's threads, or to Dask's workers.

        `memory_bytes` is the memory that this worker's threads may use for shards. Dask ignores it.
        """
        if self._engine == "local":
            yield lambda shards: LocalShards(shards, memory_bytes, self._control)
        else:
            with distributed.connect(self._dask_url) as cluster:
                from kmeansd.distributed.shards import DaskShards  # It needs Dask installed.

                yield partial(DaskShards, cluster)

    def _load(self, dispatch: Dispatch) -> None:
        """Reads all the rows, plans the job again as if they had been uploaded, and requeues it."""
        job, attempt = self._job, self._lease.attempt
        pieces = job.source.shards(self._control.check)
        tables = whole_tables(dispatch(under_recipe(pieces, job.recipe)), self._control)
        with naming_files(pieces, [table.rows for table in tables]):
            table, tables = joined(tables), []
            new = job_for_table(job.fields, table, job.fields["source"], job.settings, job.followed)
        details = {**new.details, "input": new.details["input"] | self._how_read()}
        new = replace(new, details=details, request_id=attempt.job.request_id)
        self._retry(self._lease.parts.replan, attempt, new)

    def _cluster(self, dispatch: Dispatch) -> Outcome:
        """Runs the job on shards, storing the labels as they come, and returns the outcome."""
        started, job, lease, control = time.perf_counter(), self._job, self._lease, self._control
        if (budget := job.plan.options.time_budget_seconds) is not None:
            control.deadline = lease.attempt.job_started_at + budget
        pieces = job.source.shards(control.check)
        recipe = completed_recipe(job.recipe, pieces, dispatch, control)
        logger.info("shards found", extra={"shards": len(pieces), "engine": self._engine})
        shards = dispatch(under_recipe(pieces, recipe))
        labels = LabelWriter(partial(self._retry, lease.parts.attach, lease.attempt))
        ended = fit_shards(job.plan, shards, control, StoredJournal(lease), labels.add)
        self.load_seconds = ended.loaded_at - started
        labels.flush()
        # A shard that was kept in memory has not read its file since the first pass, so it would
        # not have noticed a change.
        job.source.check_unchanged(control.check)
        self._amend(recipe, ended, labels)
        return ended.outcome

    def _amend(self, recipe: Recipe, ended: ShardedOutcome, labels: LabelWriter) -> None:
        """Updates the stored job with the counts, recipe and warnings that all its rows have given.

        It also stores the sample from which the profile and the plots are made.
        """
        job, statistics, sample = self._lease.attempt.job, ended.statistics, ended.sample
        counts = {"rows": int(statistics.input_rows.sum()), "rows_clustered": statistics.rows}
        shards = {"shards": len(statistics.input_rows)}
        details = {
            **job.details,
            "input": job.details["input"] | counts | self._how_read() | shards,
            "recipe": recipe.to_record(),
            "has_row_facts": True,
            "label_batches": labels.batches,
        }
        found = (
            reading_warnings(recipe, statistics.remarks, statistics.input_rows) + labels.warnings
        )
        codes = {each["code"] for each in found}
        arrays: dict[str, Any] = {
            "points": sample.points,
            "weights": sample.weights,
            "kept": sample.row_numbers,
            "stands_for": sample.stands_for,
        }
        if origins := joined_origins(statistics.remarks):
            arrays["origins"] = orjson.dumps(origins.to_record())
        if labels.sample_ids:
            arrays["sample_ids"] = orjson.dumps(labels.sample_ids)
        warnings = [each for each in job.warnings if each["code"] not in codes] + found
        described = replace(job, details=details, warnings=warnings)
        self._retry(self._lease.parts.amend, self._lease.attempt, described, arrays, labels.bytes)

    def _how_read(self) -> dict[str, Any]:
        """Returns the facts that are added to the job's `input` once its rows have been read."""
        files = len(self._job.source.files)
        return {"files": files, "rows_estimated": False, "engine": self._engine}

    def _retry(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Calls a function of the store, waiting out any outage unless the lease is lost."""
        return retry(partial(function, *arguments), self._lease.lost)
