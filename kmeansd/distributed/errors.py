"""The ways in which a Dask cluster can fail a job."""


class ClusterUnavailable(RuntimeError):
    """Dask cannot do the work. The message says why."""


class WorkerLost(ClusterUnavailable):
    """A Dask worker left with work undone. A caller is told only if that keeps happening."""
