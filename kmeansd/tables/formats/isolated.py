"""Runs a native reader in a process of its own.

Parquet, Arrow and Excel readers believe the sizes that a file states. A damaged or crafted file
can make them abort or fill the memory, which no `except` clause survives.
"""

import contextlib
import errno
import importlib
import json
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import psutil

from kmeansd.base import errors
from kmeansd.base.errors import InputError, TooLarge, Unreadable
from kmeansd.tables.options import ReadOptions, TableLimits
from kmeansd.tables.storage import load_table, save_table
from kmeansd.tables.table import Table

Reader = Callable[[Path, ReadOptions, TableLimits], Table]

_BASE_MEMORY = 384 << 20  # the interpreter, the libraries and their working room
_TIMEOUT_SECONDS = 300
_POLL_SECONDS = 0.01
_REFUSED = 3  # the exit status when the fault is the file's
_TURNS = threading.Semaphore(4)  # bounds the memory of many uploads at once
_START = (
    "import json, sys; task = json.loads(sys.argv[1]); sys.path[:] = task['sys_path']; "
    f"from {__name__} import run_task; run_task(task)"
)


def read_isolated(
    reader: Reader,
    path: Path,
    options: ReadOptions,
    limits: TableLimits,
    *,
    kind: str,
    memory: int,
    scratch: Path,
) -> Table:
    """Runs `reader` in a child process, and returns its table or raises its error.

    `kind` names the format in errors. `memory` is what the data may take, in bytes. The child
    leaves its result in the folder `scratch`.
    """
    task = {
        "sys_path": [entry for entry in sys.path if entry],
        "reader": [reader.__module__, reader.__name__],
        "kind": kind,
        "path": str(path),
        "options": asdict(options),
        "limits": asdict(limits),
        "scratch": str(scratch),
    }
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", _START, json.dumps(task)]
    with _TURNS, subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as child:
        try:
            _watch(child, kind, _BASE_MEMORY + memory)
        finally:
            child.kill()
    if child.returncode == 0:
        return load_table(scratch / "table")
    if child.returncode == -signal.SIGALRM:
        raise TooLarge(f"The {kind} file takes more than {_TIMEOUT_SECONDS} seconds to read.")
    if child.returncode == _REFUSED:
        name, detail, pointer = json.loads((scratch / "refusal").read_text())
        raise getattr(errors, name)(detail, pointer)
    if child.returncode > 0:
        raise RuntimeError(f"The {kind} reader could not start, or could not write its result.")
    raise Unreadable(f"The {kind} file is damaged, or claims more data than memory can hold.")


def _watch(child: subprocess.Popen, kind: str, most_memory: int) -> None:
    """Waits for the child to end. Raises TooLarge if its resident memory passes `most_memory`."""
    process = psutil.Process(child.pid)
    while child.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
            if process.memory_info().rss > most_memory:
                raise TooLarge(f"The {kind} file expands past the size limit when it is read.")
            child.wait(_POLL_SECONDS)


def run_task(task: dict) -> None:
    """Runs in the child process. It reads the file, and writes the table, or else the error to
    raise, into the scratch folder.
    """
    signal.alarm(_TIMEOUT_SECONDS)
    module, function = task["reader"]
    reader = getattr(importlib.import_module(module), function)
    scratch = Path(task["scratch"])
    options, limits = ReadOptions(**task["options"]), TableLimits(**task["limits"])
    try:
        table = reader(Path(task["path"]), options, limits)
        save_table(table, scratch / "table")
        return
    except InputError as error:
        refusal = [type(error).__name__, error.detail, error.pointer]
    except BaseException as error:  # a Rust panic is not an Exception
        if isinstance(error, ImportError) or getattr(error, "errno", None) == errno.ENOSPC:
            raise
        refusal = [
            "Unreadable",
            f"The {task['kind']} file is damaged, cut short or encrypted.",
            None,
        ]
    (scratch / "refusal").write_text(json.dumps(refusal))
    sys.exit(_REFUSED)
