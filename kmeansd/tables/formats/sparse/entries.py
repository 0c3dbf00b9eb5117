"""Collects a sparse file's cells, within the limits, into compressed rows."""

from typing import Any

import numpy as np

from kmeansd.base.sparse import checked_rows
from kmeansd.tables.options import TableLimits


class Entries:
    """The cells of a sparse matrix, gathered a batch at a time."""

    def __init__(self, limits: TableLimits) -> None:
        self.count = 0
        self._limits = limits
        self._pieces: list[list[Any]] = [[np.empty(0, kind)] for kind in ("i4", "i4", "f8")]

    def add(self, rows: Any, columns: Any, values: Any) -> None:
        """Adds a batch of cells, given as three sequences of one length, or raises TooLarge."""
        self.count += len(values)
        self._limits.check_sparse(cells=self.count)
        for pieces, piece in zip(self._pieces, (rows, columns, values), strict=True):
            pieces.append(np.asarray(piece, pieces[0].dtype))

    def matrix(self, shape: tuple[int, int], first_column: int = 0) -> Any:
        """Returns the cells as a checked CSR array. It uses them up, so it can be called only once.

        `first_column` is the index that the file gives its first column.
        """
        from scipy.sparse import coo_array

        # One at a time, so that the pieces of only one are held twice.
        rows, columns, values = (np.concatenate(self._pieces.pop(0)) for _ in range(3))
        columns -= first_column
        return checked_rows(coo_array((values, (rows, columns)), shape))
