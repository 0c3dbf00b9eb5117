"""Keeps each blob in Redis, as a hash of chunks so small that no command holds Redis up."""

from collections.abc import Iterable, Iterator

import numpy as np

from kmeansd.store.connection import Connection
from kmeansd.store.errors import BlobMissing, StorageFull
from kmeansd.store.redis_errors import REDIS_FULL, translated_errors

# Just under a size class of Redis's allocator, which would round a whole MiB up by a quarter.
CHUNK_BYTES = 2**20 - 64
PREFIX = "kmeansd:blob:"


class RedisBlobs:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def check_room(self, size: int) -> None:
        if size and not self.connection.run("has_room", size=size):
            raise StorageFull(REDIS_FULL)

    def write(self, key: str, pieces: Iterable[memoryview]) -> None:
        for number, chunk in enumerate(in_chunks(pieces)):
            self.connection.run("write_chunk", chunk, key=PREFIX + key, number=number)

    def read(self, key: str, start: int, size: int) -> np.ndarray:
        data = np.empty(size, np.uint8)
        filled = 0
        while filled < size:
            number, skip = divmod(start + filled, CHUNK_BYTES)
            with translated_errors():
                chunk = self.connection.redis.hget(PREFIX + key, str(number))
            if not isinstance(chunk, bytes) or len(chunk) <= skip:
                raise BlobMissing("The data is no longer in Redis, which must not evict keys.")
            wanted = np.frombuffer(chunk, np.uint8)[skip : skip + size - filled]
            data[filled : filled + len(wanted)] = wanted
            filled += len(wanted)
        return data

    def delete(self, key: str) -> None:
        with translated_errors():
            self.connection.redis.unlink(PREFIX + key)


def in_chunks(pieces: Iterable[memoryview]) -> Iterator[bytes]:
    """Yields the pieces' bytes in chunks of exactly CHUNK_BYTES, except for the last."""
    chunk = bytearray()
    for piece in pieces:
        while piece:
            room = CHUNK_BYTES - len(chunk)
            chunk += piece[:room]
            piece = piece[room:]
            if len(chunk) == CHUNK_BYTES:
                yield bytes(chunk)
                chunk.clear()
    if chunk:
        yield bytes(chunk)
