"""Reads a source's .npy files, in pieces of consecutive rows."""

import math
from collections.abc import Collection
from typing import BinaryIO

import numpy as np

from kmeansd.sources.formats import SHARD_CELLS, Format, Piece, Read, evenly, rows_in
from kmeansd.tables import apply_empty_values
from kmeansd.tables.formats.npy import Header, checked_header, table_from_array


class Npy(Format):
    def pieces(self, file: BinaryIO, size: int) -> list[Piece]:
        header = self._header(file)
        return evenly(0, header.shape[0], rows_in(SHARD_CELLS, header.columns))

    def head(self, file: BinaryIO, cells: int) -> Piece:
        """Returns the piece at the start of the file that holds about `cells` cells at most."""
        header = self._header(file)
        return Piece(0, min(header.shape[0], rows_in(cells, header.columns)))

    def read(self, file: BinaryIO, piece: Piece, wanted: Collection[str] | None) -> Read:
        shape, dtype, by_column = self._header(file)
        rows, width, data = piece.stop - piece.start, math.prod(shape[1:]), file.tell()
        # The piece is one range of bytes or, if the file is in column order, one for each column.
        runs = np.empty((width, rows) if by_column else (1, rows * width), dtype)
        for number, run in enumerate(runs):
            first = number * shape[0] + piece.start if by_column else piece.start * width
            file.seek(data + first * dtype.itemsize)
            file.readinto(run.view(np.uint8))  # type: ignore[attr-defined]
        table = table_from_array(runs.T if by_column else runs.reshape(rows, width), self.limits)
        apply_empty_values(table, self.options.empty_values)
        return Read(table, [column.name for column in table.columns])

    def _header(self, file: BinaryIO) -> Header:
        header = checked_header(file)
        self.limits.check_shape(0, header.columns)
        return header
