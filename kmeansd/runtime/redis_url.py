"""What KMEANSD_REDIS_URL means: redis-py's URLs, and a form for Sentinel."""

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
# A URL is often shared with other programs, but how replies are decoded is for the store to say.
IGNORED = ("decode_responses", "encoding", "encoding_errors", "legacy_responses", "protocol")
# redis-py would take any text for these, though it needs an object.
NOT_TEXT = ("retry", "credential_provider", "redis_connect_func", "connection_pool")


class Sentinels(NamedTuple):
    addresses: list[tuple[str, int]]
    primary_name: str
    credentials: dict[str, str | None]


class RedisUrl(NamedTuple):
    # Keywords of a connection pool.
    options: dict[str, Any]
    sentinels: Sentinels | None


def parse_redis_url(text: str) -> RedisUrl:
    """Raises ValueError with what the URL must be. That never quotes it, for it holds secrets."""
    try:
        url = _with_sentinels(match) if (match := SENTINEL_URL.fullmatch(text)) else _plain(text)
    except ValueError as error:
        option = re.match(r"Invalid value for '(\w+)'", str(error))
        raise ValueError(f"a URL with a valid `{option[1]}`" if option else FORMS) from None
    _check_options(dict(url.options))
    return url


def _plain(text: str) -> RedisUrl:
    options = {name: value for name, value in parse_url(text).items() if name not in IGNORED}
    if options.get("port") == 0:
        raise ValueError
    if options.pop("ssl", "false").lower() not in ("false", "no", "off", "0"):
        options["connection_class"] = SSLConnection
    return RedisUrl(options, None)


def _with_sentinels(match: re.Match[str]) -> RedisUrl:
    options = _plain(f"{match['scheme']}://{match['user'] or ''}{match['rest']}").options
    hosts = [urlsplit(f"//{host}") for host in match["hosts"].split(",")]
    if not all(host.hostname for host in hosts):
        raise ValueError
    addresses = [(str(host.hostname), host.port or SENTINEL_PORT) for host in hosts]
    credentials = {name: options.pop(f"sentinel_{name}", None) for name in ("username", "password")}
    return RedisUrl(options, Sentinels(addresses, unquote(match["name"]), credentials))


def _check_options(options: dict[str, Any]) -> None:
    """Tries each on a connection that is never opened, so that a bad one stops the start."""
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
