"""The models that were used last, since reading a large one takes far longer than a `predict`."""

import pickle
import threading
from collections import OrderedDict

from kmeansd.jobs.succeeded import stored_model
from kmeansd.pipeline.model import Model
from kmeansd.store import Job, Store

# What Python's objects add to a model's numbers and names: in all, and for each column.
OVERHEAD_BYTES, COLUMN_BYTES = 2048, 100


class ModelCache:
    """Keeps models in memory, within a budget. A job's never changes, so none goes stale.

    It is asked with a `Job`, which the store gives only to its owner, and only while it exists.
    """

    def __init__(self, store: Store, most_bytes: int) -> None:
        self._store = store
        self._free_bytes = self._most_bytes = most_bytes
        self._models: OrderedDict[str, tuple[Model, int]] = OrderedDict()  # Least recent first.
        self._lock = threading.Lock()

    def model_of(self, job: Job) -> Model:
        with self._lock:
            if job.id in self._models:
                self._models.move_to_end(job.id)
                return self._models[job.id][0]
        model = stored_model(self._store.jobs, job)
        size = len(pickle.dumps(model)) + OVERHEAD_BYTES + COLUMN_BYTES * len(model.columns)
        self._keep(job.id, model, size)
        return model

    def _keep(self, job_id: str, model: Model, size: int) -> None:
        """Adds the model, dropping the least recently used ones to make room."""
        with self._lock:
            if size > self._most_bytes or job_id in self._models:
                return
            while size > self._free_bytes:
                _, (_, freed) = self._models.popitem(last=False)
                self._free_bytes += freed
            self._models[job_id] = model, size
            self._free_bytes -= size
