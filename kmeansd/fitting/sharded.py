"""Fits and labels a Dask array without ever holding it whole."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from kmeansd.base.notices import Notice
from kmeansd.base.resources import available_memory
from kmeansd.distributed.arrays import as_dask_matrix, lazy_labels, predict_chunks, shards_of
from kmeansd.engine import Outcome
from kmeansd.engine.sharded import MOST_UNSHARDED_ROWS, refuse_as_too_many
from kmeansd.fitting.arrays import as_weights
from kmeansd.fitting.control import controlled
from kmeansd.fitting.inputs import TABLE_OPTIONS, given_fields, new_rows, plan_array
from kmeansd.fitting.rows import SampleOfShards
from kmeansd.pipeline.finished import LabelledRows
from kmeansd.pipeline.fit import fit_shards
from kmeansd.pipeline.following import Followed
from kmeansd.pipeline.model import Model, Prediction
from kmeansd.pipeline.plan import Plan
from kmeansd.pipeline.rows import Rows


def plan_on_shards(
    array: Any,
    fields: Mapping[str, Any],
    weights: Any,
    classes: Any,
    loads: Any,
    followed: Followed | None = None,
) -> Plan | None:
    """Returns the plan for a fit on shards, or None if the array is to be computed whole."""
    matrix, given = as_dask_matrix(array), given_fields(fields)
    # The options of a small array are read later, since they may refer to its columns' contents.
    if len(matrix) <= MOST_UNSHARDED_ROWS or not matrix.shape[1]:
        return None
    shape_alone = np.broadcast_to(matrix.dtype.type(0), matrix.shape)
    loads = as_weights(loads, len(matrix), "loads")
    rows = Rows(shape_alone, len(matrix), weights=weights, classes=classes, loads=loads)
    if followed and followed.model.recipe and not followed.model.recipe.of_numbers:
        return None  # Its columns are those of a table, and may be categories.
    plan, refusal = plan_array(rows, given, followed), None
    if loads is not None:
        refusal = refuse_as_too_many("loads", "loads", "Leave it out.")
    for name in (name for name in TABLE_OPTIONS if name in given):
        refusal = refuse_as_too_many(name, name, "Leave it out, and prepare the array with Dask.")
    return plan if plan.runs_on_shards(available_memory(), refusal=refusal) else None


def fit_array(
    array: Any, plan: Plan, weights: Any, threads: int | None, progress: bool
) -> tuple[Outcome, SampleOfShards]:
    """Clusters the array's chunks as shards, and returns the outcome and a sample of the rows.

    The outcome's labels and distances are Dask arrays, which are computed on demand.
    """
    matrix = as_dask_matrix(array)
    with (
        controlled(plan.options, threads, progress) as control,
        shards_of(matrix, weights, control) as shards,
    ):
        outcome, sample, *_ = fit_shards(plan, shards, control)
    points, weights, numbers, stands_for = sample
    rows = LabelledRows(points, weights, outcome.labels, outcome.distances, numbers, stands_for)
    labels, distances = lazy_labels(outcome.codebook, matrix)
    return outcome._replace(labels=labels, distances=distances), SampleOfShards(rows)


def predict_array(array: Any, model: Model, lazy: bool) -> tuple[Any, list[Notice]]:
    """Labels the array chunk by chunk. Returns the labels, and the first warning with each code.

    With `lazy` the labels are a Dask array, and there are no warnings.
    """
    found = predict_chunks(partial(_predict, model), as_dask_matrix(array), lazy)
    if lazy:
        return found, []
    firsts: dict[str, Notice] = {}
    for first_row, prediction in found:
        for notice in prediction.warnings:
            message = f"In the chunk that begins at row {first_row + 1:,}: {notice['message']}"
            firsts.setdefault(notice["code"], notice | {"message": message})
    return np.concatenate([each.labels.clusters for _, each in found]), list(firsts.values())


def _predict(model: Model, chunk: Any) -> Prediction:
    return model.label(new_rows(chunk, model))
