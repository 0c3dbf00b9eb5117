"""Stores the labels of a job on shards, and reads them back, a batch at a time."""

from collections.abc import Callable, Iterator

import numpy as np
import orjson

from kmeansd.base.notices import Notice
from kmeansd.engine.sharded import ShardLabels
from kmeansd.pipeline.labels import Labels
from kmeansd.pipeline.tracing import id_warnings
from kmeansd.store.jobs import Jobs
from kmeansd.store.records import Arrays, Job, from_json

# Every batch but the last has at least this many rows, so that small files do not each make a blob.
BATCH_ROWS = 1 << 18


class LabelWriter:
    """A buffer that takes each shard's labels in turn, and stores them in batches.

    `batches` and `bytes` count what it has stored. `sample_ids` collects the ids of the rows that
    are in the job's sample. `warnings` tells of the first shard whose ids are empty or repeated.
    """

    def __init__(self, store: Callable[[str, Arrays], int]) -> None:
        """`store` must save a bundle of arrays under a name, and return its size in bytes."""
        self._store = store
        self._pending: list[ShardLabels] = []
        self._rows = 0
        self.batches = self.bytes = 0
        self.sample_ids: list[str] = []
        self.warnings: list[Notice] = []

    def add(self, shard: ShardLabels) -> None:
        """Takes the next shard's labels, and stores a batch once it has enough rows."""
        if shard.ids is not None:
            ids = orjson.loads(shard.ids)
            self.sample_ids += [ids[row] for row in shard.sample.row_numbers.tolist()]
            labelled = ids if shard.kept is None else [ids[row] for row in shard.kept.tolist()]
            self.warnings = self.warnings or id_warnings(labelled)
        self._pending.append(shard)
        self._rows += shard.input_rows
        if self._rows >= BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        """Stores the pending labels as a batch, however few they are."""
        if not (shards := self._pending):
            return
        arrays: dict[str, np.ndarray | bytes] = {
            "labels": np.concatenate([shard.labels for shard in shards]),
            "distances": np.concatenate([shard.distances for shard in shards]),
        }
        if any(shard.kept is not None for shard in shards):
            arrays["is_kept"] = np.concatenate(list(map(_is_kept, shards)))
        if ids := [shard.ids[1:-1] for shard in shards if shard.ids is not None]:
            arrays["ids"] = b"[%b]" % b",".join(ids)
        self.bytes += self._store(f"labels:{self.batches}", arrays)
        self._pending, self._rows, self.batches = [], 0, self.batches + 1


def _is_kept(shard: ShardLabels) -> np.ndarray:
    """Returns a mask of the shard's input rows that were not dropped."""
    is_kept = np.zeros(shard.input_rows, bool)
    is_kept[slice(None) if shard.kept is None else shard.kept] = True
    return is_kept


def stored_batches(jobs: Jobs, job: Job) -> Iterator[Labels]:
    """Yields the batches that a `LabelWriter` stored, with labels for the dropped rows too."""
    for number in range(job.details["label_batches"]):
        arrays = jobs.attached(job, f"labels:{number}")
        labels, is_kept = Labels.from_arrays(arrays), arrays.get("is_kept")
        ids = from_json(arrays["ids"]) if "ids" in arrays else None
        if is_kept is None:
            yield labels.in_input(None, len(labels), ids)
        else:
            yield labels.in_input(np.flatnonzero(is_kept), len(is_kept), ids)
