"""Works on shards with Dask. No other package imports Dask.

This file does not import it either, so that a process without Dask can say what is missing.
"""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from kmeansd.distributed.errors import ClusterUnavailable

if TYPE_CHECKING:
    from kmeansd.distributed.cluster import Connection


def connect(url: str | None) -> AbstractContextManager["Connection"]:
    """Returns a context manager that is connected to the scheduler during its `with` block.

    When the block ends, or if this process dies, the scheduler drops all the work that it was
    given. Raises ClusterUnavailable if there is no URL, or Dask is not installed.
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
