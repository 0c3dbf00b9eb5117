"""Stores for blobs: bytes that are written once, read in ranges, and finally deleted."""

from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote

import numpy as np

from kmeansd.store.blobs.folder import FolderBlobs
from kmeansd.store.blobs.in_redis import RedisBlobs
from kmeansd.store.bulkhead import Guard
from kmeansd.store.connection import Connection


class BlobStore(Protocol):
    """What a folder, a bucket and Redis each offer as a store of blobs."""

    def check_room(self, size: int) -> None:
        """Raises StorageFull unless `size` more bytes leave room for accepted jobs to finish."""

    def write(self, key: str, pieces: Iterable[memoryview]) -> None:
        """Writes the pieces end to end as one blob, and returns once it is durable."""

    def read(self, key: str, start: int, size: int) -> np.ndarray:
        """Returns a range of the blob as uint8, without holding a second copy of it in memory.

        Raises BlobMissing if the blob is absent or too short.
        """

    def delete(self, key: str) -> None:
        """Deletes the blob, or what an interrupted write left of it. A missing key is no error."""


def scheme_of(url: str) -> str:
    return url.partition(":")[0]


def open_blob_store(
    url: str, connection: Connection, min_free_bytes: int, bucket_guard: Guard = nullcontext
) -> BlobStore:
    """Returns the store for a `file:` or `s3:` URL, or else the one in Redis."""
    if scheme_of(url) == "file":
        return FolderBlobs(Path(unquote(url.removeprefix("file://"))), min_free_bytes)
    if scheme_of(url) == "s3":
        from kmeansd.store.blobs.bucket import BucketBlobs

        return BucketBlobs(url, bucket_guard)
    return RedisBlobs(connection)
