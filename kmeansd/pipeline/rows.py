"""Defines a table's rows as they are once they have been turned into numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from kmeansd.base.notices import Notice
from kmeansd.base.origins import Origins
from kmeansd.base.sparse import is_sparse
from kmeansd.engine import CellNames, Data
from kmeansd.engine.runtime.arrays import Floats, Ints


@dataclass
class Rows:
    """The rows to cluster or to label, with any weights, classes, loads and ids.

    Some of the input's rows may have been dropped. `kept` then says which remain.
    """

    points: Floats  # (kept rows, columns), dense or sparse
    input_rows: int
    columns: Sequence[str] | None = None  # None for a bare array
    kept: Ints | None = None  # their row numbers in the input; None if none was dropped
    weights: Floats | None = None  # (kept rows,)
    classes: Ints | None = None  # (kept rows,)
    loads: Floats | None = None  # (kept rows,)
    ids: list[str] | None = None  # (input rows,)
    warnings: list[Notice] = field(default_factory=list)
    origins: Origins | None = None  # of the input's rows
    # For dense rows, a bit for each cell that was empty and was filled, packed along the rows.
    filled: np.ndarray | None = None  # (kept rows, columns / 8)
    texts: list[str] | None = None  # (kept rows,), with `text_columns`

    @property
    def data(self) -> Data:
        """The numbers, as the engine takes them."""
        return Data(self.points, self.weights, self.classes, self.loads, self.filled)

    @property
    def cell_names(self) -> CellNames:
        """The row numbers and column names by which an error refers to these cells."""
        return CellNames(self.kept, self.columns)

    def arrays(self) -> dict[str, np.ndarray]:
        """Returns every field that holds an array, by name. A job stores them under these names."""
        return {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray) or is_sparse(value)
        }


def for_every_row(
    values: np.ndarray, kept: Ints | None, input_rows: int, if_dropped: object
) -> np.ndarray:
    """Returns a value for every row of the input, given the `values` of the `kept` rows.

    Each of the other rows gets `if_dropped`.
    """
    if kept is None:
        return values
    every = np.full((input_rows, *values.shape[1:]), if_dropped, values.dtype)
    every[kept] = values
    return every
