"""The entry point of a worker process."""

import gc
import logging
import sys

from kmeansd.base.collector import never_collected
from kmeansd.base.errors import SettingsError
from kmeansd.runtime.logs import configure_logging
from kmeansd.runtime.settings import Settings
from workers.shutdown import Shutdown

logger = logging.getLogger("workers")

OLDEST_REDIS = (7, 0)


def main() -> None:
    """Waits for Redis and checks it, loads the kernels, and works until told to stop."""
    settings = Settings.from_env()
    configure_logging(settings)
    shutdown = Shutdown()
    shutdown.listen()

    # These are imported late because they take a second, during which Ctrl-C should already exit
    # without a traceback.
    with never_collected():
        from kmeansd.engine import Stopped, warm_up
        from kmeansd.store import Store
        from workers.retry import retry
        from workers.worker import Worker

    store = Store(settings)
    try:
        version = retry(store.monitor.server_version, shutdown.requested)
        risks = retry(store.monitor.durability_risks, shutdown.requested)
    except Stopped:
        return
    if version < OLDEST_REDIS:
        raise SettingsError(f"kmeansd needs Redis 7 or later, not {'.'.join(map(str, version))}.")
    for risk in risks:
        logger.warning("Redis could lose accepted jobs", extra={"reason": risk})

    logger.info("loading the kernels; the first start compiles them")
    warm_up()
    # Numba leaves so many objects that each full garbage collection would stall a job.
    gc.freeze()
    Worker(settings, store, shutdown).work()
    if not shutdown.requested.is_set():
        sys.exit("The worker stopped on an error, which is logged above.")


if __name__ == "__main__":
    try:
        main()
    except SettingsError as error:
        sys.exit(str(error))
