"""Lists and reads a source's files on a disk, following no symbolic link below the root.

Each name below the root is opened relative to its folder's descriptor, with O_NOFOLLOW. So there is
no moment between a check and a use in which a link could be swapped in.
"""

import errno
import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import BinaryIO

from kmeansd.sources.patterns import Glob

# Without O_NONBLOCK, opening a named pipe would wait for a writer.
_READING = os.O_RDONLY | os.O_NONBLOCK
DEEPEST = 32


class LinkFound(Exception):
    """A name below the root is a symbolic link."""


class Folder:
    """A folder of source files. A file's version is its size and its time of last change."""

    def __init__(self, url: str) -> None:
        self._path = url.removeprefix("file://")

    def find(self, start: Sequence[str], glob: Glob) -> Iterator[tuple[str, int, str]]:
        """Yields the name, size and version of each file at or below the path `start` that matches.

        Raises LinkFound on meeting a symbolic link.
        """
        with suppress(FileNotFoundError, NotADirectoryError), self._descriptor(start) as top:
            yield from _walk(top, os.fstat(top), tuple(start), glob)

    @contextmanager
    def open(self, name: str, version: str) -> Iterator[BinaryIO]:
        """Opens a file for reading.

        Raises FileNotFoundError unless the file has that version, both before and after its use.
        """
        try:
            with self._descriptor(name.split("/") if name else []) as descriptor:
                _expect(descriptor, version)
                try:
                    with open(descriptor, "rb", closefd=False) as file:
                        yield file
                finally:
                    _expect(descriptor, version)
        except (LinkFound, NotADirectoryError):
            raise FileNotFoundError from None

    def _descriptor(self, names: Sequence[str]) -> "_Descriptor":
        """Opens the path that `names` spell out below the root, one name at a time."""
        current = _Descriptor(os.open(self._path, _READING))
        for name in names:
            with current as parent:
                current = _open_in(parent, name)
        return current


class _Descriptor(int):
    """A file descriptor that is closed at the end of a `with` block."""

    def __enter__(self) -> int:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self)


def _open_in(folder: int, name: str) -> _Descriptor:
    """Opens a name in the folder with that descriptor. Raises LinkFound if it is a link."""
    try:
        return _Descriptor(os.open(name, _READING | os.O_NOFOLLOW, dir_fd=folder))
    except OSError as error:
        if error.errno == errno.ELOOP:
            raise LinkFound from None
        if error.errno == errno.ENAMETOOLONG:
            raise FileNotFoundError from None
        raise


def _walk(
    descriptor: int, status: os.stat_result, path: tuple[str, ...], glob: Glob
) -> Iterator[tuple[str, int, str]]:
    """Yields the name, size and version of each matching file at or below `path`.

    `status` and `descriptor` are those of `path`. The descriptor is used only for a folder.
    """
    if stat.S_ISREG(status.st_mode) and glob.matched:
        yield "/".join(path), status.st_size, _version(status)
    if not stat.S_ISDIR(status.st_mode):
        return
    if len(path) > DEEPEST:
        raise OSError(errno.ENAMETOOLONG, f"its folders are more than {DEEPEST} deep")
    for name in os.listdir(descriptor):
        if not (rest := glob.after(name)).tails:
            continue
        name.encode()  # Raises if the name is not UTF-8, since it could not be stored.
        with suppress(FileNotFoundError):
            inner = os.stat(name, dir_fd=descriptor, follow_symlinks=False)
            if stat.S_ISDIR(inner.st_mode) or stat.S_ISLNK(inner.st_mode):
                with _open_in(descriptor, name) as folder:
                    yield from _walk(folder, os.fstat(folder), (*path, name), rest)
            else:
                yield from _walk(-1, inner, (*path, name), rest)


def _version(status: os.stat_result) -> str:
    return f"{status.st_size}-{status.st_mtime_ns}"


def _expect(descriptor: int, version: str) -> None:
    """Raises FileNotFoundError unless the open file has that version."""
    if _version(os.fstat(descriptor)) != version:
        raise FileNotFoundError
