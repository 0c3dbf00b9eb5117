"""Pausing and freezing Python's garbage collector, which would walk the same objects repeatedly."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    # Only a thread that will turn it on again turns it off: another's pause may end at any time.
    if running := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@contextmanager
def never_collected() -> Iterator[None]:
    """For a process's imports. No collection walks what exists at the end of the block."""
    with collector_paused():
        yield
        gc.freeze()
