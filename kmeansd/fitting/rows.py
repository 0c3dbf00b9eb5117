"""Keeps or recovers the clustered rows, which a `Fit` needs again for its profile and its plots."""

import zlib
from itertools import compress
from typing import Any

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import arrays_of, is_sparse
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.pipeline.finished import LabelledRows
from kmeansd.pipeline.labels import Labels
from kmeansd.pipeline.rows import Rows

# A `Fit` keeps all its rows in memory up to this size. Past it, it keeps a sample.
MOST_BYTES = 32 << 20
KEPT_SAMPLE_BYTES, KEPT_SAMPLE_ROWS = 8 << 20, 20_000
_FINGERPRINT_ROWS, _FINGERPRINT_CELLS = 64, 4096


class ClusteredRows:
    """The rows that a fit clustered, or a sample of them.

    `sample` has the sampled rows' positions among the clustered rows, or is None if all are here.
    The object is pickled as None, so that no pickle carries the rows.
    """

    def __init__(
        self,
        points: Floats,
        sample: Ints | None = None,
        filled: np.ndarray | None = None,
        texts: list[str] | None = None,
    ) -> None:
        self.points, self.sample, self.filled, self.texts = points, sample, filled, texts
        self.fingerprint = fingerprint(points)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    @classmethod
    def to_keep(cls, rows: Rows, labels: Ints, sizes: Ints) -> "ClusteredRows":
        """Returns the rows for a `Fit` to keep: all of them if they take at most `MOST_BYTES`, and
        otherwise a sample that has a row of every non-empty cluster.
        """
        points, filled, texts = rows.points, rows.filled, rows.texts
        size = sum(array.nbytes for array in _stored_arrays(points))
        if size <= MOST_BYTES:
            return cls(points, None, filled, texts)
        count = min(KEPT_SAMPLE_ROWS, max(1, len(labels) * KEPT_SAMPLE_BYTES // size))
        sample = np.random.default_rng(0).choice(len(labels), count, replace=False, shuffle=False)
        missed = (sizes > 0) & (np.bincount(labels[sample], minlength=len(sizes)) == 0)
        if missed.any():
            members = np.flatnonzero(missed[labels])
            sample = np.append(sample, members[np.unique(labels[members], return_index=True)[1]])
        sample.sort()
        texts = texts and [texts[row] for row in sample]
        return cls(points[sample], sample, None if filled is None else filled[sample], texts)

    @classmethod
    def found_in(cls, rows: Rows, labels: Ints, expected: int) -> "ClusteredRows":
        """Picks the clustered rows out of `rows`, which the caller has given again.

        Raises Invalid unless they have the `expected` fingerprint.
        """
        if rows.input_rows == len(labels):
            clustered = (labels if rows.kept is None else labels[rows.kept]) >= 0
            points = rows.points if clustered.all() else rows.points[clustered]
            whole = points.shape[0] == np.count_nonzero(labels >= 0)
            if whole and fingerprint(points) == expected:
                filled = None if rows.filled is None else rows.filled[clustered]
                texts = rows.texts and list(compress(rows.texts, clustered))
                return cls(points, None, filled, texts)
        raise Invalid("These are not the rows that were clustered, in their order.", "/data")

    def check_unchanged(self) -> None:
        """Raises Invalid if the fingerprint has changed. The array may be the caller's own."""
        if fingerprint(self.points) != self.fingerprint:
            raise Invalid("The rows have been changed since the fit. Give the originals, as data=.")

    def labelled(self, labels: Labels, weights: Floats | None, sizes: Ints) -> LabelledRows:
        """Returns these rows with their labels, picked from the `labels` of all input rows.

        `weights` are those of all clustered rows, and `sizes` those of the clusters. A sampled
        row's weight is multiplied by the number of its cluster's rows that it stands for.
        """
        numbers, stands_for = np.flatnonzero(labels.clusters >= 0), None
        if self.sample is not None:
            numbers = numbers[self.sample]
            clusters = labels.clusters[numbers]
            stands_for = sizes[clusters] / np.bincount(clusters)[clusters]
            weights = stands_for if weights is None else stands_for * weights[self.sample]
        clusters, distances = labels.clusters[numbers], labels.distances[numbers]
        return LabelledRows(
            self.points, weights, clusters, distances, numbers, stands_for, self.filled, self.texts
        )


class SampleOfShards(ClusteredRows):
    """The sample that a fit of a Dask array drew, which already has its labels and weights."""

    def __init__(self, rows: LabelledRows) -> None:
        super().__init__(rows.points)
        self._rows = rows

    def labelled(self, labels: Labels, weights: Floats | None, sizes: Ints) -> LabelledRows:
        return self._rows


def fingerprint(points: Floats) -> int:
    """Returns a checksum of the rows' shape and of a sample of their cells.

    That is enough to tell these rows from other data, or from the same data rescaled.
    """
    checksum = zlib.crc32(repr(points.shape).encode())
    for array in _stored_arrays(points):
        step = max(1, len(array) // _FINGERPRINT_ROWS, array.size // _FINGERPRINT_CELLS)
        checksum = zlib.crc32(array[::step].astype(np.float64).tobytes(), checksum)
    return checksum


def _stored_arrays(points: Floats) -> tuple[np.ndarray, ...]:
    """Returns the arrays in which dense or sparse rows are stored."""
    return arrays_of(points) if is_sparse(points) else (points,)
