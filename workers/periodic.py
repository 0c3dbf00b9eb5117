"""Runs a worker's chores on background threads."""

import logging
import threading
from collections.abc import Callable

from kmeansd.store import Unavailable

logger = logging.getLogger(__name__)


def every(seconds: float, chore: Callable[[], None], stop: threading.Event) -> threading.Thread:
    """Starts a thread that does the chore now, and again after each pause of `seconds`.

    The thread runs until `stop` is set. An error is logged, and does not end it.
    """

    def loop() -> None:
        last_reason = None
        while not stop.is_set():
            try:
                chore()
                last_reason = None
            except Unavailable as error:
                if error.detail != last_reason:
                    fields = {"chore": chore.__name__, "reason": error.detail}
                    logger.warning("a chore must wait for the store", extra=fields)
                last_reason = error.detail
            except BaseException:  # A Rust library's panic is not an Exception.
                logger.exception("a chore failed", extra={"chore": chore.__name__})
            stop.wait(seconds)

    thread = threading.Thread(target=loop, name=chore.__name__, daemon=True)
    thread.start()
    return thread
