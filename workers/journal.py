"""Stores a sharded job's journal with the job, so that any worker can resume from it."""

import logging
from functools import partial
from typing import Any

import numpy as np

from kmeansd.engine.sharded.journal import Journal, Record
from kmeansd.store.records import from_json, to_json
from workers.lease import Lease
from workers.retry import retry

logger = logging.getLogger(__name__)


class StoredJournal(Journal):
    """A journal that keeps each record as a bundle of the leased job, named `journal:<name>`.

    A record's arrays are stored as they are, and its other fields as JSON, under `values`.
    """

    def __init__(self, lease: Lease) -> None:
        self._lease = lease

    def write(self, name: str, record: Any) -> None:
        lease, fields = self._lease, record._asdict()
        arrays = {key: value for key, value in fields.items() if isinstance(value, np.ndarray)}
        values = to_json({key: value for key, value in fields.items() if key not in arrays})
        bundle: dict[str, Any] = {**arrays, "values": values}
        retry(partial(lease.parts.attach, lease.attempt, f"journal:{name}", bundle), lease.lost)
        logger.debug("journal written", extra=_described(name, record))

    def read(self, name: str, kind: type[Record]) -> Record | None:
        """Returns the record stored under `name` as a `kind`, or None if there is none."""
        lease = self._lease
        arrays = retry(partial(lease.parts.attached, lease.attempt, f"journal:{name}"), lease.lost)
        if arrays is None:
            return None
        record = kind(**from_json(arrays.pop("values")), **arrays)
        logger.info("resumed from the journal", extra=_described(name, record))
        return record


def _described(name: str, record: Any) -> dict[str, Any]:
    """Returns the log fields for a record of the journal."""
    return {"record": name, "iterations": getattr(record, "iterations", None)}
