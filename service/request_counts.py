"""Keeps counts of requests in memory that the API's processes share.

prometheus_client would share them through mapped files, where a full disk means SIGBUS.
"""

import ctypes
import mmap
import threading
from bisect import bisect_left
from collections.abc import Iterator
from itertools import takewhile

BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)
# The size of a table: several times the number of combinations of method, route and status.
MOST_SERIES = 4096


class Series(ctypes.Structure):
    """The requests of one method, route and status: a count per bucket, and their total time."""

    _fields_ = (
        ("labels", ctypes.c_char * 128),  # "METHOD route status"
        ("counts", ctypes.c_uint64 * (len(BUCKETS) + 1)),  # The last is for all slower ones.
        ("seconds", ctypes.c_double),
    )


class RequestCounts:
    """Tables of Series in shared memory. It must be created before the processes fork.

    Each process writes to a table of its own, and reads them all.
    """

    def __init__(self, tables: int = 1) -> None:
        layout = Series * MOST_SERIES * tables
        self._tables = layout.from_buffer(mmap.mmap(-1, ctypes.sizeof(layout)))
        self._lock = threading.Lock()
        self.write_to(0)

    def write_to(self, table: int) -> None:
        """Chooses the table that this process writes to, and keeps any counts already in it."""
        self._own = self._tables[table]
        self._by_labels = {series.labels: series for series in _in_use(self._own)}

    def add(self, method: str, route: str, status: int, seconds: float) -> None:
        labels = f"{method} {route} {status}".encode()
        with self._lock:
            if labels not in self._by_labels:
                self._by_labels[labels] = self._own[len(self._by_labels)]
                self._by_labels[labels].labels = labels
            series = self._by_labels[labels]
            series.seconds += seconds
            series.counts[bisect_left(BUCKETS, seconds)] += 1

    def __iter__(self) -> Iterator[Series]:
        """Yields the series of every table, so the same labels may come once for each table."""
        for table in self._tables:
            yield from _in_use(table)


def _in_use(table: ctypes.Array[Series]) -> Iterator[Series]:
    """Returns the series of a table that have a count, which are all at its start."""
    # A count is written last, so a reader never sees half of a series' labels.
    return takewhile(lambda series: any(series.counts), table)
