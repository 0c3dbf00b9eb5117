"""A Redis client that stays with the primary, wherever a failover moves it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError, Sentinel, SentinelConnectionPool

from kmeansd.runtime import locations
from kmeansd.runtime.redis_url import Sentinels, parse_redis_url
from kmeansd.runtime.settings import Settings
from kmeansd.store.bulkhead import Bulkhead, Guard

SOCKET_TIMEOUT_SECONDS = 10
# A URL cannot set a timeout below this, which is longer than any command is asked to block.
LEAST_SOCKET_TIMEOUT_SECONDS = 3
SENTINEL_TIMEOUT_SECONDS = 1
SENTINEL_POLL_SECONDS = 1


class Client(redis.Redis):
    """A Redis client. With `most_callers`, at most that many threads wait on Redis at a time."""

    def __init__(self, settings: Settings, most_callers: int | None = None) -> None:
        super().__init__(connection_pool=open_pool(settings))
        self._entered: Guard = nullcontext
        if most_callers:
            refusal = "Timeout: earlier calls still wait for their replies"
            self._entered = Bulkhead(most_callers, redis.TimeoutError, refusal).entered

    def execute_command(self, *command: Any, **options: Any) -> Any:
        with self._guarded():
            return super().execute_command(*command, **options)

    def execute_packed(self, command: bytes) -> Any:
        """Sends a command that is encoded already, once, and returns its reply.

        It takes half the time of `execute_command`, since it has no retry and no callbacks.
        """
        with self._guarded():
            connection = self.connection_pool.get_connection()
            try:
                connection.send_packed_command([command])
                return connection.read_response()
            finally:
                self.connection_pool.release(connection)

    def eval_and_wait(
        self, source: str, argument: bytes, replicas: int, seconds: float
    ) -> list[Any]:
        """Runs a script, then waits up to `seconds` for `replicas` replicas to have its writes.

        Returns the script's reply, and how many replicas have them.
        """
        # WAIT is about the writes of its own connection, so the two share a pipeline.
        with self._guarded(), self.pipeline(transaction=False) as pipeline:
            pipeline.eval(source, 0, argument)
            pipeline.wait(replicas, round(1000 * seconds))
            return pipeline.execute()

    def reconnect(self) -> None:
        """Closes the idle connections, so that later commands open new ones."""
        self.connection_pool.disconnect(inuse_connections=False)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Runs a call inside the bulkhead, if any, and drops the idle connections on a timeout."""
        with self._entered():
            try:
                yield
            except redis.TimeoutError:
                # If the server has vanished, each idle connection would take as long to find out.
                self.reconnect()
                raise


class SentinelPool(SentinelConnectionPool):
    """A pool that, while in use, asks the Sentinels every second which server is the primary.

    It cannot wait for an error, since a primary that has been replaced still takes writes for some
    seconds.
    """

    next_poll = 0.0

    def get_connection(self, *arguments: Any, **options: Any) -> Any:
        if time.monotonic() >= self.next_poll:
            self.next_poll = float("inf")
            try:
                # If the primary has changed, this closes the connections to the old one. If no
                # Sentinel names a primary, the open connections stay in use.
                with suppress(MasterNotFoundError):
                    self.get_master_address()
            finally:
                self.next_poll = time.monotonic() + SENTINEL_POLL_SECONDS
        return super().get_connection(*arguments, **options)


def open_pool(settings: Settings) -> redis.ConnectionPool:
    """Returns a connection pool for the configured Redis. The URL's options override ours."""
    given, sentinels = parse_redis_url(locations.redis_url(settings))
    options = {
        "protocol": 2,
        "socket_timeout": SOCKET_TIMEOUT_SECONDS,
        "socket_connect_timeout": 2,
        "max_connections": settings.api_threads + 100,
        "redis_connect_func": connect_to_primary,
        # One retry, on a new connection, makes up for a stale one from before a restart or a
        # failover.
        "retry": Retry(NoBackoff(), 1, (redis.ConnectionError, redis.ReadOnlyError)),
        **given,
    }
    options["socket_timeout"] = max(options["socket_timeout"], LEAST_SOCKET_TIMEOUT_SECONDS)
    return sentinel_pool(sentinels, options) if sentinels else redis.ConnectionPool(**options)


def sentinel_pool(sentinels: Sentinels, options: dict[str, Any]) -> SentinelPool:
    options["ssl"] = options.pop("connection_class", None) is redis.SSLConnection
    own_options = {
        **{name: value for name, value in options.items() if name.startswith("ssl")},
        **sentinels.credentials,
        "protocol": 2,
        "socket_timeout": SENTINEL_TIMEOUT_SECONDS,
        "socket_connect_timeout": SENTINEL_TIMEOUT_SECONDS,
    }
    manager = Sentinel(sentinels.addresses, sentinel_kwargs=own_options)
    return SentinelPool(sentinels.primary_name, manager, **options)


def connect_to_primary(connection: redis.Connection) -> None:
    """Sets up a new connection, and raises ConnectionError unless its server is the primary.

    A replica's reads may be stale, and a replica that takes writes loses them.
    """
    connection.on_connect()
    connection.send_command("INFO", "replication", check_health=False)
    if b"role:master" not in connection.read_response():
        raise redis.ConnectionError("The server is not the primary")
