"""Shards on the workers of dask.distributed. No other code imports Dask.

This file needs no Dask itself, so that a process without it can say what is missing.
"""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from kmeansd.distributed.errors import ClusterUnavailable

if TYPE_CHECKING:
    from kmeansd.distributed.cluster import Connection


def connect(url: str | None) -> AbstractContextManager["Connection"]:
    """Connects to the scheduler for the length of a block.

    On leaving the block, or if this process dies, the scheduler drops all that it was given.
    """
    if not url:
        raise ClusterUnavailable(
            "The worker has no Dask scheduler. Set KMEANSD_DASK_URL, or set engine to local."
        )
    try:
        from kmeansd.distributed.cluster import connected
    except ImportError as error:
        raise ClusterUnavailable(
            f"The worker cannot import Dask ({error}). Install kmeansd[dask], or set engine "
            "to local."
        ) from None
    return connected(url)
