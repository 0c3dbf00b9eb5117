"""The errors that the store raises. No message holds an address, a path or a secret."""

BLOB_LAPSED = "Storing the data took too long (KMEANSD_ORPHAN_SECONDS), or a failover cut it short."


class StoreError(Exception):
    def __init__(self, detail: str) -> None:
        super().__init__(detail)
        self.detail = detail


class NotFound(StoreError):
    """There is no such record: it never existed, has expired or been deleted, or is another's."""


class IdempotencyConflict(StoreError):
    """The idempotency key was first used with another request."""


class QuotaExceeded(StoreError):
    """The caller is at one of its own limits."""

    def __init__(self, detail: str, retry_after: int) -> None:
        super().__init__(detail)
        self.retry_after = retry_after


class Unavailable(StoreError):
    """The store cannot do this now, through no fault of the caller's.

    It is worth trying again after `retry_after` seconds.
    """

    retry_after = 2


class QueueFull(Unavailable):
    retry_after = 5


class StorageFull(Unavailable):
    retry_after = 30


class NewerFormat(Unavailable):
    """A later version of kmeansd wrote the record."""

    retry_after = 30


class BucketStalled(Unavailable):
    """Earlier calls to a bucket hold all the threads that may wait on one."""


class BlobMissing(Unavailable):
    """A record names a blob that its store does not have, or has only in part."""

    retry_after = 30
