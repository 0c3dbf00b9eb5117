"""The first pass: it checks every row, measures the columns and draws a uniform sample."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.engine.points.data import CellNames, check_cells, check_weights
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.scaling import Scaling
from kmeansd.engine.sharded.sampling import WeightedSample, draw, joined
from kmeansd.engine.sharded.shards import HeldShard, Shards


class InputStatistics(NamedTuple):
    """What the first pass has found out about the rows of all shards."""

    input_rows: Ints  # (shards,)
    rows: int  # those that were not dropped
    remarks: list[Any]  # (shards,)
    # Two weighted rows for each shard, with the shard's range or, for z-score, its mean and
    # deviation. A scaling fitted to these is that of all rows.
    outline: Floats
    outline_weights: Floats
    # The uniform sample.
    points: Floats
    weights: Floats

    def scaling(self, normalize: str) -> Scaling | None:
        """Returns the scaling of all rows, or None if `normalize` is "none"."""
        return Scaling.fit(DensePoints(self.outline, self.outline_weights, Control()), normalize)


class _ShardStatistics(NamedTuple):
    input_rows: int
    rows: int
    remarks: Any
    weight: float
    outline: Floats  # (2, columns), or no rows if none counts
    sample: WeightedSample


def statistics_of(
    shards: Shards, normalize: str, share: float, control: Control
) -> InputStatistics:
    """Makes the first pass over the shards. About `share` of the rows go into the sample."""
    found = list(shards.map(partial(_statistics, normalize=normalize, share=share), control))
    if not any(each.rows for each in found):
        raise Invalid(
            "Every row has an empty cell. Choose other columns, or set missing to 'mean'.",
            "/missing",
        )
    weights = np.array([each.weight for each in found])
    check_weights(np.minimum(weights, 1), CellNames())  # Only their total can be at fault.
    sample = joined([each.sample for each in found])
    return InputStatistics(
        np.array([each.input_rows for each in found], np.int64),
        sum(each.rows for each in found),
        [each.remarks for each in found],
        np.concatenate([each.outline for each in found]),
        np.repeat(weights[weights > 0] / 2, 2),
        sample.points,
        sample.weights,
    )


def _statistics(held: HeldShard, normalize: str, share: float) -> _ShardStatistics:
    """Checks one shard's cells and weights, and returns its part of the statistics."""
    rows, points = held.rows, held.counted
    if len(rows.points):
        check_cells(held.everything, rows.cell_names)
    if rows.weights is not None and rows.weights.any():
        check_weights(rows.weights, rows.cell_names)
    outline, chances = np.empty((0, points.columns)), np.full(points.rows, share)
    if points.rows:
        outline = np.array([points.low, points.high])
        if normalize == "z-score" and (own := Scaling.fit(points, normalize)):
            outline = np.array([own.offset - own.spread, own.offset + own.spread])
        # However few of its rows count, a shard has one in the sample.
        chances = np.maximum(chances, 1 / points.rows)
    weight = float(points.weights.sum())
    sample = draw(held, chances, "uniform")
    return _ShardStatistics(
        rows.input_rows, len(rows.points), rows.remarks, weight, outline, sample
    )
