"""Defines what a job reports about its clusters."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypedDict

import numpy as np

from kmeansd.base.notices import Notice
from kmeansd.engine.runtime.arrays import Floats, Ints


class Topic(TypedDict):
    """What a cluster of texts is about."""

    name: str
    keywords: list[str]  # the strongest first


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A job's result as the API gives it, without the labels of its rows.

    It is stored under these fields' names. A new field needs a default, since earlier records lack
    it.
    """

    k: int
    # These four are of the winning run.
    init: str
    algorithm: str
    refine: str
    seed: int
    centers: Floats  # (k, columns), in the data's units but under spherical or tf-idf
    sse: float
    initial_sse: float
    objective: float
    iterations: int
    converged: bool
    metrics: dict[str, float | None]
    sizes: Ints  # (k,)
    cluster_sse: Floats  # (k,)
    candidates: list[dict[str, Any]]
    warnings: list[Notice]
    timing: dict[str, float]
    outliers: list[int] | None = None  # their row numbers, with `outlier_fraction`
    columns: list[str] | None = None  # of the centers; the engine names them only with attributes
    modes: list[dict[str, str]] | None = None  # with categories: each cluster's commonest values
    k_choice: dict[str, Any] | None = None  # under `select_by=auto`
    stability: list[float | None] | None = None  # None for a cluster that no resample had a row of
    # These three are (k,): each cluster's total load, and its limits if it has any.
    loads: Floats | None = None
    min_load: Floats | None = None
    max_load: Floats | None = None
    fixed: int | None = None  # how many of the first centers are `fixed_centers`
    changes: dict[str, Any] | None = None  # if it follows another
    topics: list[Topic] | None = None  # of texts; the pipeline adds them

    def topic_names(self) -> dict[int, str]:
        """Returns the name of each cluster's topic, which it has until it is given another."""
        return {cluster: topic["name"] for cluster, topic in enumerate(self.topics or ())}

    def cluster_names(self) -> dict[int, str]:
        """Returns the names that the clusters begin with: a followed fit's, or their topics'."""
        clusters = enumerate(self.changes["clusters"] if self.changes else ())
        return self.topic_names() | {n: each["name"] for n, each in clusters if "name" in each}

    def to_record(self) -> dict[str, Any]:
        """Returns the fields, but for optional ones that are None. Arrays are made contiguous, as
        orjson requires.
        """
        values = ((each, getattr(self, each.name)) for each in fields(Result))
        return {
            each.name: np.ascontiguousarray(value) if isinstance(value, np.ndarray) else value
            for each, value in values
            if value is not None or each.default is not None
        }

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Result":
        dtypes = {"centers": np.float64, "sizes": np.int64, "cluster_sse": np.float64}
        dtypes |= dict.fromkeys(record.keys() & {"loads", "min_load", "max_load"}, np.float64)
        arrays = {name: np.array(record[name], dtype) for name, dtype in dtypes.items()}
        values: dict[str, Any] = {**record, **arrays}
        return Result(**values)
