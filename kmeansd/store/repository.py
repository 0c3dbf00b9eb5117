"""The operations that jobs, datasets and versions of models have in common."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from kmeansd.base.errors import Invalid
from kmeansd.store.bundles import Bundles, Reference
from kmeansd.store.connection import Connection
from kmeansd.store.errors import BlobMissing, NotFound, Unavailable
from kmeansd.store.records import Fields, decode_fields
from kmeansd.store.redis_errors import translated_errors

ID = re.compile(r"[0-9a-f]{32}")


@dataclass(frozen=True)
class Repository:
    """Finds, lists and deletes records of one kind. A record is visible only to its owner."""

    kind: str
    connection: Connection
    bundles: Bundles

    def run_on(self, script: str, owner: str, id: str) -> Any:
        """Runs a script on one record, and returns its reply.

        The script must reply nil unless the record exists and is the owner's. That, or a malformed
        id, raises NotFound.
        """
        if ID.fullmatch(id):
            reply = self.connection.run(script, kind=self.kind, owner=owner, id=id)
            if reply is not None:
                return reply
        raise self._not_found()

    def get(self, owner: str, id: str) -> Fields:
        return decode_fields(self.run_on("get", owner, id))

    def delete(self, owner: str, id: str) -> None:
        locators = self.run_on("delete", owner, id)
        # The record is gone either way, and workers collect whatever is left here.
        with suppress(Unavailable):
            self.bundles.collect(locators)

    def page(
        self, owner: str, status: str | None, limit: int, cursor: str | None
    ) -> tuple[list[Fields], str | None]:
        """Returns a page of the owner's records, newest first, and the next cursor or None."""
        if cursor is not None and not ID.fullmatch(cursor):
            raise Invalid("The cursor must be the next_cursor of an earlier page.", "/cursor")
        records, next_cursor = self.connection.run(
            "page", kind=self.kind, owner=owner, status=status, limit=limit, cursor=cursor
        )
        return [decode_fields(record) for record in records], next_cursor.decode() or None

    def read(self, id: str, bundle: str, *names: str) -> dict[str, np.ndarray]:
        """Returns the named arrays of one of a record's bundles. It does not check the owner."""
        try:
            return self.bundles.read(self._reference(id, bundle), *names)
        except BlobMissing:
            # The record may have been deleted meanwhile. If so, this raises NotFound instead.
            self._reference(id, bundle)
            raise

    def _reference(self, id: str, bundle: str) -> Reference:
        """Fetches the reference to one of a record's bundles, or raises NotFound."""
        with translated_errors():
            stored = self.connection.redis.hget(f"kmeansd:{self.kind}:{id}:bundles", bundle)
        if stored is None:
            raise self._not_found()
        return Reference(cast(bytes, stored))

    def _not_found(self) -> NotFound:
        return NotFound(f"There is no such {self.kind}. It may have expired or been deleted.")
