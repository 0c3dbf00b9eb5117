"""Defines the errors by which a Dask cluster can fail a job."""


class ClusterUnavailable(RuntimeError):
    """Dask cannot do the work. The message says why."""


class WorkerLost(ClusterUnavailable):
    """A Dask worker left with work undone.

    The work is tried again, so the job fails with this only if it keeps happening.
    """
