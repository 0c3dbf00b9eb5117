"""Defines the clustering that a job follows, and translates between its columns and the job's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmeansd.base.notations import Notation, notation_from_record, notation_to_record
from kmeansd.base.sparse import checked_rows, is_sparse
from kmeansd.engine.codebook import Codebook
from kmeansd.engine.points.data import Data
from kmeansd.engine.runtime.arrays import Floats, Ints

# In `positions`, a sparse column that the new rows never mention. In `center_columns`, a value of a
# category that the earlier rows did not have.
ABSENT = -1
# In `center_columns`, a column that was not clustered before.
ADDED = -2


@dataclass(frozen=True, eq=False)
class Earlier:
    """The clustering that a job follows. "Now" is the job's own rows and columns."""

    codebook: Codebook
    centers: Floats  # (earlier k, earlier columns), as its result gave them
    sizes: Ints  # (earlier k,)
    cluster_sse: Floats  # (earlier k,)
    # The objective that it ended at, or None if the job would not have ended there on those rows.
    objective: float | None
    converged: bool
    cluster_names: list[str | None]
    columns: list[str]  # of `centers`
    notations: Mapping[str, Notation]
    fill: list[float] | None  # what it gives an empty cell of each column
    positions: Ints  # for each column of an earlier row, its position in a row now
    codes: list[list[int]]  # for each of its categories, the earlier code of each code now
    center_columns: Ints  # for each column of a center now, its position in an earlier center

    @property
    def k(self) -> int:
        return len(self.centers)

    def rows_as_before(self, data: Data) -> Floats:
        """Returns the job's rows with the earlier columns, codes and values for empty cells."""
        points, filled = data.points, data.filled if self.fill else None
        if filled is None and not self.codes and self._same_columns(points.shape[1]):
            return points
        if is_sparse(points):
            return _sparse_columns(points, self.positions)
        rows = points[:, self.positions]
        for column, codes in enumerate(self.codes, len(self.positions) - len(self.codes)):
            rows[:, column] = np.take(codes, rows[:, column].astype(np.intp))
        if filled is not None:
            empty = np.unpackbits(filled, axis=1, count=points.shape[1])[:, self.positions]
            np.copyto(rows, np.asarray(self.fill, rows.dtype), where=empty.astype(bool))
        return np.ascontiguousarray(rows)

    def centers_now(self, mean: Floats | None = None) -> Floats:
        """Returns the earlier centers in the job's columns. Any added ones are those of `mean`."""
        known = self.center_columns >= 0
        sources = self.center_columns[known]
        centers = np.zeros((self.k, len(known)))
        # Values that were pooled before share the pool's part of a center.
        centers[:, known] = self.centers[:, sources] / np.bincount(sources)[sources]
        return centers if mean is None else np.where(self.center_columns == ADDED, mean, centers)

    def centers_as_before(self, centers: Floats) -> Floats:
        """Returns the job's centers, which are in the data's units, in the earlier columns."""
        known = self.center_columns >= 0
        before = np.zeros((len(centers), self.centers.shape[1]))
        np.add.at(before.T, self.center_columns[known], centers[:, known].T)
        return before

    def _same_columns(self, width: int) -> bool:
        return np.array_equal(self.positions, np.arange(width))

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: np.ascontiguousarray(getattr(self, name)) for name in _ARRAYS}
        notations = {name: notation_to_record(own) for name, own in self.notations.items()}
        return {**vars(self), **arrays, "codebook": self.codebook.to_dict(), "notations": notations}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "Earlier":
        values: dict[str, Any] = {
            **record,
            **{name: np.array(record[name], dtype) for name, dtype in _ARRAYS.items()},
            "codebook": Codebook.from_dict(record["codebook"]),
            "notations": {n: notation_from_record(own) for n, own in record["notations"].items()},
        }
        return cls(**values)


_ARRAYS = {
    **dict.fromkeys(["centers", "cluster_sse"], "float64"),
    **dict.fromkeys(["sizes", "positions", "center_columns"], "int64"),
}


def _sparse_columns(points: Any, positions: Ints) -> Any:
    """Returns these columns of sparse rows, with zeros for any that is `ABSENT`."""
    from scipy.sparse import csr_array

    held = np.flatnonzero(positions != ABSENT)
    ones, shape = np.ones(len(held), points.dtype), (points.shape[1], len(positions))
    return checked_rows(points @ csr_array((ones, (positions[held], held)), shape))
