"""Checks the files that `submit` will write before the job starts, and saves them after it."""

import codecs
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import IO, Any, TypeVar, cast

import click

from kmeansd.base.notices import WARNINGS
from service.submit.failures import Exit, Failure, printable

Answer = TypeVar("Answer")

STANDARD_STREAM = Path("-")
LABEL_FORMATS = ("csv", "json", "npy", "parquet")
PLOT_FORMATS = ("svg", "png")


def check_target(flag: str, target: Path, formats: Sequence[str], file: Path | None) -> None:
    """Raises UsageError if `target` has a suffix that is not among `formats`, cannot be written, or
    is the input `file` itself.
    """
    if target == STANDARD_STREAM:
        return
    if target.suffix and target.suffix[1:].lower() not in formats:
        fault = f"must end in {' or '.join(f'.{name}' for name in formats)}"
    else:
        try:
            fault = _obstacle(target, file)
        except (OSError, RuntimeError) as error:  # The second is for a loop of links.
            fault = f"cannot be written: {getattr(error, 'strerror', error)}"
    if fault:
        raise click.UsageError(f"{flag} {fault}.")


def _obstacle(target: Path, file: Path | None) -> str:
    """Returns what would keep the client from saving to `target`, or "" if nothing would."""
    if target.is_dir():
        return "is a directory: name a file in it"
    if target.exists():
        if file and file.exists() and target.samefile(file):
            return "would overwrite FILE"
        if not target.is_file():  # A device or a pipe is written in place.
            return "" if os.access(target, os.W_OK) else "cannot be written"
    # A file is written beside any old one, and then replaces it.
    folder = target.resolve().parent
    writable = folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)
    return "" if writable else "must be in a folder that exists and can be written"


class _Terminal:
    """A binary file on a terminal, which escapes control characters other than newlines."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        # A chunk may end within a character.
        self._decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")

    def write(self, chunk: bytes) -> None:
        lines = self._decoder.decode(chunk).split("\n")
        self._file.write("\n".join(map(printable, lines)).encode())


def _escaped_on_a_terminal(file: IO[bytes]) -> IO[bytes]:
    return cast(IO[bytes], _Terminal(file)) if file.isatty() else file


def warn_of(codes: Iterable[str]) -> None:
    """Prints the warnings that came with saved labels, which have only their codes."""
    for code in codes:
        click.echo(f"Warning: {WARNINGS.get(code, printable(code))} ({printable(code)})", err=True)


def save(download: Callable[[Any], Answer], target: Path, *advice: str) -> Answer:
    """Calls `download` with a path, or with standard output for `-`, and returns its value.

    Raises Failure, with the `advice`, if a path cannot be written.
    """
    if target == STANDARD_STREAM:
        return download(_escaped_on_a_terminal(sys.stdout.buffer))
    try:
        if target.is_char_device():  # /dev/stdout and /dev/tty may be a terminal too.
            with target.open("wb") as device:
                return download(_escaped_on_a_terminal(device))
        return download(target)
    except OSError as error:
        detail = f"Cannot write {target}: {error.strerror}."
        raise Failure(Exit.NOT_WRITTEN, detail, *advice) from None
