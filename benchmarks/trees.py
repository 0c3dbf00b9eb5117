"""Another commit's kmeansd, or this one compiled for another CPU, in a process of its own."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[1]
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


@contextmanager
def tree(
    commit: str | None = None, variables: Mapping[str, str] | None = None
) -> Iterator[ProcessPoolExecutor]:
    """Without a commit, the working tree. What it runs must import kmeansd only when called."""
    with tempfile.TemporaryDirectory() as folder:
        if commit:
            archive = subprocess.check_output(["git", "archive", commit, "kmeansd"], cwd=ROOT)
            subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        arguments = folder if commit else str(ROOT), variables or {}
        spawn = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, spawn, _import_from, arguments) as process:
            yield process


def _import_from(folder: str, variables: Mapping[str, str]) -> None:
    os.environ.update(variables)
    sys.path.insert(0, folder)
    import kmeansd

    assert Path(kmeansd.__file__).is_relative_to(folder), "The other tree was imported first."


def warm_up() -> None:
    """A commit's folder has no compiled kernels, and a small run would not reach them all."""
    from kmeansd import engine, fit

    engine.warm_up()
    fit(np.eye(4), 2)


def timed_fit(points: np.ndarray, k: Any, **options: Any) -> tuple[float, float, float]:
    """The seconds in all, the seconds of the init, and the SSE."""
    import kmeansd

    start = time.perf_counter()
    result = kmeansd.fit(points, k, **options)
    return time.perf_counter() - start, result.timing["init_seconds"], result.sse
