"""Holds a request's body, decompresses it, and enforces the limits on its size."""

import hashlib
import mmap
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from kmeansd.base.errors import TooLarge, Unreadable, Unsupported
from service.intake.uploads import SMALL_BYTES
from service.scratch import scratch_folder

HEAD_BYTES = 4096
GZIP = zlib.MAX_WBITS | 16


class Body:
    """The bytes of a body: in memory up to SMALL_BYTES, and in a temporary file beyond that.

    `head` keeps the first few, from which the format can be told. `cleanup` removes any file.
    """

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._memory = bytearray()
        self._file: IO[bytes] | None = None
        self.head = b""
        self.size = 0

    @classmethod
    def of(cls, chunks: Iterable[bytes], cleanup: ExitStack) -> "Body":
        body = cls(cleanup)
        for chunk in chunks:
            body.write(chunk)
        return body

    def write(self, chunk: bytes) -> None:
        self.head += chunk[: HEAD_BYTES - len(self.head)]
        self.size += len(chunk)
        if self.size > SMALL_BYTES:
            self._on_disk().write(chunk)
        else:
            self._memory += chunk

    def path(self) -> Path:
        """Returns the path of a file that holds the body, first writing it to disk if need be."""
        file = self._on_disk()
        file.flush()
        return Path(file.name)

    def _on_disk(self) -> IO[bytes]:
        """Returns the temporary file. The first call creates it, and moves the bytes into it."""
        if self._file is None:
            self._file = self._cleanup.enter_context(_temporary_file())
            self._file.write(self._memory)
            self._memory = bytearray()
        return self._file

    def view(self) -> memoryview:
        """Returns the whole body without copying it. A file is memory-mapped."""
        if self._file is None or not self.size:
            return memoryview(self._memory)
        self._file.flush()
        return memoryview(mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ))

    def digest(self) -> bytes:
        return hashlib.sha256(self.view()).digest()


def _temporary_file() -> IO[bytes]:
    return tempfile.NamedTemporaryFile(prefix="kmeansd-upload-", dir=scratch_folder())


def too_large(limit: int, how: str = "is larger") -> TooLarge:
    """Returns the error for a body over `limit` bytes. `how` goes between "body" and "than"."""
    return TooLarge(f"The body {how} than the limit of {limit:,} bytes.")


def limited(chunks: Iterable[bytes], limit: int, how: str = "is larger") -> Iterator[bytes]:
    """Passes the chunks on, and raises TooLarge once they come to more than `limit` bytes."""
    size = 0
    for chunk in chunks:
        size += len(chunk)
        if size > limit:
            raise too_large(limit, how)
        yield chunk


def decoded(chunks: Iterator[bytes], content_encoding: str, limit: int) -> Iterator[bytes]:
    """Undoes the Content-Encoding, which must be gzip or none. `limit` caps the expanded size."""
    encoding = content_encoding.strip().lower()
    if encoding in ("", "identity"):
        return chunks
    if encoding in ("gzip", "x-gzip"):
        return limited(_gunzipped(chunks), limit, "expands to more")
    raise Unsupported(f"Content-Encoding {encoding[:40]!r} is not supported; use gzip or none.")


def _gunzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    inflater = zlib.decompressobj(GZIP)
    try:
        for pending in chunks:
            while pending:
                if inflater.eof:  # A gzip stream may be several members, end to end.
                    inflater = zlib.decompressobj(GZIP)
                yield inflater.decompress(pending, SMALL_BYTES // 4)
                pending = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
        yield inflater.flush()
    except zlib.error as error:
        raise Unreadable("Content-Encoding says gzip, but the body is not valid gzip.") from error
    if not inflater.eof:
        raise Unreadable("The gzip body ends too early.")
