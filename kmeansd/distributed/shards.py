"""Runs passes over shards as Dask tasks.

Dask's overhead for a task is more than the work on one cached shard. So each thread gets a single
task for all its shards, and another only if that one stops before the last of them. If a worker
dies, the rest of the pass is divided afresh among the workers that remain.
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

# A task takes no new shard after this long. Dask cannot stop a task, so this is about how long a
# cancel takes to free a thread.
TASK_SECONDS = 1.0
# The limit on the size of the answers, which the tasks of all threads share.
ANSWER_BYTES = 64 << 20
# The most shards sent with one task, since Dask holds all of a task's chunks in memory at once.
SHARDS_SENT_A_TASK = 10
# A pass resumes at one shard only this often, since that shard may be what kills the workers.
ATTEMPTS_A_SHARD = 3


class _Batch(NamedTuple):
    """The numbers of the shards that one thread of a Dask worker is to work on."""

    home: str  # its worker's address
    numbers: list[int]


class DaskShards:
    """A job's shards, worked on by a Dask cluster.

    A shard goes to the same worker in every pass, and the worker caches as many of its shards as it
    has room for. A shard that is a future goes to the worker that already holds it.
    """

    def __init__(self, connection: Connection, shards: Sequence[Shard | Future]) -> None:
        self._connection, self._shards = connection, shards
        self._workers: dict[str, int] = {}
        self._caches: dict[str, Future] = {}
        self._batches: list[_Batch] = []
        self._kept: set[int] = set()  # the numbers of the shards that their workers have cached
        # Finished tasks, which are held until the next pass's have been sent. Freeing them sends a
        # message, and Dask would delay the new tasks if they closely followed it.
        self._spent: list[Future] = []

    def map(self, function: Callable[[HeldShard], Result], control: Control) -> Iterator[Result]:
        """Makes one pass: applies `function` to every shard, and yields the answers in order.

        If a worker is lost, the pass resumes at the first shard that has not been answered. It
        raises WorkerLost once ATTEMPTS_A_SHARD tries from the same shard have got no further.
        """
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
                # The retry is ours, since Dask gives a lost worker's tasks only to the workers that
                # are running at that moment, and never to one that joins later.
                if attempts[done] >= ATTEMPTS_A_SHARD:
                    raise

    def release(self) -> None:
        """Frees the shards and caches on the cluster, for when the client stays open afterwards."""
        futures = [each for each in self._shards if isinstance(each, Future)]
        with suppress(OSError, RuntimeError):  # The scheduler is lost, or the client closed.
            self._connection.client.cancel([*futures, *self._caches.values()])

    def _answers(self, function: bytes, first: int, control: Control) -> Iterator[bytes]:
        """Yields the pickled answers of the shards from number `first` on, in order.

        The shards are dealt out first if the workers have changed. Raises WorkerLost if one leaves.
        """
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
        """Divides the shards among the workers' threads, and gives each worker an empty cache.

        The old caches are dropped, since their shards may now belong to other workers. The threads
        take shards in turn, so that the answers come in about the order in which they are needed.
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
        """Submits a task for each batch, and returns both, keyed by the batch's first shard."""
        limits, calls = (TASK_SECONDS, ANSWER_BYTES // len(self._batches)), []
        for home, numbers in batches:
            request = pickle.dumps(Request(function, numbers, *limits))
            calls.append((home, self._caches[home], request, self._to_send(numbers)))
        tasks = zip(batches, self._connection.submit(answer, calls), strict=True)
        return {batch.numbers[0]: (batch, task) for batch, task in tasks}

    def _to_send(self, numbers: list[int]) -> object:
        """Returns the shards to send with a task: the first few that its worker has not cached.

        They are keyed by number, and pickled unless they are futures, which Dask must see to
        resolve.
        """
        missing = islice((n for n in numbers if n not in self._kept), SHARDS_SENT_A_TASK)
        shards = {number: self._shards[number] for number in missing}
        return shards if isinstance(self._shards[0], Future) else pickle.dumps(shards)
