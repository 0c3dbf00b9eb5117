"""Loads the Lua scripts in `lua/`, and runs them on Redis."""

from collections.abc import Mapping
from contextlib import suppress
from importlib.resources import files
from typing import Any

import redis
from redis.commands.core import Script

from kmeansd.runtime.settings import Settings
from kmeansd.store.client import Client
from kmeansd.store.errors import Unavailable
from kmeansd.store.records import FORMAT, to_json
from kmeansd.store.redis_errors import translated_errors

REPLICA_TIMEOUT_SECONDS = 2


class Connection:
    """Runs the store's scripts on Redis."""

    def __init__(self, settings: Settings, most_callers: int | None = None) -> None:
        self.redis = Client(settings, most_callers)
        self.min_replicas = settings.redis_min_replicas
        # These arguments are added to those of every script.
        self._common: dict[str, Any] = {"format": FORMAT}
        if self.min_replicas:
            self._common["rollback_seconds"] = settings.orphan_seconds
        self._scripts: dict[str, Script] = {}

    def run(self, script: str, *payload: Any, **arguments: Any) -> Any:
        """Runs `lua/<script>.lua` and returns its reply.

        The script sees the `arguments` that are not None as the table `args`, and `payload` as
        ARGV[2] onwards. An error of Redis's is raised as Unavailable.
        """
        with translated_errors():
            return self._script(script)(args=[self._args(arguments), *payload])

    def read_quickly(self, script: str, **arguments: Any) -> Any:
        """Does what `run` does, for a script that only reads and is on the path of each predict."""
        words = [b"EVALSHA", self._script(script).sha.encode(), b"0", self._args(arguments)]
        command = b"*4\r\n" + b"".join([b"$%d\r\n%b\r\n" % (len(word), word) for word in words])
        # `run` loads a script that Redis lacks, and follows a restart or a failover.
        with translated_errors(), suppress(redis.ConnectionError, redis.ResponseError):
            return self.redis.execute_packed(command)
        return self.run(script, **arguments)

    def _script(self, name: str) -> Script:
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(source_of(name))
        return self._scripts[name]

    def _args(self, arguments: Mapping[str, Any]) -> bytes:
        given = {name: value for name, value in arguments.items() if value is not None}
        return to_json(given | self._common)

    def wait_for_replicas(self, kind: str, id: str) -> None:
        """Waits until enough replicas have the record for it to outlive a failover.

        Does nothing unless the settings ask for replicas. Raises Unavailable if too few confirm it.
        """
        if not self.min_replicas:
            return
        record = to_json({"kind": kind, "id": id})
        with translated_errors():
            exists, replicas = self.redis.eval_and_wait(
                source_of("touch"), record, self.min_replicas, REPLICA_TIMEOUT_SECONDS
            )
        if not exists or replicas < self.min_replicas:
            # The replicas may have gone over to another primary.
            self.redis.reconnect()
            raise Unavailable(
                f"Redis's replicas did not confirm the {kind} (KMEANSD_REDIS_MIN_REPLICAS), so it "
                "may or may not be kept. A retry with the same Idempotency-Key makes no second one."
            )


def source_of(script: str) -> str:
    """Returns a script's source, with `_common.lua` inserted after its first line, the shebang."""
    folder = files("kmeansd.store") / "lua"
    shebang, body = (folder / f"{script}.lua").read_text().split("\n", 1)
    return "\n".join([shebang, (folder / "_common.lua").read_text(), body])
