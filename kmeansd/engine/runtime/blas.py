"""A way to hold BLAS to one thread.

On more threads BLAS adds in another order, which would change the last digits of a result.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders: list[Any] = []


@cache
def _libraries() -> ThreadpoolController:
    """Returns a controller of the BLAS libraries that are loaded, SciPy's among them."""
    import scipy.linalg  # noqa: F401  (SciPy brings a BLAS of its own, found only once loaded)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Holds BLAS to one thread while the block runs.

    The limit applies to the whole process, so the first caller to enter sets it, and the last to
    leave lifts it.
    """
    with _lock:
        _holders.append(None if _holders else _libraries().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            if limit := _holders.pop():
                limit.restore_original_limits()
