"""The decorators that compile the kernels, and the cache that keeps their machine code."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numba.extending
from numba.core.caching import FunctionCache

logger = logging.getLogger(__name__)

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_FINGERPRINT = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()

# Without the runtime (_nrt) a kernel cannot allocate, but neither does it count references to its
# arrays, which threads would fight over.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

KERNELS: list[Any] = []

# Untyped, since callers do not pass the typing context that comes first in an intrinsic.
intrinsic: Callable[..., Any] = numba.extending.intrinsic

# Converts an index to int64. Indices are stored in 32 bits, and passing one on as it is would
# compile the function that takes it a second time.
widen: Any = numba.int64


class _Cache(FunctionCache):
    """Numba's cache, changed so that a damaged file is a miss and a full disk is no error."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba notices a change to a kernel's own file, but not to the files of what it calls. The
        # version is the one thing that it checks before it unpickles types, which may have moved.
        self._files: Any = self._cache_file
        self._files._version = (self._files._version, _FINGERPRINT)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._dropping_index_on_error():
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with self._dropping_index_on_error():
            super().save_overload(sig, data)

    @contextmanager
    def _dropping_index_on_error(self) -> Iterator[None]:
        """Logs and swallows any error in the block, and then deletes this kernel's cache index."""
        try:
            yield
        except Exception as error:  # A damaged pickle can raise anything.
            logger.warning("a kernel's cache cannot be used", extra={"reason": repr(error)})
            # Left alone, the index would stay damaged, or name a file that still holds an earlier
            # kernel.
            with suppress(OSError):
                Path(self._files._index_path).unlink()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Makes a function into a kernel: compiled code that Python calls.

    A kernel releases the GIL and cannot allocate. Its machine code is kept on disk.
    """
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    KERNELS.append(dispatcher)
    with suppress(RuntimeError):  # No folder is writable: compile at every start.
        dispatcher._cache = _Cache(function)
    return dispatcher


class BoundKernel:
    """A kernel together with its arguments, to be called many times.

    Numba finds the arguments' types at every call, which can take longer than a short call does.
    After the first call, this skips that step.
    """

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._function, self._arguments = function, arguments
        self._call = function

    def __call__(self) -> None:
        self._call(*self._arguments)
        if len(self._function.overloads) == 1:  # The only compilation is the one that just ran.
            self._call = _first_compiled(self._function)


@cache
def _first_compiled(function: Any) -> Callable[..., Any]:
    """Returns the entry point of a kernel's first compilation, which does not check types."""
    return next(iter(function.overloads.values())).entry_point


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Makes a function into a piece of a kernel, which the compiler folds into its callers.

    Python cannot call it.
    """
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return numba.njit(forceinline=True, **options)(function)
