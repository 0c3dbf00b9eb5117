"""A fit of a Dask array that is never held whole. Its result keeps a sample of the rows."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from kmeansd import engine
from kmeansd.base.resources import available_memory
from kmeansd.distributed.arrays import as_matrix, predict, shards_of
from kmeansd.engine.sharded import (
    MOST_UNSHARDED_ROWS,
    Journal,
    ShardedJob,
    WeightedSample,
    needs_all_rows,
    refuse_as_too_many,
)
from kmeansd.fitting.inputs import TABLE_OPTIONS
from kmeansd.fitting.job import Origin, controlled
from kmeansd.fitting.rows import ClusteredRows, RowFacts

if TYPE_CHECKING:
    from kmeansd.fitting import Fit


def options_on_shards(
    array: Any, fields: Mapping[str, Any], weights: Any, classes: Any
) -> engine.Options | None:
    """None if the array is to be computed, and clustered in memory."""
    if array.ndim not in (1, 2) or array.dtype.kind not in "biuf":
        return None  # It is refused as any other such array is.
    matrix = as_matrix(array)
    rows, columns = matrix.shape
    if rows <= MOST_UNSHARDED_ROWS or not columns:
        return None
    shape_alone = engine.Data(np.broadcast_to(0.0, matrix.shape), weights, classes)
    asked = {name: value for name, value in fields.items() if name not in TABLE_OPTIONS}
    options = engine.read_options(asked, shape_alone)
    too_many = needs_all_rows(options)
    for name in (name for name in TABLE_OPTIONS if fields.get(name) is not None):
        too_many = refuse_as_too_many(name, name, "Leave it out, and prepare the array with Dask.")
    if too_many is None:
        return options
    needed = engine.estimate_memory(options, rows, columns, matrix.itemsize, weights is not None)
    if needed > available_memory():
        raise too_many
    return None


def fit_shards(
    array: Any, options: engine.Options, weights: Any, threads: int | None, progress: bool
) -> dict[str, Any]:
    """The fields of the result. Its labels and distances are computed on demand."""
    matrix = as_matrix(array)
    with (
        controlled(options, threads, progress) as control,
        shards_of(matrix, weights, control) as shards,
    ):
        job = ShardedJob(shards, options, Journal(), control)
        outcome, sample = job.cluster(job.gather_statistics(matrix.shape))
    arrays = {name: np.array(outcome.summary[name]) for name in ("centers", "sizes", "cluster_sse")}
    labels, distances = predict(outcome.codebook, matrix)
    return {
        **outcome.summary | arrays,
        "labels": labels,
        "distances": distances,
        "_model": outcome.codebook,
        "_origin": Origin(recipe=None, select_by=options.select_by, fingerprint=None),
        "_rows": _SampledRows(sample, outcome),
    }


class _SampledRows(ClusteredRows):
    def __init__(self, sample: WeightedSample, outcome: engine.Outcome) -> None:
        super().__init__(sample.points, sample.row_numbers)
        self._facts = RowFacts(
            sample.row_numbers, outcome.labels, outcome.distances, sample.weights
        )

    def facts(self, fit: "Fit") -> RowFacts:
        return self._facts
