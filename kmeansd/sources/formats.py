"""The interface of a source's formats: cutting a file into pieces, and reading one as a table."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import BinaryIO, NamedTuple

from kmeansd.tables import ReadOptions, Table, TableLimits

# A shard's size must not depend on the workers: the shards fix the order in which sums are added
# up, and so how they are rounded.
SHARD_CELLS = 1 << 23
SHARD_ROWS = 1 << 20
HEAD_CELLS = 1 << 18


class Piece(NamedTuple):
    """A range within a file, with `stop` excluded. It counts rows or, in a text file, bytes."""

    start: int
    stop: int


class Read(NamedTuple):
    """What was read from one piece."""

    table: Table
    fields: list[str]  # the file's own columns, read or not; a vector counts as one


@dataclass(frozen=True)
class Format(ABC):
    """A reader of one file format, with the options and limits that it reads under."""

    options: ReadOptions
    limits: TableLimits

    @abstractmethod
    def pieces(self, file: BinaryIO, size: int) -> list[Piece]:
        """Cuts a file of `size` bytes into pieces. Returns none if the file has no rows."""

    @abstractmethod
    def read(self, file: BinaryIO, piece: Piece, wanted: Collection[str] | None) -> Read:
        """Reads at least the `wanted` columns of a piece, or all of them if that is None."""

    def rows_before(self, file: BinaryIO, piece: Piece) -> int:
        """Returns how many of the file's rows come before the piece, for row numbers in errors."""
        return piece.start


def rows_in(cells: int, columns: int) -> int:
    """Returns how many rows of that width fit in `cells` cells, from 1 to SHARD_ROWS."""
    return max(1, min(SHARD_ROWS, cells // max(columns, 1)))


def evenly(start: int, stop: int, most: int) -> list[Piece]:
    """Cuts a range into the fewest pieces of nearly equal length that are at most `most` long."""
    count = math.ceil((stop - start) / most)
    edges = [start + (stop - start) * number // max(count, 1) for number in range(count + 1)]
    return [Piece(*pair) for pair in pairwise(edges)]
