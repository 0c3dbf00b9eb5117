"""Translates redis-py's errors into the store's, which keep the reason but not the address."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

import redis
from redis.sentinel import MasterNotFoundError

from kmeansd.store.errors import StorageFull, Unavailable

logger = logging.getLogger(__name__)

REDIS_FULL = "Redis is out of memory. Delete jobs or datasets, or wait for them to expire."
NO_PRIMARY = "No Sentinel names a live primary: a failover is under way, or the URL is wrong."

# Patterns for an error's text, each with the reason to report. The first that matches is used. They
# match text and not types, since only the text is left of an error in reaching a Sentinel.
REASONS = {
    r"Authentication\w*Error": "refuses the configured credentials.",
    r"BusyLoadingError": "is starting.",
    r"ReadOnlyError|not the primary|now a slave|UNBLOCKED": "is a replica, not the primary.",
    r"NOREPLICAS": "has fewer replicas than its min-replicas-to-write.",
    r"max number of clients": "has reached its maxclients.",
    r"verify failed: ([\w -]*\w)(?:,| \(|$)": r"has a certificate that is not trusted: \1. "
    "The URL's ssl_ca_certs can name a private CA.",
    r"certificate required": "wants a client certificate: the URL's ssl_certfile and ssl_keyfile.",
    r"\[SSL: (\w+)\]": r"fails the TLS handshake: \1.",
    r"reset by peer|closed by server": "closed the connection. If it expects TLS, use rediss://.",
    r"Connection refused": "does not answer: the connection is refused.",
    r"No such file": "does not answer: its socket, or a file that the URL names, is missing.",
    r"Name or service|name resolution|nodename nor|No address": "has a name that does not resolve.",
    r"Timeout connecting": "does not answer: connecting, or the TLS handshake, timed out.",
    r"Timeout": "does not answer in time.",
}


@contextmanager
def translated_errors() -> Iterator[None]:
    """Turns a RedisError into StorageFull if memory or disk is full, and otherwise Unavailable."""
    try:
        yield
    except redis.OutOfMemoryError as error:
        raise StorageFull(REDIS_FULL) from error
    except redis.RedisError as error:
        if "MISCONF" in str(error):
            raise StorageFull("Redis cannot write to its disk, which may be full.") from error
        raise Unavailable(explain(error)) from error


def explain(error: redis.RedisError) -> str:
    """Returns a message about the error that is safe to show to a caller."""
    if not isinstance(error, MasterNotFoundError):
        return f"Redis {reason_of(f'{type(error).__name__}: {error}')}"
    # The error of each Sentinel that failed comes after a description of its client.
    failures = re.split(r"<redis\.client\.Redis.*?> - ", str(error))[1:]
    return " ".join([NO_PRIMARY, *sorted({f"A Sentinel {reason_of(text)}" for text in failures})])


def reason_of(text: str) -> str:
    """Returns the rest of a sentence that begins with "Redis" or "A Sentinel", for an error's text.

    Text that is not recognized is logged and not returned, since it may hold an address.
    """
    for pattern, reason in REASONS.items():
        if match := re.search(pattern, text):
            return match.expand(reason)
    what = "does not answer" if text.startswith("ConnectionError") else "refused a command"
    logger.error("Redis %s", what, extra={"reason": text[:300]})
    return f"{what}; the service's log has its reason."
