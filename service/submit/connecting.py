"""Connects `submit` to the service, and turns the client's errors into Failures."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from kmeansd_client import Client, KmeansdError, Unavailable
from service.submit.failures import Exit, Failure

_LONGEST_OUTAGE_SECONDS = 60


@contextmanager
def connected(url: str, api_key: str | None) -> Iterator[tuple[Client, Client]]:
    """Yields two clients: one that retries through an outage, and one that tries only once.

    It first checks the address and the key. A KmeansdError in the block becomes a Failure.
    """
    # Silence the client's warnings about retries, which the progress bar shows instead.
    logging.getLogger("kmeansd_client").setLevel(logging.ERROR)
    try:
        client = Client(url, api_key, retry_seconds=_LONGEST_OUTAGE_SECONDS)
    except ValueError as error:
        message = str(error)
        raise Failure(
            Exit.USAGE, f"--{message}" if message.startswith("url") else message
        ) from None
    try:
        with client, Client(url, api_key, retry_seconds=0) as one_try:
            # A wrong key or address should cost a moment, not a whole upload.
            one_try.jobs(limit=1)
            yield client, one_try
    except KmeansdError as error:
        raise failure_of(error) from None


def failure_of(error: KmeansdError, *last_lines: str) -> Failure:
    """Returns the Failure for a client's error, with its exit code and any advice."""
    code = Exit.UNAVAILABLE if isinstance(error, Unavailable) else Exit.REFUSED
    advice = []
    if code == Exit.REFUSED and error.status in {401, 403}:
        code, advice = Exit.UNAUTHORIZED, ["Give a key in KMEANSD_API_KEY or --api-key."]
    elif error.code == "no_answer":
        advice = ["Is `kmeansd serve` running there? --url or KMEANSD_URL names another address."]
    elif code == Exit.UNAVAILABLE and error.retry_after is not None:
        advice = [f"Try again in {error.retry_after:g} s."]
    return Failure(code, error.detail, *advice, *last_lines)
