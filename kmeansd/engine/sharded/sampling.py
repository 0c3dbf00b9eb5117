"""Weighted samples that stand for all rows, drawn by each shard on its own."""

import zlib
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from kmeansd.engine.encoder import Encoder
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.sharded.shards import HeldShard, Shards

# The size of the sample that is gathered from the shards. It is just under twice what the default's
# search draws from rows in memory, so that the search takes all of it and does not draw again.
GATHERED_SAMPLE_ROWS = 32_000
GATHERED_SAMPLE_ROWS_A_CLUSTER = 360
MOST_SAMPLE_CELLS = 1 << 26
FEWEST_ROWS_A_CLUSTER = 16


class WeightedSample(NamedTuple):
    """Some of the rows, weighted so that they stand for all of them."""

    points: Floats  # (rows, columns), as they were read
    weights: Floats  # (rows,): the weight of all the rows that each stands for
    row_numbers: Ints  # (rows,): in the input of its shard or, once joined, of all shards
    # (rows,): how many rows each stands for. A released version's journal lacks it.
    stands_for: Floats | None = None


class Totals(NamedTuple):
    """Each cluster's weight and SSE, over all rows."""

    weights: Floats  # (k,)
    errors: Floats  # (k,)

    def chances(self, size: int, weights: Floats, labels: Ints, squared: Floats) -> Floats:
        """Returns each row's chance of being drawn into a sample of about `size` rows.

        Half of the sample is shared equally among the clusters and half goes by squared distance,
        so that neither a small group nor a remote one is lost.
        """
        by_cluster = 1 / (self.weights[labels] * np.count_nonzero(self.weights))
        return size / 2 * weights * (by_cluster + squared / (self.errors.sum() or 1))


def sample_size(k: int, columns: int) -> int:
    """Returns how many rows to gather from the shards for a sample."""
    wanted = min(
        max(GATHERED_SAMPLE_ROWS, GATHERED_SAMPLE_ROWS_A_CLUSTER * k), MOST_SAMPLE_CELLS // columns
    )
    return max(wanted, FEWEST_ROWS_A_CLUSTER * k)


def draw(held: HeldShard, chances: Floats, purpose: str) -> WeightedSample:
    """Draws each of the shard's counted rows with its chance, and weights it by the inverse.

    It makes one draw in each unit of the chances' running sum, which spreads the sample evenly. The
    shard's number and `purpose` seed the draws.
    """
    rng = np.random.default_rng([held.number, zlib.crc32(purpose.encode())])
    chances = np.minimum(chances, 1)
    ends = np.cumsum(chances)
    units = int(np.ceil(chances.sum()))
    marks = np.searchsorted(ends, np.arange(units) + rng.random(units), side="right")
    # A row that is certain is taken as it is: the marks could hit it twice, or miss it.
    marks = marks[marks < len(chances)]
    drawn = np.concatenate([marks[chances[marks] < 1], np.flatnonzero(chances == 1)])
    rows, counts = np.unique_counts(drawn)
    numbers = held.counted_cell_names.row_numbers
    return WeightedSample(
        held.counted.take(rows).astype(held.counted.dtype),
        held.counted.weights[rows] * counts / chances[rows],
        (rows if numbers is None else numbers[rows]).astype(np.int64),
        counts / chances[rows],
    )


def joined(samples: Sequence[WeightedSample], input_rows: Ints | None = None) -> WeightedSample:
    """Joins the shards' samples. Given each shard's `input_rows`, row numbers count over all
    shards.
    """
    points, weights, numbers, stands_for = map(np.concatenate, zip(*samples, strict=True))
    if input_rows is not None:
        starts = np.cumsum(input_rows) - input_rows
        numbers += np.repeat(starts, [len(sample.points) for sample in samples])
    return WeightedSample(points, weights, numbers, stands_for)


def cluster_totals(shards: Shards, encoder: Encoder, centers: Floats, control: Control) -> Totals:
    """Makes a pass that adds up each cluster's weight and SSE at these centers.

    They are summed afresh, so that they do not depend on what a shard has kept.
    """
    totals = np.zeros((2, len(centers)))
    for each in shards.map(partial(_totals, encoder=encoder, centers=centers), control):
        totals += each
    return Totals(*totals)


def importance_sample(
    shards: Shards, encoder: Encoder, pilot: Floats, size: int, control: Control
) -> WeightedSample:
    """Draws about `size` rows, in two passes, with the chances of `Totals.chances`.

    `pilot` holds the centers of a rough clustering, by which a row's importance is judged.
    """
    totals = cluster_totals(shards, encoder, pilot, control.stage(0, 0.5))
    function = partial(_important_rows, encoder=encoder, pilot=pilot, totals=totals, size=size)
    return joined(list(shards.map(function, control.stage(0.5, 1))))


def _totals(held: HeldShard, encoder: Encoder, centers: Floats) -> Floats:
    """Returns one shard's share of the clusters' weights and SSEs, as (2, k)."""
    points, k = held.counted, len(centers)
    labels, squared = held.nearest(encoder, centers)
    weights = np.bincount(labels, points.given_weights, k)
    return np.array([weights, np.bincount(labels, points.weigh(squared), k)])


def _important_rows(
    held: HeldShard, encoder: Encoder, pilot: Floats, totals: Totals, size: int
) -> WeightedSample:
    """Draws one shard's share of the sample that `importance_sample` gathers."""
    chances = totals.chances(size, held.counted.weights, *held.nearest(encoder, pilot))
    return draw(held, chances, "importance")
