"""The types of the service's answers, and of the reports of a call's progress."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypedDict

from kmeansd_client.errors import Unavailable

Json = dict[str, Any]
Status = Literal["queued", "running", "succeeded", "failed", "canceled"]


class Notice(TypedDict):
    code: str
    message: str


class Document(dict[str, Any]):
    """A JSON object whose fields can also be read as attributes.

    That includes fields which a later version of the service adds, and no subclass declares.
    """

    if not TYPE_CHECKING:  # So that a type checker still finds a misspelt name.

        def __getattr__(self, name: str) -> Any:
            if name not in self:
                advice = " `save_labels` gets them at any size." if name == "labels" else ""
                raise AttributeError(f"This {type(self).__name__} has no `{name}`.{advice}")
            return self[name]


class Job(Document):
    id: str
    status: Status
    created_at: str
    started_at: str | None
    finished_at: str | None
    expires_at: str | None
    progress: Json
    options: Json
    input: Json
    warnings: list[Notice]
    error: Notice | None
    callback: Json | None
    links: dict[str, str]

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class ResultDocument(Document):
    """The fields of a job's result. `Result` and `AsyncResult` add methods to them."""

    job_id: str
    k: int
    init: str
    algorithm: str
    refine: str
    seed: int
    centers: list[list[float]]
    columns: list[str]
    ids: list[str | None]
    sse: float
    initial_sse: float
    objective: float
    sizes: list[int]
    loads: list[float]
    min_load: list[float]
    max_load: list[float]
    fixed: int
    cluster_sse: list[float]
    iterations: int
    converged: bool
    metrics: dict[str, float | None]
    timing: dict[str, float]
    candidates: list[Json]
    warnings: list[Notice]
    labels: list[int | None]
    modes: list[dict[str, str]]
    model: str
    k_choice: Json
    stability: list[float | None]
    outliers: list[int]
    changes: Json
    topics: list[Json]

    def __reduce__(self) -> tuple[Any, ...]:
        """Makes a pickle or a copy keep the fields, but not the connection or its API key."""
        return ResultDocument, (dict(self),)

    def __repr__(self) -> str:
        """Returns a summary that leaves out the labels, of which there may be millions."""
        return f"<{type(self).__name__} of job {self.job_id}: k={self.k}, sse={self.sse:g}>"


JobOrId = Job | ResultDocument | str


class ModelDocument(Document):
    """The fields of a named model. A listing has none from `columns` on."""

    name: str
    version: int
    current: int | None
    k: int
    job_id: str | None
    created_at: str
    size_bytes: int
    links: dict[str, str]
    columns: list[str]
    centers: list[list[float]]
    cluster_names: dict[str, str]
    options: Json
    versions: list[Json]

    def __reduce__(self) -> tuple[Any, ...]:
        """Makes a pickle or a copy keep the fields, but not the connection or its API key."""
        return ModelDocument, (dict(self),)


class Dataset(Document):
    id: str
    name: str | None
    rows: int
    columns: list[Json]
    input: Json
    warnings: list[Notice]
    prepared: Json
    size_bytes: int
    created_at: str
    expires_at: str | None
    links: dict[str, str]


class Labels(Document):
    model: str
    labels: list[int | None]
    distances: list[float | None]
    ids: list[str | None]
    details: dict[str, list[Any]]
    drift: Json
    warnings: list[Notice]


class Profile(Document):
    columns: list[Json]
    clusters: list[Json]


@dataclass(frozen=True)
class Progress:
    """One report to an `on_progress` callback.

    `fraction` is the share of the current stage that is done. `job` is set when the stage is a
    job's status, and `error` when it is `retrying`.
    """

    stage: Literal["uploading", "retrying"] | Status
    fraction: float = 0.0
    job: Job | None = None
    error: Unavailable | None = None


OnProgress = Callable[[Progress], object]
