"""Lists and reads a source's objects in an S3 bucket.

An object is read in ranges, and only in the version that was listed.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import reduce
from typing import Any, BinaryIO

from obstore.exceptions import BaseError, PreconditionError
from obstore.store import S3Store

from kmeansd.base.errors import panics_as_errors
from kmeansd.base.s3_client import reason_of, s3_client
from kmeansd.sources.patterns import Glob

# Reading ahead fetches neighboring columns of a Parquet row group in one request.
READ_AHEAD_BYTES = 1 << 20


@contextmanager
def _as_os_errors() -> Iterator[None]:
    """Turns the S3 client's errors into OSError, and a changed object into FileNotFoundError."""
    try:
        with panics_as_errors():
            yield
    except PreconditionError:
        raise FileNotFoundError from None
    except (BaseError, ValueError, RuntimeError) as error:
        raise OSError(None, reason_of(error)) from None


class Bucket:
    """A bucket of source files. It has the same methods as `Folder`. A version is an ETag."""

    def __init__(self, url: str) -> None:
        self._store = s3_client(url)

    def find(self, start: Sequence[str], glob: Glob) -> Iterator[tuple[str, int, str]]:
        """Yields the name, size and version of each object below the path `start` that matches.

        If nothing below it does, `start` may name one object itself.
        """
        prefix, found = "/".join(start), False
        with suppress(FileNotFoundError), _as_os_errors():
            for page in self._store.list(prefix or None):
                for entry in page:
                    names = entry["path"].split("/")[len(start) :]
                    if reduce(Glob.after, names, glob).matched:
                        found = True
                        yield _described(entry)
            if prefix and glob.matched and not found:
                yield _described(self._store.head(prefix))

    @contextmanager
    def open(self, name: str, version: str) -> Iterator[BinaryIO]:
        """Opens an object for reading. Raises FileNotFoundError unless it has that version."""
        with _as_os_errors():
            _, size, current = _described(self._store.head(name))
        if current != version:
            raise FileNotFoundError
        raw = _Object(self._store, name, size, version)
        try:
            yield io.BufferedReader(raw, READ_AHEAD_BYTES)
        finally:
            if raw.failure:  # The reader may have reported a failed request as a damaged file.
                raise raw.failure


def _described(entry: Any) -> tuple[str, int, str]:
    """Returns the name, size and version in an object's metadata."""
    return entry["path"], entry["size"], entry["e_tag"]


class _Object(io.RawIOBase):
    """An object as a seekable file. Each read is a request for a range, conditional on the ETag.

    `failure` keeps the error of the last read that failed.
    """

    def __init__(self, store: S3Store, key: str, size: int, tag: str) -> None:
        self._store, self._key, self._size, self._tag = store, key, size, tag
        self._position = 0
        self.failure: OSError | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = (0, self._position, self._size)[whence] + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        start, stop = self._position, min(self._position + len(target), self._size)
        if start >= stop:
            return 0
        try:
            with _as_os_errors():
                options: Any = {"range": (start, stop), "if_match": self._tag}
                target[: stop - start] = memoryview(
                    self._store.get(self._key, options=options).bytes()
                )
        except OSError as error:
            self.failure = error
            raise
        self._position = stop
        return stop - start
