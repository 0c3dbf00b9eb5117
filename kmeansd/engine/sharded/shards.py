"""A shard, what a process keeps of it between passes, and a pass over all shards."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from kmeansd.engine.assignment.nearest import nearest
from kmeansd.engine.encoder import Encoder
from kmeansd.engine.points.data import NEGLIGIBLE_WEIGHT, SMALLEST_TOTAL_WEIGHT, CellNames
from kmeansd.engine.points.dense import DensePoints
from kmeansd.engine.runtime.arrays import Floats, Ints
from kmeansd.engine.runtime.control import Control
from kmeansd.engine.runtime.threads import Result
from kmeansd.engine.sharded.state import ShardState

# What a thread needs to read one shard and work on it.
WORKING_BYTES = 256 << 20
SHARDS_A_THREAD = 4  # the shards whose answers are held at once, for each thread


class ShardRows(NamedTuple):
    """The rows that a shard reads, less any that were dropped for an empty cell."""

    points: Floats  # (kept rows, columns)
    weights: Floats | None  # (kept rows,)
    input_rows: int
    cell_names: CellNames  # its row numbers count from the shard's first row
    remarks: Any = None  # what the reader noted, as JSON. The first pass hands it on.


class Shard(Protocol):
    """A range of rows that any process can read, as often as it likes, and find the same."""

    def read(self) -> ShardRows: ...

    def ids(self) -> bytes | None:
        """Returns the names of its input rows, if they have any. The engine only passes them on."""

    def naming_faults(self) -> AbstractContextManager[None]:
        """Returns a context that rewords an error about a row, so that the caller can find that
        row.
        """


class HeldShard:
    """A shard in this process, with what has been read of it and computed from it.

    All of that is a cache, which may be dropped between any two passes.
    """

    def __init__(self, number: int, shard: Shard, control: Control) -> None:
        self.number, self.shard, self.control = number, shard, control
        self.state: ShardState | None = None
        self._encoded: dict[bool, DensePoints] = {}
        self._nearest: dict[tuple[bool, bytes], tuple[Ints, Floats]] = {}

    @cached_property
    def rows(self) -> ShardRows:
        return self.shard.read()

    @cached_property
    def counted_rows(self) -> Ints | None:
        """The numbers of the rows that weigh something, or None if all do. The rest are only
        labelled.
        """
        if self.rows.weights is None:
            return None
        counts = self.rows.weights >= NEGLIGIBLE_WEIGHT * SMALLEST_TOTAL_WEIGHT
        return None if counts.all() else np.flatnonzero(counts)

    @cached_property
    def everything(self) -> DensePoints:
        """All the shard's rows, as they were read."""
        return DensePoints(self.rows.points, self.rows.weights, self.control)

    @cached_property
    def counted(self) -> DensePoints:
        """The rows that weigh something, as they were read."""
        rows = self.counted_rows
        return self.everything if rows is None else self.everything.subset(rows)

    @property
    def counted_cell_names(self) -> CellNames:
        rows = self.counted_rows
        return self.rows.cell_names if rows is None else self.rows.cell_names.of(rows)

    def encoded(self, encoder: Encoder) -> DensePoints:
        """Returns the counted rows, encoded.

        They are cached by `unit_length`, which is all that a job's encoders differ in.
        """
        if encoder.unit_length not in self._encoded:
            points = encoder.encode(self.counted, self.counted_cell_names)
            assert isinstance(points, DensePoints)
            self._encoded = {encoder.unit_length: points}
        return self._encoded[encoder.unit_length]

    def nearest(self, encoder: Encoder, centers: Floats) -> tuple[Ints, Floats]:
        """Returns the counted rows' labels and squared distances at these centers.

        The last answer is kept, since two passes in a row ask for the same one.
        """
        if (key := (encoder.unit_length, centers.tobytes())) not in self._nearest:
            self._nearest = {key: self._find_nearest(self.encoded(encoder), centers)}
        return self._nearest[key]

    def _find_nearest(self, points: DensePoints, centers: Floats) -> tuple[Ints, Floats]:
        state = self.state
        if not points.rows:
            return np.empty(0, np.int32), np.empty(0)
        if state and state.points is points and np.array_equal(state.centers, centers):
            labels = state.labels()
            return labels, points.squared_distances(centers, labels)
        return nearest(points, centers)

    @property
    def bytes(self) -> int:
        """The memory that it takes once Lloyd's passes have begun, or 0 if it has not been read."""
        if "rows" not in vars(self):
            return 0
        points = self.rows.points
        copies = {id(each) for each in (self.everything, self.counted, *self._encoded.values())}
        return len(copies) * points.nbytes + 4 * points.size + 80 * len(points)


class ShardCache:
    """Keeps shards in memory between passes, for as many bytes as `room` says are left.

    The first to come stay. Passes go round in order, so a shard that was dropped for a newcomer
    would be needed sooner than the newcomer.
    """

    def __init__(self, room: Callable[["ShardCache"], int], control: Control) -> None:
        self._room, self._control = room, control.share(1)
        self._held: dict[int, HeldShard] = {}
        self._lock = threading.Lock()
        self.bytes = 0

    def kept(self) -> dict[int, Shard]:
        """Returns the shards that it holds, by number."""
        with self._lock:
            return {number: held.shard for number, held in self._held.items()}

    def apply(self, function: Callable[[HeldShard], Result], number: int, shard: Shard) -> Result:
        """Returns the function's answer for one shard, and keeps the shard if there is room."""
        with self._lock:  # Taken out while in use, so that no two threads work on one state.
            held = self._held.pop(number, None) or HeldShard(number, shard, self._control)
            reserved = held.bytes
        with shard.naming_faults():
            result = function(held)
        with self._lock:
            self.bytes -= reserved
            if number not in self._held and 0 < held.bytes <= self._room(self):
                self._held[number] = held
                self.bytes += held.bytes
        return result


class Shards(Protocol):
    """All of a job's shards, wherever they are worked on."""

    def map(self, function: Callable[[HeldShard], Result], control: Control) -> Iterator[Result]:
        """Makes one pass, and yields the function's answer for each shard, in shard order.

        It reports progress, and can be stopped. `function` must be picklable, and must give the
        same answer if it is called again.
        """


class LocalShards:
    """Shards that this process's threads take in turn. Those that do not fit are read each pass."""

    def __init__(self, shards: Sequence[Shard], memory_bytes: int, control: Control) -> None:
        self._shards = shards
        self._threads = max(1, min(control.threads, memory_bytes // WORKING_BYTES))
        spare = memory_bytes - self._threads * WORKING_BYTES
        self._cache = ShardCache(lambda cache: spare - cache.bytes, control)

    def map(self, function: Callable[[HeldShard], Result], control: Control) -> Iterator[Result]:
        count, window = len(self._shards), self._threads * SHARDS_A_THREAD
        for start in range(0, count, window):
            numbers = range(start, min(start + window, count))
            yield from control.share(self._threads).map(
                lambda number: self._cache.apply(function, number, self._shards[number]), numbers
            )
            control.advance(numbers.stop / count)
