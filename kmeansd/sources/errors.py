"""Defines the errors for a source's files that have nothing to do with their content."""

from kmeansd.base.errors import InputError


class SourceChanged(InputError):
    """A file is no longer what it was when the job was accepted."""


class SourceUnavailable(InputError):
    """The disk or the bucket does not answer."""

    retry_after = 5
