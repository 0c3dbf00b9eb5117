"""Stops the worker on a signal, whatever the main thread is busy with.

A Python signal handler cannot run until native code returns, so a thread waits for the signals.
"""

import os
import signal
import threading
import time
from collections.abc import Callable

SIGNALS = {signal.SIGINT, signal.SIGTERM}
GRACE_SECONDS = 5


class Shutdown:
    """Ends the process on SIGINT or SIGTERM.

    It sets `requested`, calls `on_request`, and exits after GRACE_SECONDS if the process has not
    ended by itself. Without an `on_request` it exits at once.
    """

    def __init__(self) -> None:
        self.requested = threading.Event()
        # Until this is set, the process holds no work and may simply exit.
        self.on_request: Callable[[], None] | None = None

    def listen(self) -> None:
        """Takes over the signals, and starts the thread that waits for them."""
        signals, wakeup = os.pipe()
        os.set_blocking(wakeup, False)
        signal.set_wakeup_fd(wakeup)
        for number in SIGNALS:
            signal.signal(number, lambda *_: None)
        threading.Thread(target=self._wait, args=[signals], name="shutdown", daemon=True).start()

    def _wait(self, signals: int) -> None:
        """Blocks until SIGINT or SIGTERM arrives on the pipe `signals`, then ends the process."""
        while not SIGNALS.intersection(os.read(signals, 64)):
            pass
        self.requested.set()
        if self.on_request:
            threading.Thread(target=self.on_request, daemon=True).start()
            time.sleep(GRACE_SECONDS)
        os._exit(0)
