"""Caches recently used models, since reading a large one takes far longer than a `predict`."""

import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from kmeansd.jobs.succeeded import SucceededJob, likely_shape, stored_model
from kmeansd.jobs.versions import stored_export
from kmeansd.pipeline.layout import Layout
from kmeansd.pipeline.model import Model
from kmeansd.pipeline.plain_row import PlainRowReader
from kmeansd.store import Job, Store, Version
from service.heavy_reads import heavy_read_if_large

# What Python's objects add to a model's numbers and names: in all, and for each column.
OVERHEAD_BYTES, COLUMN_BYTES = 2048, 100


class _Entry(NamedTuple):
    model: Model
    reader: PlainRowReader | None
    size: int


class ModelCache:
    """A cache of models, within a budget of memory. Threads may share it.

    No entry goes stale: a job's model never changes, and a version's is kept under its revision.
    Nor does the cache check access: a lookup takes a `Job` or a `Version`, which the store gives
    only to its owner, and only while it exists.
    """

    def __init__(self, store: Store, most_bytes: int) -> None:
        self._store = store
        self._free_bytes = self._most_bytes = most_bytes
        self._entries: OrderedDict[str, _Entry] = OrderedDict()  # Least recent first.
        self._lock = threading.Lock()

    def model_of(self, job: Job) -> Model:
        """Returns the model of a succeeded job, reading it from the store unless it is cached."""

        def read() -> Model:
            k, columns = likely_shape(job)
            heavy_read_if_large(columns=columns, cells=k * columns)
            return stored_model(self._store.jobs, job)

        return self._cached(job.id, read)

    def whole_model_of(self, succeeded: SucceededJob) -> Model:
        """Returns a job's model with its baseline, for which the first call reads all its rows."""

        def read() -> Model:
            rows, columns = succeeded.input_rows, likely_shape(succeeded.job)[1]
            heavy_read_if_large(rows=rows, columns=columns, cells=rows * columns)
            return succeeded.whole_model()

        return self._cached(f"{succeeded.job.id}:whole", read)

    def model_of_version(self, version: Version) -> Model:
        """Returns a version's model, reading it from the store unless it is cached."""

        def read() -> Model:
            heavy_read_if_large(cells=version.size_bytes)
            return stored_export(self._store.models, version).model

        return self._cached(_key(version), read, with_reader=True)

    def with_reader(self, version: Version) -> tuple[Model, PlainRowReader] | None:
        """Returns a version's model and its reader of plain rows, if it is cached and has one."""
        entry = self._found(_key(version))
        return (entry.model, entry.reader) if entry and entry.reader else None

    def _cached(self, key: str, read: Callable[[], Model], with_reader: bool = False) -> Model:
        if entry := self._found(key):
            return entry.model
        model = read()
        reader = PlainRowReader.of(model) if with_reader else None
        self._keep(key, _Entry(model, reader, _size_of(model, reader)))
        return model

    def _found(self, key: str) -> _Entry | None:
        with self._lock:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
            return entry

    def _keep(self, key: str, entry: _Entry) -> None:
        """Adds the entry, dropping the least recently used ones to make room.

        A model that is larger than the whole budget is not kept.
        """
        with self._lock:
            if entry.size > self._most_bytes or key in self._entries:
                return
            while entry.size > self._free_bytes:
                self._free_bytes += self._entries.popitem(last=False)[1].size
            self._entries[key] = entry
            self._free_bytes -= entry.size


def _size_of(model: Model, reader: PlainRowReader | None) -> int:
    """Estimates an entry's bytes. It counts the columns' names, which may be slow to pickle."""
    names = sum(map(len, model.columns)) + COLUMN_BYTES * len(model.columns)
    recipe = model.recipe and replace(model.recipe, layout=Layout([], [], 0, False))
    rest = replace(model, recipe=recipe), reader and reader.codes
    return OVERHEAD_BYTES + names + len(pickle.dumps(rest))


def _key(version: Version) -> str:
    return f"{version.id}:{version.revision}"
