"""Checks the files that `submit` will write before the job starts, and saves them after it."""

import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import click

from service.submit.failures import Exit, Failure

STANDARD_STREAM = Path("-")
LABEL_FORMATS = ("csv", "json", "npy", "parquet")
PLOT_FORMATS = ("svg", "png")


def check_target(flag: str, target: Path, formats: Sequence[str], file: Path | None) -> None:
    """Raises UsageError if `target` has a suffix that is not among `formats`, is a new file in a
    folder that cannot be written, or is the input `file` itself.
    """
    if target.suffix and target.suffix[1:].lower() not in formats:
        fault = f"must end in {' or '.join(f'.{name}' for name in formats)}"
    elif not target.exists():
        writable = target == STANDARD_STREAM or os.access(target.parent, os.W_OK)
        fault = "" if writable else "must be in a folder that exists and can be written"
    elif file and file.exists() and target.samefile(file):
        fault = "would overwrite FILE"
    else:
        fault = ""
    if fault:
        raise click.UsageError(f"{flag} {fault}.")


def save(download: Callable[..., object], job_id: str, target: Path) -> None:
    """Downloads to a path, or to standard output for `-`. Raises Failure if a path is unwritable.

    `download` is a method of the client, which takes the format from the path's suffix.
    """
    if target == STANDARD_STREAM:
        download(job_id, sys.stdout.buffer)
        return
    try:
        download(job_id, target)
    except OSError as error:
        raise Failure(
            Exit.NOT_WRITTEN,
            f"Cannot write {target}: {error.strerror}.",
            f"The service still has job {job_id}.",
        ) from None
