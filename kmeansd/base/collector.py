"""Pauses and freezes Python's garbage collector, which would walk the same objects repeatedly."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Turns the garbage collector off for the block, in the whole process."""
    # If it is off already, leave it alone. Another thread's pause may end at any time, and turning
    # it off just after that would leave it off for good.
    if running := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@contextmanager
def never_collected() -> Iterator[None]:
    """Pauses the collector for the block, and then freezes every object that exists, so that no
    later collection walks them. It is meant for a process's imports.
    """
    with collector_paused():
        yield
        gc.freeze()
