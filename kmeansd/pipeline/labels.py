"""Defines what a fit or a prediction says of each row, as named columns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from kmeansd.base.origins import NO_LINE, Origins
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.pipeline.rows import for_every_row

DROPPED = -1
# The types of column whose arrays hold Python's objects: a bool, a str or a list of str, or None.
FLAG, TEXT, TEXTS = "flag", "text", "texts"


class LabelColumn(NamedTuple):
    """How one column of `Labels` is named and written."""

    heading: str  # in CSV and Parquet
    key: str  # in JSON, and in the store
    dtype: str  # a NumPy type of numbers, or else FLAG, TEXT or TEXTS
    if_dropped: Any  # what a dropped row holds, which is written as null
    is_detail: bool = False  # whether JSON has it under `details`


def written_as(*facts: Any) -> Any:
    """Declares a field of `Labels` to be a column. It takes the arguments of `LabelColumn`."""
    return field(default=None, metadata={"column": LabelColumn(*facts)})


def detail(name: str, dtype: str, if_dropped: Any = None) -> Any:
    """Declares a field of `Labels` to be a column that only `details=true` asks for."""
    return written_as(name, name, dtype, if_dropped, True)


@dataclass(frozen=True, eq=False)
class Labels:
    """Each row's cluster, its distance to that cluster's center, and its id if it has one.

    A field that is declared with `written_as` is a column. JSON, CSV and Parquet get every column
    that has values, so one that is worked out only on request is None elsewhere.
    """

    clusters: Ints = written_as("cluster", "labels", "<i4", DROPPED)
    distances: Floats = written_as("distance", "distances", "<f8", np.nan)
    ids: Sequence[str] | None = None
    row_numbers: Ints = detail("row", "<i8", DROPPED)
    lines: Ints = detail("line", "<i8", DROPPED)
    files: np.ndarray = detail("file", TEXT)
    names: np.ndarray = detail("name", TEXT)
    seconds: Ints = detail("second", "<i4", DROPPED)
    second_distances: Floats = detail("second_distance", "<f8", np.nan)
    scores: Floats = detail("score", "<f8", np.nan)
    unusual: np.ndarray = detail("unusual", FLAG)
    reasons: np.ndarray = detail("reasons", TEXTS)
    outliers: np.ndarray = detail("outlier", FLAG)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Labels":
        """Builds labels from stored arrays, each of which is named by its column's `key`."""
        columns: dict[str, Any] = {
            name: np.asarray(arrays[column.key], column.dtype)
            for name, column in COLUMNS.items()
            if column.key in arrays
        }
        return cls(**columns)

    @classmethod
    def joined(cls, batches: Sequence["Labels"]) -> "Labels":
        """Returns the rows of all the batches, one after another."""
        if len(batches) == 1:
            return batches[0]
        ids = [each for batch in batches for each in batch.ids or ()]
        columns = {
            name: np.concatenate([vars(each)[name] for each in batches])
            for name in batches[0]._present()
        }
        return cls(**columns, ids=None if batches[0].ids is None else ids)

    def __len__(self) -> int:
        return len(self.clusters)

    def __getitem__(self, rows: slice) -> "Labels":
        return replace(self, **{n: v[rows] for n, v in vars(self).items() if v is not None})

    def columns(self) -> dict[LabelColumn, np.ndarray]:
        """Returns each column's values, in the order in which they are written."""
        return {column: vars(self)[name] for name, column in self._present().items()}

    def details(self) -> dict[str, list[Any]]:
        """Returns the columns of details as they are in JSON: lists, with None for null."""
        return {
            column.key: _with_nulls(column, values)
            for column, values in self.columns().items()
            if column.is_detail
        }

    def in_input(self, kept: Ints | None, input_rows: int, ids: Sequence[str] | None) -> "Labels":
        """Returns a label for every row of the input, given that these are of the `kept` rows only.

        A dropped row gets each column's `if_dropped`. `ids` are those of all the input's rows.
        """
        if kept is None and ids is self.ids:
            return self
        columns = {
            name: for_every_row(vars(self)[name], kept, input_rows, column.if_dropped)
            for name, column in self._present().items()
        }
        return Labels(**columns, ids=ids)

    def numbered(self, first_row: int = 0) -> "Labels":
        """Returns these labels, which must be of every row of the input, with the column `row`."""
        return replace(self, row_numbers=np.arange(first_row, first_row + len(self)))

    def located(self, origins: Origins | None, first_row: int = 0) -> "Labels":
        """Does what `numbered` does, and adds any `line` and `file` that `origins` has."""
        labels, stop = self.numbered(first_row), first_row + len(self)
        if origins and origins.has_lines:
            lines = origins.lines(first_row, stop)
            labels = replace(labels, lines=np.where(lines == NO_LINE, DROPPED, lines))
        if origins and origins.files:
            files = np.array(origins.files, object)[origins.file_positions(first_row, stop)]
            labels = replace(labels, files=files)
        return labels

    def stream(self) -> "LabelStream":
        """Returns these labels as a stream of one batch."""
        return LabelStream(len(self), lambda: [self])

    def _present(self) -> dict[str, LabelColumn]:
        """Returns the columns that have values, by the names of their fields."""
        return {name: column for name, column in COLUMNS.items() if vars(self)[name] is not None}


COLUMNS: dict[str, LabelColumn] = {
    each.name: each.metadata["column"] for each in fields(Labels) if each.metadata
}


def _with_nulls(column: LabelColumn, values: np.ndarray) -> list[Any]:
    if values.dtype == object:  # Rows may share a list, and the caller may change one.
        return [list(each) if isinstance(each, list) else each for each in values]
    is_null = np.isnan(values) if values.dtype.kind == "f" else values == column.if_dropped
    return np.where(is_null, np.array(None), values).tolist()


class LabelStream(NamedTuple):
    """Labels that are read a batch at a time, so that they need not all be in memory at once."""

    rows: int
    batches: Callable[[], Iterable[Labels]]  # each call starts again from the first row

    def whole(self) -> Labels:
        """Reads all the batches, and returns them joined."""
        return Labels.joined(list(self.batches()))
