"""Keeps each blob as a file in a folder, and memory-maps it for reading."""

import errno
import mmap
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from kmeansd.store.errors import BlobMissing, StorageFull, Unavailable

DISK_FULL = "The disk is full. Delete jobs or datasets, or wait for them to expire."


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turns an OSError into StorageFull if it is for lack of room, and otherwise Unavailable."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise StorageFull(DISK_FULL) from error
        raise Unavailable(f"The blob folder cannot be used: {error.strerror}.") from error


class FolderBlobs:
    def __init__(self, folder: Path, min_free_bytes: int) -> None:
        self.folder = folder
        self.min_free_bytes = min_free_bytes

    def check_room(self, size: int) -> None:
        """Makes the folder if need be. Raises StorageFull unless `min_free_bytes` would remain."""
        with translated_errors():
            if not self.folder.is_dir():
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                sync_folder(self.folder.parent)
            if shutil.disk_usage(self.folder).free < size + self.min_free_bytes:
                raise StorageFull(DISK_FULL)

    def write(self, key: str, pieces: Iterable[memoryview]) -> None:
        # The write need not be atomic, since no record refers to the key until it has returned.
        with translated_errors():
            with (self.folder / key).open("wb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            sync_folder(self.folder)

    def read(self, key: str, start: int, size: int) -> np.ndarray:
        with translated_errors():
            try:
                with (self.folder / key).open("rb") as file:
                    if os.fstat(file.fileno()).st_size < start + size:
                        raise BlobMissing("A file in the blob folder has been cut short.")
                    mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            except FileNotFoundError:
                raise BlobMissing(
                    "The data is not in the blob folder, which the API and every worker must share."
                ) from None
        return np.frombuffer(mapped, np.uint8, size, start)

    def delete(self, key: str) -> None:
        with translated_errors():
            # This raises if the process cannot see the folder. Otherwise it would conclude that the
            # file was already deleted.
            self.folder.stat()
            (self.folder / key).unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Flushes a folder's entries to disk, so that a new file's name survives a crash."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
