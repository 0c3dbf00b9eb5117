"""Decides whether the operator allows a `callback_url`.

The API checks the URL when it accepts a job, and the worker checks it again before sending.
"""

import re

import httpx

from kmeansd.base.errors import Invalid
from kmeansd.runtime.settings import Settings

POINTER = "/callback_url"
LONGEST_URL = 2000
DEFAULT_PORTS = {"http": 80, "https": 443}


def check_callback_url(text: str, settings: Settings) -> None:
    """Raises Invalid unless the URL is well formed and KMEANSD_WEBHOOK_HOSTS lists its host."""
    if not settings.webhook_hosts:
        raise Invalid(
            "Webhooks are off until the operator lists hosts in KMEANSD_WEBHOOK_HOSTS.", POINTER
        )
    host, port = destination(text)
    if not any(matches(entry, host, port) for entry in settings.webhook_hosts):
        raise Invalid(
            f"callback_url names {host}:{port}, which is not in KMEANSD_WEBHOOK_HOSTS.", POINTER
        )


def destination(text: str) -> tuple[str, int]:
    """Returns the host and port of a callback URL, with an IPv6 address in brackets.

    Raises Invalid if the URL is malformed or too long, or holds credentials.
    """
    # Parsed by the library that will send to it, so that the two cannot disagree on the host.
    try:
        url = httpx.URL(text)
        host = url.raw_host.decode()
    except (httpx.InvalidURL, ValueError):
        url, host = httpx.URL(), ""
    if (
        url.scheme not in DEFAULT_PORTS
        or not re.fullmatch(r"[a-z0-9_.:-]+", host)
        or not (url.port is None or 0 < url.port < 65536)
        or len(text) > LONGEST_URL
    ):
        raise Invalid(
            f"callback_url must be an http or https URL of at most {LONGEST_URL} characters.",
            POINTER,
        )
    if url.userinfo:
        raise Invalid(
            "callback_url must not hold a user name or password: verify the signature instead.",
            POINTER,
        )
    return f"[{host}]" if ":" in host else host, url.port or DEFAULT_PORTS[url.scheme]


def matches(entry: str, host: str, port: int) -> bool:
    """Returns whether an entry of KMEANSD_WEBHOOK_HOSTS allows this host and port.

    An entry with no port allows every port, and `*.domain` allows every host under that domain.
    """
    pattern = entry.removesuffix(f":{port}")
    return host.endswith(pattern[1:]) if pattern.startswith("*.") else host == pattern
