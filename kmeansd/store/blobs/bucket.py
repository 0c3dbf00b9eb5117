"""Keeps each blob as an object in an S3-compatible bucket. The AWS_* variables give access."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress

import numpy as np
from obstore.exceptions import BaseError

from kmeansd.base.errors import Panic, SettingsError, panics_as_errors
from kmeansd.base.s3_client import reason_of, s3_client
from kmeansd.store.bulkhead import Guard
from kmeansd.store.errors import BlobMissing, Unavailable

logger = logging.getLogger(__name__)

PIECE_BYTES = 8 * 2**20


@contextmanager
def translated_errors() -> Iterator[None]:
    """Logs the reason for a failure of the bucket, and raises Unavailable without that reason."""
    try:
        with panics_as_errors():
            yield
    except (BaseError, OSError, Panic, SettingsError) as error:
        logger.error("the blob bucket failed", extra={"reason": reason_of(error)})
        raise Unavailable("The blob bucket cannot be used; the service's log says why.") from error


class BucketBlobs:
    """A BlobStore in a bucket. Every call to the bucket is made inside `guard()`."""

    def __init__(self, url: str, guard: Guard = nullcontext) -> None:
        self._guard = guard
        with translated_errors():
            self.bucket = s3_client(url)

    def check_room(self, size: int) -> None:
        """Does nothing, since a bucket does not fill up."""

    def write(self, key: str, pieces: Iterable[memoryview]) -> None:
        pieces = list(pieces)
        with self._guard(), translated_errors():
            if sum(map(len, pieces)) <= PIECE_BYTES:
                self.bucket.put(key, b"".join(pieces), use_multipart=False)
            else:
                self.bucket.put(key, in_slices(pieces), chunk_size=PIECE_BYTES, max_concurrency=4)

    def read(self, key: str, start: int, size: int) -> np.ndarray:
        data = np.empty(size, np.uint8)
        with translated_errors():
            for at in range(0, size, PIECE_BYTES):
                wanted = data[at : at + PIECE_BYTES]
                try:
                    with self._guard():
                        piece = self.bucket.get_range(key, start=start + at, length=len(wanted))
                except FileNotFoundError:
                    raise BlobMissing("The data is not in the blob bucket.") from None
                if len(piece) != len(wanted):
                    raise BlobMissing("An object in the blob bucket has been cut short.")
                wanted[:] = np.frombuffer(memoryview(piece), np.uint8)
        return data

    def delete(self, key: str) -> None:
        with self._guard(), translated_errors(), suppress(FileNotFoundError):
            self.bucket.delete(key)


def in_slices(pieces: Iterable[memoryview]) -> Iterator[bytes]:
    """Yields the pieces' bytes in slices of at most PIECE_BYTES."""
    for piece in pieces:
        for at in range(0, len(piece), PIECE_BYTES):
            yield bytes(piece[at : at + PIECE_BYTES])
