"""Sums up how rows are distributed over each column's values, in a few numbers for a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmeansd.base.attributes import Attributes
from kmeansd.engine.details import records
from kmeansd.engine.details.batches import sample_of
from kmeansd.engine.points.point_set import PointSet
from kmeansd.engine.points.sparse import SparsePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.scaling import Scaling

MOST_WATCHED_COLUMNS = 1000
DECILES = np.arange(1, 10) / 10
PARTS = 10_000  # Shares are kept as whole parts of this, which take little room in a record.


@dataclass(frozen=True, eq=False)
class Distributions:
    """The distribution of each column of some rows, in the data's units.

    Its fields are stored under these names.
    """

    rows: float  # how many independent rows the shares come from
    watched: Ints  # the positions of the columns of numbers that are summed up
    means: Floats  # (watched,)
    deviations: Floats  # (watched,)
    deciles: Floats  # (9, watched): those of the fitted rows
    below: Floats  # (18, watched): how many of every PARTS rows are under each of their `_marks`
    # For each category, the share of each value, and then that of the unseen ones.
    categories: list[Floats]

    @classmethod
    def of(
        cls, points: PointSet, attributes: Attributes | None, like: "Distributions | None" = None
    ) -> "Distributions":
        """Sums up the rows. Given `like`, it takes that one's columns and deciles, to compare."""
        positions, worth = sample_of(points)
        sample = points.with_rows(positions, None)
        watched = like.watched if like else _columns_to_watch(sample, attributes)
        moments = Scaling.fit(points, "z-score")
        assert moments
        means, deviations = moments.offset[watched], moments.spread[watched]
        cells = _cells(sample, watched)
        deciles = like.deciles if like else np.quantile(cells, DECILES, axis=1)
        marks = _marks(deciles, like.deviations if like else deviations)
        counts = np.array([np.count_nonzero(cells < mark[:, None], axis=1) for mark in marks])
        below = np.rint(counts * PARTS / sample.rows)
        categories = _category_shares(sample, attributes) if attributes else []
        return cls(worth, watched, means, deviations, deciles, below, categories)

    def to_dict(self) -> dict[str, Any]:
        fields = {**vars(self), "below": self.below.astype(int)}
        lists = {name: v.tolist() for name, v in fields.items() if isinstance(v, np.ndarray)}
        return {**fields, **lists, "categories": [own.tolist() for own in self.categories]}

    @classmethod
    def from_dict(
        cls, record: Mapping[str, Any], columns: int, attributes: Attributes | None
    ) -> "Distributions":
        """Reads a record. Raises ValueError if it is not that of rows with these columns."""
        numbers = attributes.first_category if attributes else columns
        watched = records.positions("watched", record["watched"], numbers)
        if len(watched) > MOST_WATCHED_COLUMNS:
            raise ValueError(f"The baseline may watch at most {MOST_WATCHED_COLUMNS:,} columns.")
        values = attributes.categories.values() if attributes else ()
        if len(record["categories"]) != len(values):
            raise ValueError(f"The baseline's `categories` must have {len(values)} lists.")
        return cls(
            records.number("rows", record["rows"], 1),
            watched,
            records.numbers("means", record["means"], watched.shape),
            records.numbers("deviations", record["deviations"], watched.shape, 0),
            records.numbers("deciles", record["deciles"], (len(DECILES), len(watched))),
            records.numbers("below", record["below"], (2 * len(DECILES), len(watched)), 0, PARTS),
            [
                records.numbers("categories", shares, (len(own) + 1,), 0, 1)
                for shares, own in zip(record["categories"], values, strict=True)
            ],
        )


def _columns_to_watch(sample: PointSet, attributes: Attributes | None) -> Ints:
    """Returns the columns of numbers or, if they are too many, those that are least often 0."""
    count = attributes.first_category if attributes else sample.columns
    if count <= MOST_WATCHED_COLUMNS:
        return np.arange(count)
    fullest = np.argsort(-sample.column_weights()[:count], kind="stable")
    return np.sort(fullest[:MOST_WATCHED_COLUMNS])


def _cells(sample: PointSet, columns: Ints) -> Floats:
    """Returns a dense copy of these columns, as (columns, rows)."""
    if isinstance(sample, SparsePoints):
        return sample.matrix[:, columns].T.astype(np.float64).toarray(order="C")
    cells = np.empty((len(columns), sample.rows))
    for span, block in sample.blocks():
        cells[:, span] = block[:, columns].T
    return cells


def _marks(deciles: Floats, deviations: Floats) -> Floats:
    """Returns each decile less a hair, and then each plus a hair.

    So a value that many rows share lies between two marks, however it was rounded, and a move
    either way shows.
    """
    # A hair is more than float32's rounding, unless that would be much for the column's spread.
    hairs = np.minimum(1e-6 * np.abs(deciles), np.where(deviations > 0, deviations / 100, np.inf))
    return np.vstack([deciles - hairs, np.nextafter(deciles + hairs, np.inf)])


def _category_shares(sample: PointSet, attributes: Attributes) -> list[Floats]:
    """Returns, for each category, the share of each value and then that of the unseen ones."""
    codes = attributes.codes(sample.take(slice(None))).T
    counts = [len(values) + 1 for values in attributes.categories.values()]
    return [
        # The code of an unseen value is -1, which wraps around to the end.
        np.bincount(own % count, minlength=count) / sample.rows
        for own, count in zip(codes, counts, strict=True)
    ]
