"""Turns a model into a named model's version for the store, and reads one back."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from kmeansd.base.errors import Invalid
from kmeansd.engine import Result
from kmeansd.pipeline.exported import ExportedModel
from kmeansd.pipeline.finished import Finished
from kmeansd.pipeline.model import Model
from kmeansd.store import NewVersion, Version
from kmeansd.store.models import Models
from kmeansd.store.split_records import joined_record, split_record


def new_version(
    name: str, exported: ExportedModel, *, promote: bool, job_id: str | None = None
) -> NewVersion:
    """Returns what to store for the next version of the model `name`."""
    details = {"k": exported.result.k, "job_id": job_id}
    arrays = split_record("exported", exported.to_record())
    return NewVersion(name=name, promote=promote, arrays=arrays, details=details)


def stored_export(models: Models, version: Version) -> ExportedModel:
    """Reads a version's model, with the names that its clusters have now."""
    record = joined_record("exported", models.arrays(version, "exported"))
    return ExportedModel.from_record(record).renamed(models.cluster_names(version))


class StoredVersion(Finished):
    """A version of a named model in the store.

    `model_of` returns a version's model. It is passed in so that it can use a cache.
    """

    def __init__(
        self, models: Models, version: Version, model_of: Callable[[Version], Model]
    ) -> None:
        self.version, self._models, self._model_of = version, models, model_of

    @property
    def has_rows(self) -> bool:
        return False

    def model(self) -> Model:
        return self._model_of(self.version)

    def exported(self) -> ExportedModel:
        return self._exported

    def result(self) -> Result:
        return self._exported.result

    def select_by(self) -> str:
        return self._exported.select_by or "objective"

    def profile(self) -> dict[str, Any]:
        """Returns the profile that was stored with the model, and each named cluster's `name`."""
        profile, names = self._exported.profile, self._exported.model.cluster_names
        if profile is None:
            raise Invalid(
                f"{self.version.ref} has no profile, since the fitted rows were gone when it was "
                "made. Fit it again to get one."
            )
        clusters = [
            {**cluster, "name": names[number]} if number in names else cluster
            for number, cluster in enumerate(profile["clusters"])
        ]
        return {**profile, "clusters": clusters}

    @cached_property
    def _exported(self) -> ExportedModel:
        return stored_export(self._models, self.version)
