"""The exceptions that the client raises."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict


class FieldError(TypedDict):
    """What is wrong with one field of a request. `pointer` is a JSON Pointer to that field."""

    pointer: str
    detail: str


@dataclass(eq=False)
class KmeansdError(Exception):
    """The base of the client's exceptions.

    `code` is for programs and `detail` for people. `status` is the HTTP status of the answer, if
    there was one.
    """

    detail: str
    code: str = ""
    status: int | None = None
    errors: Sequence[FieldError] = ()
    request_id: str | None = None
    retry_after: float | None = None
    job_id: str | None = None

    def __post_init__(self) -> None:
        self.args = (self.detail,)


class Refused(KmeansdError):
    """The service will not accept the request as it stands, so repeating it will not help."""


class Unavailable(KmeansdError):
    """The service is unreachable, busy or broken. The same call may work later."""


class NoResult(KmeansdError):
    """The job failed, was canceled, or has not ended in the time allowed."""


class BadWebhook(KmeansdError):
    """The request is not a recent delivery from a service that has the secret."""
