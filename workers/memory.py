"""Works out how much memory a worker may count on."""

import psutil

from kmeansd.base.resources import available_memory
from kmeansd.runtime.settings import Settings


def worker_memory(settings: Settings) -> int:
    """Returns the bytes that this worker may use for jobs.

    Unless a setting gives the number, it is the worker's share of the available memory, less what
    the process already holds. So call this once the kernels are loaded.
    """
    if settings.worker_memory_bytes:
        return settings.worker_memory_bytes
    share = available_memory() // max(settings.workers, 1)
    return max(share - psutil.Process().memory_info().rss, 0)


def readable_size(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 10 * 2**30 else f"{size / 2**20:,.0f} MiB"
