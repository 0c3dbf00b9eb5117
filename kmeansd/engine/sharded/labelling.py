"""The last pass: every row's label, a shard at a time."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from kmeansd.engine.algorithms import OBJECTIVES
from kmeansd.engine.codebook import Codebook
from kmeansd.engine.job.outcome import ClusterTotals
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.sharded.sampling import Totals, WeightedSample, draw, joined, sample_size
from kmeansd.engine.sharded.shards import HeldShard, Shards
from kmeansd.engine.sharded.statistics import InputStatistics


class ShardLabels(NamedTuple):
    """One shard's answer to the last pass: its rows' labels, its clusters' totals and a sample."""

    labels: Ints  # (kept rows,), in the narrowest type that holds them
    distances: Floats  # (kept rows,)
    kept: Ints | None  # their row numbers in the shard's input, or None if no row was dropped
    input_rows: int
    ids: bytes | None
    sizes: Ints  # (k,)
    errors: Floats  # (k,)
    sample: WeightedSample  # for plots and the profile


def label_rows(
    shards: Shards,
    codebook: Codebook,
    totals: Totals,
    statistics: InputStatistics,
    keep: Callable[[ShardLabels], None] | None,
    control: Control,
) -> tuple[ClusterTotals, WeightedSample]:
    """Labels every row, and returns the clusters' totals and a weighted sample of the rows.

    `keep` is given each shard's labels in turn.
    """
    k = len(codebook.centers)
    sizes, errors, samples = np.zeros(k, np.int64), np.zeros(k), []
    # A row on a tie may have gone to a center that had none before they were renumbered.
    divisors = totals._replace(weights=np.where(totals.weights > 0, totals.weights, np.inf))
    function = partial(_label, codebook=codebook, totals=divisors, with_rows=keep is not None)
    for labels in shards.map(function, control):
        sizes, errors = sizes + labels.sizes, errors + labels.errors
        samples.append(labels.sample)
        if keep:
            keep(labels)
    return ClusterTotals(sizes, totals.weights, errors), joined(samples, statistics.input_rows)


def _label(held: HeldShard, codebook: Codebook, totals: Totals, with_rows: bool) -> ShardLabels:
    """Labels one shard. Without `with_rows`, its answer has no labels or distances."""
    rows, counted, k = held.rows, held.counted, len(codebook.centers)
    labels, squared = held.nearest(codebook.encoder, codebook.centers)
    errors = np.bincount(labels, counted.weigh(squared), k)
    size = sample_size(*codebook.centers.shape)
    sample = draw(held, totals.chances(size, counted.weights, labels, squared), "result")
    distances = np.empty(0)
    if held.counted_rows is not None:
        labels, distances = codebook.predict(rows.points, rows.cell_names, held.control)
    elif with_rows:
        objective = OBJECTIVES[codebook.metric]
        distances = objective.clustering(counted, codebook.centers, labels, squared).distances()
    sent = slice(None if with_rows else 0)
    return ShardLabels(
        labels[sent].astype(np.min_scalar_type(k)),
        distances[sent].copy(),
        rows.cell_names.row_numbers,
        rows.input_rows,
        held.shard.ids(),
        np.bincount(labels, minlength=k),
        errors,
        sample,
    )
