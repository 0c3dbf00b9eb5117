"""A bulkhead, which keeps one server that hangs from taking all of a process's threads."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

# The longest wait for a slot. Even with the time that it takes to refuse the requests that queue up
# meanwhile, this is within a health check's timeout.
LONGEST_WAIT_SECONDS = 2.0

Guard = Callable[[], AbstractContextManager[None]]


class Bulkhead:
    """Limits the threads that wait on a server, so that a frozen one cannot take them all.

    Each call takes one of `slots` slots. The bulkhead stalls when a call raises `timeout`, or a
    thread waits too long for a slot. It then acts as a circuit breaker: until a call ends without a
    timeout, one thread at a time may try, and the others are refused at once with
    `timeout(message)`.
    """

    def __init__(self, slots: int, timeout: type[Exception], message: str) -> None:
        self._slots, self._timeout, self._message = slots, timeout, message
        self._inside = 0
        self._stalled = False
        self._changed = threading.Condition()

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Holds a slot for the `with` block, waiting up to LONGEST_WAIT_SECONDS for one."""
        with self._changed:
            if not self._changed.wait_for(self._need_not_wait, LONGEST_WAIT_SECONDS):
                self._stalled = True
                self._changed.notify_all()
            if self._stalled and self._inside:
                raise self._timeout(self._message)
            self._inside += 1
        timed_out = False
        try:
            yield
        except self._timeout:
            timed_out = True
            raise
        finally:
            with self._changed:
                self._inside -= 1
                self._stalled = timed_out
                self._changed.notify_all()

    def _need_not_wait(self) -> bool:
        """Returns whether a slot is free or the bulkhead has stalled. Either ends a wait."""
        return self._stalled or self._inside < self._slots
