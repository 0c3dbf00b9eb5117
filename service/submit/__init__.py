"""The `kmeansd submit` command, which uses nothing but the public API."""

from service.submit.command import submit

__all__ = ["submit"]
