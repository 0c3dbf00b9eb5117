"""The clustered rows, which a result needs again for its profile and its plots."""

import zlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from kmeansd import engine
from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import arrays_of, is_sparse
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.fitting.job import InputRows, Origin

if TYPE_CHECKING:
    from kmeansd.fitting import Fit

# A result keeps rows alive up to this size. Of larger ones it keeps a sample.
MOST_BYTES = 32 << 20
SAMPLE_BYTES, SAMPLE_ROWS = 8 << 20, 20_000
_FINGERPRINT_ROWS, _FINGERPRINT_CELLS = 64, 4096


class RowFacts(NamedTuple):
    """One of each for every row that is kept."""

    numbers: Ints  # their places in the input
    labels: Ints
    distances: Floats
    weights: Floats | None  # in a sample, those of the rows that each stands for


class ClusteredRows:
    """All of them, or those at the positions in `sample`. No pickle carries them."""

    def __init__(self, points: Floats, sample: Ints | None = None) -> None:
        self.points, self.sample = points, sample
        self.fingerprint = fingerprint(points)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    @classmethod
    def to_keep(cls, points: Floats, labels: Ints, sizes: Ints) -> "ClusteredRows":
        size = sum(part.nbytes for part in _parts(points))
        if size <= MOST_BYTES:
            return cls(points)
        count = min(SAMPLE_ROWS, max(1, len(labels) * SAMPLE_BYTES // size))
        sample = np.random.default_rng(0).choice(len(labels), count, replace=False, shuffle=False)
        missed = (sizes > 0) & (np.bincount(labels[sample], minlength=len(sizes)) == 0)
        if missed.any():
            members = np.flatnonzero(missed[labels])
            sample = np.append(sample, members[np.unique(labels[members], return_index=True)[1]])
        sample.sort()
        return cls(points[sample], sample)

    @classmethod
    def found_in(cls, rows: InputRows, labels: Ints, origin: Origin) -> "ClusteredRows":
        count = rows.points.shape[0] if rows.kept is None else rows.count
        if count == len(labels):
            clustered = (labels if rows.kept is None else labels[rows.kept]) >= 0
            points = rows.points if clustered.all() else rows.points[clustered]
            whole = points.shape[0] == np.count_nonzero(labels >= 0)
            if whole and fingerprint(points) == origin["fingerprint"]:
                return cls(points)
        raise Invalid("These are not the rows that were clustered, in their order.", "/data")

    def check_unchanged(self) -> None:
        if fingerprint(self.points) != self.fingerprint:
            raise Invalid("The rows have been changed since the fit. Give the originals, as data=.")

    def facts(self, fit: "Fit") -> RowFacts:
        numbers, weights = np.flatnonzero(fit.labels >= 0), fit._weights
        if self.sample is not None:
            numbers = numbers[self.sample]
            labels = fit.labels[numbers]
            stands_for = fit.sizes[labels] / np.bincount(labels)[labels]
            weights = stands_for if weights is None else stands_for * weights[self.sample]
        return RowFacts(numbers, fit.labels[numbers], fit.distances[numbers], weights)

    def profile(self, fit: "Fit") -> dict[str, Any]:
        facts = self.facts(fit)
        points = engine.Data(self.points, facts.weights).point_set(engine.Control())
        clustering = points, facts.labels, facts.distances, fit.sizes.tolist()
        rows: dict[str, Any] = {"row_numbers": facts.numbers, "ids": fit.ids}
        rows["outliers"] = fit.outliers or ()
        if attributes := fit._model.attributes:
            return engine.profile_with_attributes(
                *clustering, attributes, fit.centers.tolist(), **rows
            )
        return engine.profile_clusters(*clustering, column_names(fit), **rows)


def column_names(fit: "Fit") -> list[str]:
    return fit.columns or [f"x{number}" for number in range(1, fit.centers.shape[1] + 1)]


def fingerprint(points: Floats) -> int:
    """Of the shape and a sample: enough to tell other data, or data that was scaled in place."""
    checksum = zlib.crc32(repr(points.shape).encode())
    for part in _parts(points):
        step = max(1, len(part) // _FINGERPRINT_ROWS, part.size // _FINGERPRINT_CELLS)
        checksum = zlib.crc32(part[::step].astype(np.float64).tobytes(), checksum)
    return checksum


def _parts(points: Floats) -> tuple[np.ndarray, ...]:
    return arrays_of(points) if is_sparse(points) else (points,)
