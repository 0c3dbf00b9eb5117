"""Defines a model in the form in which it is named and exported, with nothing of single rows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import orjson

from kmeansd.engine import Result
from kmeansd.options import GROUPS, JobOptions, declared
from kmeansd.pipeline.model import Model

FORMAT_NAME, FORMAT = "kmeansd-model", 3
# The options that a model keeps. Centers that the caller gave are left out, since they may be rows.
KEPT_OPTIONS = {
    name: option
    for group in GROUPS.values()
    for name, option in declared(group).items()
    if group is not JobOptions and name not in ("initial_centers", "true_centers")
}


@dataclass(frozen=True)
class ExportedModel:
    """A model with an account of the fit that made it. It has no ids, labels or example rows."""

    model: Model
    result: Result
    options: Mapping[str, Any]
    select_by: str | None  # None if it comes from a `Fit` of release 1.0
    profile: Mapping[str, Any] | None  # None if the fitted rows were gone

    @classmethod
    def of(
        cls,
        model: Model,
        result: Result,
        options: Mapping[str, Any],
        select_by: str | None,
        profile: Mapping[str, Any] | None,
    ) -> "ExportedModel":
        """Builds one from the values of a fit, and leaves out all that speaks of single rows."""
        # Warnings quote cells and ids.
        record: dict[str, Any] = result.to_record() | {"outliers": None, "warnings": []}
        result = replace(Result.from_record(record), columns=result.columns or model.columns)
        kept = {name: value for name, value in options.items() if name in KEPT_OPTIONS}
        return cls(model, result, kept, select_by, profile and without_examples(profile))

    def renamed(self, names: Mapping[int, str | None]) -> "ExportedModel":
        """Returns it with these clusters named, or unnamed by None. The others keep their names.

        A topic that is unnamed gets the name from its keywords back.
        """
        merged = sorted({**self.model.cluster_names, **names}.items())
        given = {cluster: name for cluster, name in merged if name is not None}
        kept = self.result.topic_names() | given
        return replace(self, model=replace(self.model, cluster_names=kept))

    def to_json(self) -> bytes:
        """Returns the JSON form. Every later release must be able to read it."""
        options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
        return orjson.dumps(self.to_record(), option=options)

    def to_record(self) -> dict[str, Any]:
        """Returns the values of the JSON form, in which a large list may be an array."""
        return {
            "format": FORMAT_NAME,
            "format_version": FORMAT,
            "model": self.model.to_record(),
            "result": self.result.to_record(),
            "options": self.options,
            "select_by": self.select_by,
            "profile": self.profile,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "ExportedModel":
        """Reads the parsed JSON form, which it takes on trust."""
        return cls(
            Model.from_record(record["model"]),
            Result.from_record(record["result"]),
            record["options"],
            record["select_by"],
            record["profile"],
        )


def without_examples(profile: Mapping[str, Any]) -> dict[str, Any]:
    """Returns a profile whose clusters name no rows."""
    clusters = [
        {name: value for name, value in cluster.items() if name != "examples"}
        for cluster in profile["clusters"]
    ]
    return {**profile, "clusters": clusters}
