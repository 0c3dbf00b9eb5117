"""Keeps request bodies from holding all of a process's threads.

A body that is small and prompt is simply read. One that is large or slow needs one of a few slots,
and must arrive in time. A watchdog enforces this by shutting the socket's reading side, which wakes
the blocked thread with a short read and still lets it send an answer.
"""

import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from service.problems import Problem

SMALL_BYTES = 1 << 20
CHUNK_BYTES = 1 << 16
GRACE_SECONDS = 1.0
DISCARD_SECONDS = 0.25


def _crowded() -> Problem:
    """Returns the Problem for an upload that needs a slot when none is free."""
    detail = "Too many large or slow uploads are under way. Try again shortly."
    return Problem(503, "too_many_uploads", detail, retry_after=2)


def _stop_reading(connection: socket.socket | None) -> None:
    if connection is not None:
        with suppress(OSError):
            connection.shutdown(socket.SHUT_RD)


class Upload:
    """The reading of one request's body. `cut_off` is why the watchdog stopped it, if it did."""

    def __init__(self, uploads: "Uploads", connection: socket.socket | None) -> None:
        self.uploads = uploads
        self.connection = connection
        self.began = time.monotonic()
        self.has_slot = False
        self.cut_off: Problem | None = None
        self.complete = False
        self.expanded_bytes = 0

    def chunks(self, stream: IO[bytes], length: int | None) -> Iterator[bytes]:
        """Yields the body as it arrives. `length` is its Content-Length, if it has one.

        Raises a Problem if the body breaks off, takes too long, or needs a slot and gets none.
        """
        received = 0
        if length is not None and length > SMALL_BYTES:
            self.claim_slot()
        with self.uploads.watching(self):
            while length is None or received < length:
                # Read a megabyte at a time where the length allows. gunicorn reads that far ahead,
                # and copies what remains of it at each smaller read.
                wanted = CHUNK_BYTES if length is None else min(SMALL_BYTES, length - received)
                try:
                    chunk = stream.read(wanted)
                except Exception as error:  # Each server has its own errors for a broken body.
                    raise self._cut_short(received) from error
                if not chunk:
                    break
                if self.cut_off and received > SMALL_BYTES:
                    raise self.cut_off
                received += len(chunk)
                yield chunk
        if length is not None and received < length:
            raise self._cut_short(received)
        self.complete = True

    def claiming_slot_if_large(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Passes the chunks on, and claims a slot once they come to more than SMALL_BYTES.

        This is for a chunked or compressed body, whose size is not known in advance.
        """
        for chunk in chunks:
            self.expanded_bytes += len(chunk)
            if self.expanded_bytes > SMALL_BYTES:
                self.claim_slot()
            yield chunk

    def claim_slot(self) -> None:
        """Takes a slot unless it has one. Raises a Problem if none is free."""
        if not self.has_slot and not self.uploads.give_slot(self):
            raise _crowded()

    def _cut_short(self, received: int) -> Problem:
        """Returns the Problem for a body that ended early: the watchdog's, or else a 400."""
        return self.cut_off or Problem(
            400, "unreadable", f"The body broke off after {received:,} bytes."
        )


class Uploads:
    """A process's slots for large or slow uploads, and the watchdog over all its uploads."""

    def __init__(self, slots: int, timeout_seconds: float) -> None:
        self._free = slots
        self._timeout_seconds = timeout_seconds
        self._reading: set[Upload] = set()
        self._lock = threading.RLock()
        self._watchdog: threading.Thread | None = None

    def give_slot(self, upload: Upload) -> bool:
        """Gives the upload a slot if it has none and one is free. Returns whether it has one."""
        with self._lock:
            if not upload.has_slot and self._free > 0:
                self._free -= 1
                upload.has_slot = True
            return upload.has_slot

    def release(self, upload: Upload) -> None:
        """Stops watching the upload, and frees its slot, if it has one.

        This is not called until the body has also been parsed, so the slots limit memory too.
        """
        with self._lock:
            self._reading.discard(upload)
            self._free += upload.has_slot
            upload.has_slot = False

    @contextmanager
    def watching(self, upload: Upload) -> Iterator[None]:
        """Has the watchdog watch the upload during the `with` block, and starts it if need be."""
        with self._lock:
            self._reading.add(upload)
            if self._watchdog is None:
                self._watchdog = threading.Thread(target=self._watch, name="uploads", daemon=True)
                self._watchdog.start()
        try:
            yield
        finally:
            with self._lock:
                self._reading.discard(upload)

    def _watch(self) -> None:
        """Runs the watchdog, which cuts uploads off as needed, until none is being read."""
        while True:
            time.sleep(GRACE_SECONDS / 4)
            with self._lock:
                if not self._reading:
                    self._watchdog = None
                    return
                for upload in self._reading:
                    upload.cut_off = upload.cut_off or self._reason_to_cut_off(upload)
                    if upload.cut_off:
                        _stop_reading(upload.connection)

    def _reason_to_cut_off(self, upload: Upload) -> Problem | None:
        """Returns the Problem to end the upload with, or None. A slow one is given a slot here."""
        elapsed = time.monotonic() - upload.began
        if elapsed > GRACE_SECONDS and not self.give_slot(upload):
            return _crowded()
        if elapsed > self._timeout_seconds:
            detail = f"The body did not arrive within {self._timeout_seconds:g} seconds."
            return Problem(408, "upload_timeout", detail)
        return None


def discard_body(stream: IO[bytes], connection: socket.socket) -> None:
    """Reads and drops the rest of a refused body, for at most DISCARD_SECONDS.

    Left to itself, gunicorn would wait seconds for the body to arrive.
    """
    timer = threading.Timer(DISCARD_SECONDS, _stop_reading, [connection])
    timer.start()
    deadline = time.monotonic() + DISCARD_SECONDS
    with suppress(Exception):
        while stream.read(CHUNK_BYTES):
            if time.monotonic() > deadline:
                _stop_reading(connection)
                break
    timer.cancel()
