"""Opens the target of a download, which is a path or a binary file."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

Target = str | os.PathLike[str] | IO[bytes]


def format_of(target: Target | None, default: str) -> str:
    """Returns the format that the target's suffix names, or `default` if it has no suffix."""
    suffix = Path(target).suffix if isinstance(target, str | os.PathLike) else ""
    return suffix.lower().removeprefix(".") or default


@contextmanager
def writing(target: Target) -> Iterator[IO[bytes]]:
    """Yields a binary file that writes to the target.

    For a path, that is a temporary file, which replaces any old one only once it is complete.
    """
    if not isinstance(target, str | os.PathLike):
        yield target
        return
    path = Path(target)
    # A device or a pipe is written in place: renaming onto it would replace it.
    if path.exists() and not path.is_file():
        with path.open("wb") as file:
            yield file
        return
    final = path.resolve()
    draft = final.with_name(f".{final.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(final)
    finally:
        draft.unlink(missing_ok=True)
