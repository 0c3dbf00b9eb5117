"""Waits out an outage of the store."""

import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from kmeansd.engine import Stopped
from kmeansd.store import BlobMissing, NewerFormat, Unavailable

logger = logging.getLogger(__name__)

T = TypeVar("T")
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 1.0


def retry(action: Callable[[], T], stop: threading.Event) -> T:
    """Repeats an idempotent action for as long as the store is unavailable, and returns its result.

    Raises Stopped if `stop` is set while it waits. BlobMissing and NewerFormat are not retried.
    """
    pause, last_reason = FIRST_PAUSE_SECONDS, None
    while True:
        try:
            return action()
        except (BlobMissing, NewerFormat):
            raise
        except Unavailable as error:
            if error.detail != last_reason:
                logger.warning("waiting for the store", extra={"reason": error.detail})
            last_reason = error.detail
        if stop.wait(pause):
            raise Stopped
        pause = min(2 * pause, LONGEST_PAUSE_SECONDS)
