"""The code that runs on a Dask worker: its cache of shards, and its share of a pass over them."""

import pickle
import time
import weakref
from itertools import takewhile
from typing import NamedTuple

import dask
from distributed import get_worker

from kmeansd.base.errors import InputError
from kmeansd.base.resources import available_memory
from kmeansd.engine import Control
from kmeansd.engine.sharded import Shard, ShardCache

# The share of a Dask worker's memory limit that the shards of all jobs may take. Dask starts to
# spill at twice that.
CACHE_SHARE = 0.35


class WorkerCache:
    """The shards of one job that one Dask worker keeps in memory.

    It is the result of a task, so Dask frees it with that task. If Dask copies or spills it, the
    copy is empty.
    """

    def __init__(self) -> None:
        self.shards = ShardCache(_room, Control())
        _caches.add(self.shards)

    def __reduce__(self) -> tuple[type, tuple]:
        return WorkerCache, ()


_caches: weakref.WeakSet[ShardCache] = weakref.WeakSet()


def cached_bytes() -> int:
    """Returns the bytes that this process holds in the shard caches of all jobs."""
    return sum(cache.bytes for cache in list(_caches))


def _room(_: ShardCache) -> int:
    """Returns how many more bytes this Dask worker may cache, for all jobs together."""
    limit = get_worker().memory_manager.memory_limit or available_memory()
    return int(dask.config.get("kmeansd.cache-share", CACHE_SHARE) * limit) - cached_bytes()


class Request(NamedTuple):
    """A request to apply one function to the shards with the given numbers, in that order.

    The task stops early once it has run for over `seconds`, or its answers exceed `answer_bytes`.
    """

    function: bytes  # pickled
    numbers: list[int]
    seconds: float
    answer_bytes: int


class Reply(NamedTuple):
    """A Dask worker's reply to a Request."""

    answers: list[bytes]  # pickled, in order; they may stop short of the last shard requested
    kept: set[int]  # the requested shards that the worker has cached, which need not be sent again


def answer(cache: WorkerCache, pickled: bytes, sent: dict[int, Shard] | bytes) -> bytes:
    """Carries out a pickled Request, and returns a pickled Reply, InputError or MemoryError.

    `sent` holds shards that the worker may not have cached. The work stops at the first shard that
    is neither cached nor sent. The request and the reply are bytes, so that Dask need not search
    them, estimate their size or split them into frames.
    """
    request: Request = pickle.loads(pickled)
    function, deadline = pickle.loads(request.function), time.monotonic() + request.seconds
    shards = cache.shards.kept() | (pickle.loads(sent) if isinstance(sent, bytes) else sent)
    answers, room = [], request.answer_bytes
    try:
        for number in takewhile(shards.__contains__, request.numbers):
            answers.append(pickle.dumps(cache.shards.apply(function, number, shards[number]), 5))
            room -= len(answers[-1])
            if room < 0 or time.monotonic() > deadline:
                break
    except (InputError, MemoryError) as error:
        # The error is returned: if it were raised, Dask would keep its traceback, and through that
        # the cache.
        return pickle.dumps(error)
    return pickle.dumps(Reply(answers, cache.shards.kept().keys() & request.numbers))
