"""CellNames for bytes that are written once, read in ranges, and at last deleted."""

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
    def check_room(self, size: int) -> None:
        """Raises StorageFull unless new data leaves room for accepted jobs to finish."""

    def write(self, key: str, pieces: Iterable[memoryview]) -> None:
        """Returns once the pieces, end to end, are durable."""

    def read(self, key: str, start: int, size: int) -> np.ndarray:
        """The range as uint8, made without a second copy. Raises BlobMissing."""

    def delete(self, key: str) -> None:
        """Also removes what a write that died left. A missing key is no error."""


def scheme_of(url: str) -> str:
    return url.partition(":")[0]


def open_blob_store(
    url: str, connection: Connection, min_free_bytes: int, bucket_guard: Guard = nullcontext
) -> BlobStore:
    if scheme_of(url) == "file":
        return FolderBlobs(Path(unquote(url.removeprefix("file://"))), min_free_bytes)
    if scheme_of(url) == "s3":
        from kmeansd.store.blobs.bucket import BucketBlobs

        return BucketBlobs(url, bucket_guard)
    return RedisBlobs(connection)
