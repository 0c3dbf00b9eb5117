"""A table's rows once they are numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from kmeansd.base.notices import Notice
from kmeansd.base.sparse import is_sparse
from kmeansd.engine import CellNames, Data
from kmeansd.engine.runtime.arrays import Floats, Ints


@dataclass
class Rows:
    """The rows to cluster or to label, with what each carries. Some may have been dropped."""

    points: Floats  # (kept rows, columns), dense or sparse
    input_rows: int
    columns: Sequence[str] | None = None  # None for a bare array
    kept: Ints | None = None  # their row numbers in the input; None if none was dropped
    weights: Floats | None = None  # (kept rows,)
    classes: Ints | None = None  # (kept rows,)
    ids: list[str] | None = None  # (input rows,)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def data(self) -> Data:
        """The numbers, as the engine takes them."""
        return Data(self.points, self.weights, self.classes)

    @property
    def cell_names(self) -> CellNames:
        """What an error calls these rows and their columns."""
        return CellNames(self.kept, self.columns)

    def arrays(self) -> dict[str, np.ndarray]:
        """Returns every field that holds an array. A job stores them under these names."""
        return {
            name: value
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray) or is_sparse(value)
        }


def for_every_row(
    values: np.ndarray, kept: Ints | None, input_rows: int, if_dropped: float
) -> np.ndarray:
    """Spreads the values of the kept rows over all rows of the input."""
    if kept is None:
        return values
    every = np.full((input_rows, *values.shape[1:]), if_dropped, values.dtype)
    every[kept] = values
    return every
