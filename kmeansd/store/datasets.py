"""The store's operations on datasets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kmeansd.store.admission import Admission
from kmeansd.store.records import Arrays, Dataset, Idempotency, new_id, to_json
from kmeansd.store.repository import Repository


@dataclass(frozen=True)
class Datasets:
    """Stores datasets, which are tables that are uploaded once and used by many jobs.

    A job copies what it uses, so it can outlive its dataset.
    """

    admission: Admission
    repository: Repository

    def create(
        self,
        owner: str,
        arrays: Arrays,
        details: Mapping[str, Any],
        ttl_seconds: float,
        idempotency: Idempotency | None = None,
    ) -> tuple[Dataset, bool]:
        """Stores a dataset. Returns it, and whether it is new and not an idempotent repeat."""
        fields = {"details": to_json(details).decode(), "ttl": str(ttl_seconds)}
        record, created = self.admission.create(new_id(), owner, arrays, fields, idempotency)
        return Dataset.from_fields(record), created

    def get(self, owner: str, id: str) -> Dataset:
        return Dataset.from_fields(self.repository.get(owner, id))

    def page(
        self, owner: str, limit: int = 50, cursor: str | None = None
    ) -> tuple[list[Dataset], str | None]:
        """Returns a page of the owner's datasets, newest first, and the next cursor or None."""
        records, next_cursor = self.repository.page(owner, None, limit, cursor)
        return [Dataset.from_fields(record) for record in records], next_cursor

    def delete(self, owner: str, id: str) -> None:
        self.repository.delete(owner, id)

    def arrays(self, dataset: Dataset, *names: str) -> dict[str, np.ndarray]:
        """Returns the dataset's named arrays, or all of them if none is named."""
        return self.repository.read(dataset.id, "input", *names)
