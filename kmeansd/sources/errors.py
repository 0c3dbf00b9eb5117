"""What can go wrong with a source's files, apart from their content."""

from kmeansd.base.errors import InputError


class SourceChanged(InputError):
    """A file is not what it was when the job was accepted."""


class SourceUnavailable(InputError):
    """The disk or the bucket does not answer."""

    retry_after = 5
