"""Caches recently used models, since reading a large one takes far longer than a `predict`."""

import pickle
import threading
from collections import OrderedDict

from kmeansd.jobs.succeeded import likely_shape, stored_model
from kmeansd.pipeline.model import Model
from kmeansd.store import Job, Store
from service.heavy_reads import heavy_read_if_large

# What Python's objects add to a model's numbers and names: in all, and for each column.
OVERHEAD_BYTES, COLUMN_BYTES = 2048, 100


class ModelCache:
    """A cache of jobs' models, within a budget of memory. Threads may share it.

    A job's model never changes, so no entry goes stale. Nor does the cache check access: a lookup
    takes a `Job`, which the store gives only to the job's owner, and only while the job exists.
    """

    def __init__(self, store: Store, most_bytes: int) -> None:
        self._store = store
        self._free_bytes = self._most_bytes = most_bytes
        self._models: OrderedDict[str, tuple[Model, int]] = OrderedDict()  # Least recent first.
        self._lock = threading.Lock()

    def model_of(self, job: Job) -> Model:
        """Returns the model of a succeeded job, reading it from the store unless it is cached."""
        with self._lock:
            if job.id in self._models:
                self._models.move_to_end(job.id)
                return self._models[job.id][0]
        k, columns = likely_shape(job)
        heavy_read_if_large(columns=columns, cells=k * columns)
        model = stored_model(self._store.jobs, job)
        size = len(pickle.dumps(model)) + OVERHEAD_BYTES + COLUMN_BYTES * len(model.columns)
        self._keep(job.id, model, size)
        return model

    def _keep(self, job_id: str, model: Model, size: int) -> None:
        """Adds the model, dropping the least recently used ones to make room.

        A model that is larger than the whole budget is not kept.
        """
        with self._lock:
            if size > self._most_bytes or job_id in self._models:
                return
            while size > self._free_bytes:
                _, (_, freed) = self._models.popitem(last=False)
                self._free_bytes += freed
            self._models[job_id] = model, size
            self._free_bytes -= size
