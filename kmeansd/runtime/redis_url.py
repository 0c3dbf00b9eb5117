"""Parses KMEANSD_REDIS_URL, which takes redis-py's URLs and a form of our own for Sentinel."""

import re
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import redis
from redis.connection import Connection, SSLConnection, parse_url

FORMS = (
    "like redis://host:6379/0, rediss://host:6379/0, unix:///path or "
    "redis+sentinel://host:26379,other:26379/name/0"
)
SENTINEL_URL = re.compile(
    r"(?P<scheme>rediss?)\+sentinel://(?P<user>[^/?]*@)?(?P<hosts>[^/?]+)/(?P<name>[^/?]+)"
    r"(?P<rest>(/[0-9]*)?(\?.*)?)"
)
SENTINEL_PORT = 26379
# These options are dropped. A URL is often shared with other programs, but the store must decide
# for itself how replies are decoded.
IGNORED = ("decode_responses", "encoding", "encoding_errors", "legacy_responses", "protocol")
# These options are refused. They need an object, but redis-py would accept any text for them.
NOT_TEXT = ("retry", "credential_provider", "redis_connect_func", "connection_pool")


class Sentinels(NamedTuple):
    """The Sentinels to ask for the primary's address, and the credentials that they take."""

    addresses: list[tuple[str, int]]
    primary_name: str
    credentials: dict[str, str | None]


class RedisUrl(NamedTuple):
    """A parsed URL. `sentinels` is None unless it has the Sentinel form."""

    # Keywords of a connection pool.
    options: dict[str, Any]
    sentinels: Sentinels | None


def parse_redis_url(text: str) -> RedisUrl:
    """Parses the URL and checks its options.

    Raises ValueError with a phrase that says what the URL must be. The phrase never quotes the URL,
    which may hold a password.
    """
    try:
        url = _with_sentinels(match) if (match := SENTINEL_URL.fullmatch(text)) else _plain(text)
    except ValueError as error:
        option = re.match(r"Invalid value for '(\w+)'", str(error))
        raise ValueError(f"a URL with a valid `{option[1]}`" if option else FORMS) from None
    _check_options(dict(url.options))
    return url


def _plain(text: str) -> RedisUrl:
    """Parses a URL that names one server, without Sentinel."""
    options = {name: value for name, value in parse_url(text).items() if name not in IGNORED}
    if options.get("port") == 0:
        raise ValueError
    if options.pop("ssl", "false").lower() not in ("false", "no", "off", "0"):
        options["connection_class"] = SSLConnection
    return RedisUrl(options, None)


def _with_sentinels(match: re.Match[str]) -> RedisUrl:
    """Parses a URL of the Sentinel form, from the parts that its pattern matched."""
    options = _plain(f"{match['scheme']}://{match['user'] or ''}{match['rest']}").options
    hosts = [urlsplit(f"//{host}") for host in match["hosts"].split(",")]
    if not all(host.hostname for host in hosts):
        raise ValueError
    addresses = [(str(host.hostname), host.port or SENTINEL_PORT) for host in hosts]
    credentials = {name: options.pop(f"sentinel_{name}", None) for name in ("username", "password")}
    return RedisUrl(options, Sentinels(addresses, unquote(match["name"]), credentials))


def _check_options(options: dict[str, Any]) -> None:
    """Raises ValueError for an option that redis-py does not take.

    Each is tried on a connection that is never opened, so that a bad one is found at startup.
    """
    connection_class = options.pop("connection_class", Connection)
    options.pop("max_connections", None)
    for name, value in options.items():
        try:
            if name in NOT_TEXT:
                raise TypeError
            connection_class(**{name: value})
        except (TypeError, ValueError, AttributeError, redis.RedisError):
            if name.startswith("ssl_") and connection_class is not SSLConnection:
                raise ValueError(f"a rediss:// URL if it has `{name}`") from None
            raise ValueError(
                f"a URL whose options redis-py takes: correct or remove `{name}`"
            ) from None
