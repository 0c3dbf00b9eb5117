"""Caches recently used models, since reading a large one takes far longer than a `predict`."""

import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable

from kmeansd.jobs.succeeded import SucceededJob, likely_shape, stored_model
from kmeansd.jobs.versions import stored_export
from kmeansd.pipeline.model import Model
from kmeansd.store import Job, Store, Version
from service.heavy_reads import heavy_read_if_large

# What Python's objects add to a model's numbers and names: in all, and for each column.
OVERHEAD_BYTES, COLUMN_BYTES = 2048, 100


class ModelCache:
    """A cache of models, within a budget of memory. Threads may share it.

    No entry goes stale: a job's model never changes, and a version's is kept under its revision.
    Nor does the cache check access: a lookup takes a `Job` or a `Version`, which the store gives
    only to its owner, and only while it exists.
    """

    def __init__(self, store: Store, most_bytes: int) -> None:
        self._store = store
        self._free_bytes = self._most_bytes = most_bytes
        self._models: OrderedDict[str, tuple[Model, int]] = OrderedDict()  # Least recent first.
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

        return self._cached(f"{version.id}:{version.revision}", read)

    def _cached(self, key: str, read: Callable[[], Model]) -> Model:
        with self._lock:
            if key in self._models:
                self._models.move_to_end(key)
                return self._models[key][0]
        model = read()
        size = len(pickle.dumps(model)) + OVERHEAD_BYTES + COLUMN_BYTES * len(model.columns)
        self._keep(key, model, size)
        return model

    def _keep(self, key: str, model: Model, size: int) -> None:
        """Adds the model, dropping the least recently used ones to make room.

        A model that is larger than the whole budget is not kept.
        """
        with self._lock:
            if size > self._most_bytes or key in self._models:
                return
            while size > self._free_bytes:
                _, (_, freed) = self._models.popitem(last=False)
                self._free_bytes += freed
            self._models[key] = model, size
            self._free_bytes -= size
