"""Passes over shards as Dask tasks. If a worker dies, the rest of the pass is dealt afresh.

A task costs Dask more than a kept shard's step takes. So each thread gets one task for all its
shards, and another only for those that the first has left.
"""

import pickle
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import cycle, islice
from typing import NamedTuple

from distributed import Future

from kmeansd.distributed.cluster import Connection
from kmeansd.distributed.errors import WorkerLost
from kmeansd.distributed.tasks import Request, WorkerCache, answer
from kmeansd.engine import Control
from kmeansd.engine.runtime.threads import Result
from kmeansd.engine.sharded import HeldShard, Shard

TASK_SECONDS = 1.0  # Dask cannot stop a task, so a cancel takes this long to free a thread.
ANSWER_BYTES = 64 << 20  # of all threads' tasks together
SHARDS_SENT_A_TASK = 10  # Dask holds all of a task's chunks in memory at once.
ATTEMPTS_A_SHARD = 3  # It may be what ends the workers.


class _Batch(NamedTuple):
    """Shards for one thread."""

    home: str  # its worker's address
    numbers: list[int]


class DaskShards:
    """A shard goes to one worker in every pass, which keeps what it has room for. A shard that is
    a future goes to the worker that holds it.
    """

    def __init__(self, connection: Connection, shards: Sequence[Shard | Future]) -> None:
        self._connection, self._shards = connection, shards
        self._workers: dict[str, int] = {}
        self._caches: dict[str, Future] = {}
        self._batches: list[_Batch] = []
        self._kept: set[int] = set()
        # Freeing them sends a message, which would hold up the next pass's tasks if it went first.
        self._spent: list[Future] = []

    def map(self, function: Callable[[HeldShard], Result], control: Control) -> Iterator[Result]:
        pickled, done, attempts = pickle.dumps(function), 0, Counter[int]()
        while done < len(self._shards):
            attempts[done] += 1
            try:
                for each in self._answers(pickled, done, control):
                    yield pickle.loads(each)
                    done += 1
                    control.check()
                    control.advance(done / len(self._shards))
            except WorkerLost:
                # Dask gives a lost worker's tasks to those that run just then, but to no later one.
                if attempts[done] >= ATTEMPTS_A_SHARD:
                    raise

    def release(self) -> None:
        """Frees all that the cluster holds of them, though the client lives on."""
        futures = [each for each in self._shards if isinstance(each, Future)]
        with suppress(OSError, RuntimeError):  # The scheduler is lost, or the client closed.
            self._connection.client.cancel([*futures, *self._caches.values()])

    def _answers(self, function: bytes, first: int, control: Control) -> Iterator[bytes]:
        """Those of the shards from `first` on, in order."""
        if (workers := self._connection.workers(control)) != self._workers:
            self._deal(workers, control)
        batches = [_Batch(home, [n for n in own if n >= first]) for home, own in self._batches]
        running = self._start(function, [batch for batch in batches if batch.numbers])
        self._spent.clear()
        answers: dict[int, bytes] = {}
        for number in range(first, len(self._shards)):
            while number not in answers:
                (home, numbers), task = running.pop(number)
                reply = pickle.loads(self._connection.result(task, control, home))
                if isinstance(reply, Exception):
                    raise reply
                answers.update(zip(numbers, reply.answers, strict=False))
                self._kept.difference_update(numbers)
                self._kept.update(reply.kept)
                if left := numbers[len(reply.answers) :]:
                    running |= self._start(function, [_Batch(home, left)])
                else:
                    self._spent.append(task)
            yield answers.pop(number)

    def _deal(self, workers: dict[str, int], control: Control) -> None:
        """Afresh, so what the old caches hold is in the wrong place. Threads take shards in turn,
        which is the order that their answers are wanted in.
        """
        self._workers, self._kept = workers, set()
        caches = self._connection.submit(WorkerCache, [(address,) for address in workers])
        self._caches = dict(zip(workers, caches, strict=True))
        futures = {n: each for n, each in enumerate(self._shards) if isinstance(each, Future)}
        holders = self._connection.holders(futures, control)
        turns = cycle(address for address, threads in workers.items() for _ in range(threads))
        own: dict[str, list[int]] = {address: [] for address in workers}
        for number, turn in enumerate(islice(turns, len(self._shards))):
            own[min(workers.keys() & holders.get(number, ()), default=turn)].append(number)
        self._batches = [
            _Batch(home, numbers[thread :: workers[home]])
            for home, numbers in own.items()
            for thread in range(min(workers[home], len(numbers)))
        ]

    def _start(self, function: bytes, batches: list[_Batch]) -> dict[int, tuple[_Batch, Future]]:
        """A task for each, by the number of its first shard."""
        limits, calls = (TASK_SECONDS, ANSWER_BYTES // len(self._batches)), []
        for home, numbers in batches:
            request = pickle.dumps(Request(function, numbers, *limits))
            calls.append((home, self._caches[home], request, self._to_send(numbers)))
        tasks = zip(batches, self._connection.submit(answer, calls), strict=True)
        return {batch.numbers[0]: (batch, task) for batch, task in tasks}

    def _to_send(self, numbers: list[int]) -> object:
        """The first of those that their worker does not keep."""
        missing = islice((n for n in numbers if n not in self._kept), SHARDS_SENT_A_TASK)
        shards = {number: self._shards[number] for number in missing}
        return shards if isinstance(self._shards[0], Future) else pickle.dumps(shards)
