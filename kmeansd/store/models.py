"""The store's operations on named models and their versions."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, cast

import numpy as np
import orjson

from kmeansd.base.errors import Invalid
from kmeansd.base.model_names import ModelRef, is_model_name
from kmeansd.store.admission import Admission, refusal
from kmeansd.store.connection import Connection
from kmeansd.store.errors import NotFound, Unavailable
from kmeansd.store.records import Idempotency, NewVersion, Version, check_format, new_id, to_json
from kmeansd.store.redis_errors import translated_errors
from kmeansd.store.repository import Repository

MOST_VERSIONS_LISTED = 1000


class History(NamedTuple):
    """Some of a model's versions, oldest first, and the number of its current one, if any."""

    current: int | None
    versions: list[Version]


@dataclass(frozen=True)
class Models:
    """Stores named models. Each is visible only to its owner, and stays until it is deleted.

    A version is a record like a dataset's, with an id and bundles of its own. A model is only the
    numbers of its versions. Asking for one that the owner does not have raises NotFound.
    """

    connection: Connection
    admission: Admission
    repository: Repository

    def add(
        self, owner: str, new: NewVersion, idempotency: Idempotency | None = None
    ) -> tuple[Version, bool]:
        """Stores a model's next version. Returns it, and whether it is new and not a repeat."""
        record, created = self.admission.create(
            new_id(), owner, new.arrays, new.fields, idempotency, promote=new.promote
        )
        return Version.from_fields(record), created

    def replay(self, owner: str, idempotency: Idempotency) -> Version | None:
        """Returns the version that was first made under this idempotency key, or None."""
        first = self.admission.replay(owner, idempotency)
        return Version.from_fields(first) if first else None

    def version(self, owner: str, ref: ModelRef) -> Version:
        """Returns the version that `ref` means at this moment."""
        reply = self.connection.read_quickly(
            "get_version", owner=owner, name=ref.name, number=ref.number
        )
        return _version(self._unless_refused(reply, ref))

    def history(self, owner: str, name: str) -> History:
        """Returns the model's latest versions."""
        return _history(self._run("get_model", owner, ModelRef(name), limit=MOST_VERSIONS_LISTED))

    def page(self, owner: str, limit: int, cursor: str | None) -> tuple[list[History], str | None]:
        """Returns a page of the owner's models, by name, and the next cursor or None.

        Each has one version: its current one or, if it has none, its latest.
        """
        if cursor is not None and not is_model_name(cursor):
            raise Invalid("The cursor must be the next_cursor of an earlier page.", "/cursor")
        found = self.connection.run("page_models", owner=owner, limit=limit + 1, cursor=cursor)
        models = list(map(_history, found[:limit]))
        return models, models[-1].versions[0].name if len(found) > limit else None

    def change(
        self,
        owner: str,
        version: Version,
        *,
        current: int | None = None,
        cluster_names: Mapping[str, str | None] | None = None,
    ) -> None:
        """Names clusters of `version`, and gives its model another `current` one: both or neither.

        A name of None takes that cluster's name away.
        """
        self._run(
            "change_model",
            owner,
            ModelRef(version.name, current or version.number),
            *([to_json(cluster_names)] if cluster_names else []),
            id=version.id,
            current=current,
            max_stored_bytes=self.admission.settings.max_stored_bytes,
        )
        self._wait_for_replicas(owner, version.name)

    def delete(self, owner: str, ref: ModelRef) -> None:
        """Erases one version, which must not be the current one, or else the whole model."""
        locators = self._run("delete_model", owner, ref)
        self._wait_for_replicas(owner, ref.name)
        # The records are gone either way, and workers collect whatever is left here.
        with suppress(Unavailable):
            self.repository.bundles.collect(locators)

    def arrays(self, version: Version, *names: str) -> dict[str, np.ndarray]:
        """Reads the named arrays that were stored with the version, or raises NewerFormat."""
        check_format(version.format, "model")
        return self.repository.read(version.id, "input", *names)

    def cluster_names(self, version: Version) -> dict[int, str | None]:
        """Reads the names that `change` has given to the version's clusters, or taken from them."""
        with translated_errors():
            stored = self.connection.redis.hget(f"kmeansd:version:{version.id}", "cluster_names")
        names = orjson.loads(cast(bytes | None, stored) or b"{}")
        return {int(cluster): name for cluster, name in names.items()}

    def _wait_for_replicas(self, owner: str, name: str) -> None:
        self.connection.wait_for_replicas("model", f"{name}:{owner}")

    def _run(self, script: str, owner: str, ref: ModelRef, *payload: bytes, **more: Any) -> Any:
        """Runs a script on a model, and returns its reply."""
        name, number = ref
        reply = self.connection.run(script, *payload, owner=owner, name=name, number=number, **more)
        return self._unless_refused(reply, ref)

    def _unless_refused(self, reply: Any, ref: ModelRef) -> Any:
        """Returns a script's reply, or raises the error for it if it is a verdict."""
        name, number = ref
        match reply:
            case b"no_model":
                raise NotFound(f"There is no model named {name}.")
            case b"no_version":
                raise NotFound(f"The model {name} has no version {number}.")
            case b"no_current":
                raise NotFound(
                    f"The model {name} has no current version. Promote one, or ask for one by its "
                    f"number, as in {name}@1."
                )
            case b"is_current":
                raise Invalid(
                    f"{ref} is the current version. Promote another first, or delete the whole "
                    f"model, as {name}."
                )
            case b"stored_bytes" | b"redis_full":
                raise refusal(reply.decode(), self.admission.settings)
        return reply


@lru_cache(256)  # Each predict asks, and the answer seldom changes.
def _version(facts: bytes) -> Version:
    return Version.from_fields(orjson.loads(facts))


def _history(reply: tuple[int, list[bytes]]) -> History:
    current, versions = reply
    return History(current or None, list(map(_version, versions)))
