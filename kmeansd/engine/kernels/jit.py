"""How every kernel is compiled."""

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

# Indices are stored in 32 bits. Passed on as they are, they would compile a function again.
widen: Any = numba.int64


class _Cache(FunctionCache):
    """Numba's cache, in which a damaged file is a miss and a full disk is no error."""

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
        try:
            yield
        except Exception as error:  # A damaged pickle can raise anything.
            logger.warning("a kernel's cache cannot be used", extra={"reason": repr(error)})
            # Else it would stay damaged, or name a file that still holds an earlier kernel.
            with suppress(OSError):
                Path(self._files._index_path).unlink()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that Python calls. It releases the GIL, and its machine code is kept on disk."""
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    KERNELS.append(dispatcher)
    with suppress(RuntimeError):  # No folder is writable: compile at every start.
        dispatcher._cache = _Cache(function)
    return dispatcher


class BoundKernel:
    """A kernel with its arguments. Finding their types can take longer than a short call does."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._function, self._arguments = function, arguments
        self._call = function

    def __call__(self) -> None:
        self._call(*self._arguments)
        if len(self._function.overloads) == 1:  # So that is the code that just ran.
            self._call = _first_compiled(self._function)


@cache
def _first_compiled(function: Any) -> Callable[..., Any]:
    """It takes its arguments' types on trust."""
    return next(iter(function.overloads.values())).entry_point


def inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """A piece of a kernel, which the compiler folds into its callers."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return numba.njit(forceinline=True, **options)(function)
