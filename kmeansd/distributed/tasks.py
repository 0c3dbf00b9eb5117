"""What runs on a Dask worker: the shards that it keeps, and its part of a pass."""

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

# Of a Dask worker's memory limit, for all jobs' shards. Dask starts to spill at twice that.
CACHE_SHARE = 0.35


class WorkerCache:
    """A job's shards on one worker. It is a task's result, so Dask frees it with that task. If Dask
    copies or spills it, the copy is empty.
    """

    def __init__(self) -> None:
        self.shards = ShardCache(_room, Control())
        _caches.add(self.shards)

    def __reduce__(self) -> tuple[type, tuple]:
        return WorkerCache, ()


_caches: weakref.WeakSet[ShardCache] = weakref.WeakSet()


def cached_bytes() -> int:
    """What this process keeps of all jobs' shards."""
    return sum(cache.bytes for cache in list(_caches))


def _room(_: ShardCache) -> int:
    limit = get_worker().memory_manager.memory_limit or available_memory()
    return int(dask.config.get("kmeansd.cache-share", CACHE_SHARE) * limit) - cached_bytes()


class Request(NamedTuple):
    """For one function of some shards. The task ends early once it is past either limit."""

    function: bytes  # pickled
    numbers: list[int]
    seconds: float
    answer_bytes: int


class Reply(NamedTuple):
    answers: list[bytes]  # pickled, for the first of the shards that were asked
    kept: set[int]  # those of them all that the worker has, and need not be sent


def answer(cache: WorkerCache, pickled: bytes, sent: dict[int, Shard] | bytes) -> bytes:
    """From a request to a reply. Both are bytes, which Dask need not search, measure or frame."""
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
        # If it were raised, Dask would hold its traceback, and with that the cache.
        return pickle.dumps(error)
    return pickle.dumps(Reply(answers, cache.shards.kept().keys() & request.numbers))
