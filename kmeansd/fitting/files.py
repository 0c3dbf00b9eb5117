"""Writes and reads the file in which a `Fit` is saved.

It is an uncompressed .npz file. Everything that is not an array is JSON, in its member `record`.
"""

import codecs
import json
import os
import secrets
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
import orjson

from kmeansd.base.errors import Unreadable, Unsupported
from kmeansd.fitting.released import FORMAT

Saved = TypeVar("Saved")


def write(path: str | os.PathLike[str], state: Mapping[str, Any]) -> None:
    """Writes a `Fit`'s state."""
    model_record = dict(state["_model"])
    centers = np.array(model_record.pop("centers"))
    state = {**state, "_model": model_record, "_model_centers": centers}
    arrays: dict[str, Any] = {n: v for n, v in state.items() if isinstance(v, np.ndarray)}
    record = {name: value for name, value in state.items() if name not in arrays}
    with replacing(path) as file:
        text = np.frombuffer(json.dumps(record).encode(), np.uint8)
        np.savez(file, allow_pickle=False, record=text, **arrays)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Opens a file to write. An existing one is replaced only once the new one is complete."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        with partial.open("xb") as file:
            yield file
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def read(path: str | os.PathLike[str], restore: Callable[[dict[str, Any]], Saved]) -> Saved:
    """Reads a `Fit`'s state, and returns what `restore` makes of it.

    Raises Unreadable if the file is damaged, which it is also taken to be if `restore` fails.
    Raises Unsupported if it is in a newer format.
    """
    with Path(path).open("rb") as file:
        try:
            arrays = _arrays_in(file)
            record = json.loads(arrays.pop("record").tobytes())
            if (version := record["format"]) <= FORMAT:
                record["_model"]["centers"] = arrays.pop("_model_centers")
                return restore(record | arrays)
        except Exception as error:  # zipfile, zlib, NumPy and JSON each fail in several ways.
            raise Unreadable(
                f"{path} is damaged, or was not written by a result's save()."
            ) from error
    raise Unsupported(f"{path} is in format {version}, from a newer kmeansd. Upgrade kmeansd.")


def json_in(path: str | os.PathLike[str]) -> Any:
    """Returns the file's content, parsed, if it begins as a JSON object does, or else None."""
    with Path(path).open("rb") as file:
        head = file.read(1024).removeprefix(codecs.BOM_UTF8)
        if not head.lstrip().startswith(b"{"):
            return None
        try:
            return orjson.loads(head + file.read())
        except orjson.JSONDecodeError as error:
            raise Unreadable(f"{path} is damaged: {error}.") from None


def _arrays_in(file: IO[bytes]) -> dict[str, np.ndarray]:
    """Reads every array in the file.

    Raises ValueError if together they would unpack to more than the size of the file.
    """
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > os.fstat(file.fileno()).st_size:
            raise ValueError("It would expand.")
        return {
            member.filename.removesuffix(".npy"): np.lib.format.read_array(archive.open(member))
            for member in members
        }
