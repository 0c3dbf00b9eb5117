"""How much memory a worker may count on."""

import psutil

from kmeansd.base.resources import available_memory
from kmeansd.runtime.settings import Settings


def worker_memory(settings: Settings) -> int:
    """What is left for jobs, once the kernels are loaded."""
    if settings.worker_memory_bytes:
        return settings.worker_memory_bytes
    share = available_memory() // max(settings.workers, 1)
    return max(share - psutil.Process().memory_info().rss, 0)


def readable_size(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 10 * 2**30 else f"{size / 2**20:,.0f} MiB"
