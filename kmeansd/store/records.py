"""Defines the records that go into the store and come out of it, and their encoding."""

import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import orjson

from kmeansd.base.model_names import ModelRef
from kmeansd.base.notices import Notice
from kmeansd.store.errors import NewerFormat

FORMAT = 3
STATUSES = ("queued", "running", "succeeded", "failed", "canceled")
ENDED = STATUSES[2:]

Arrays = Mapping[str, np.ndarray | bytes]
Fields = dict[str, str]


def new_id() -> str:
    """Returns a new id of 32 hex digits: the time in microseconds, then 72 random bits.

    Ids therefore sort by age, so an id can serve as the cursor of a page.
    """
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def check_format(version: int | str, what: str) -> None:
    """Raises NewerFormat if a record is too new to read. `what` is its kind, such as "job"."""
    if int(version) > FORMAT:
        raise NewerFormat(
            f"This {what} is stored in format {version}, and this version of kmeansd reads "
            f"formats up to {FORMAT}. Upgrade kmeansd."
        )


def to_json(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def as_array(value: np.ndarray | bytes) -> np.ndarray:
    """Returns a value of `Arrays` as a bundle gives it back, in which bytes are an array too."""
    return np.frombuffer(value, np.uint8) if isinstance(value, bytes) else value


def from_json(array: np.ndarray) -> Any:
    """Parses JSON that was stored in a bundle, which gives it back as an array of bytes."""
    return orjson.loads(array.data)


def decode_fields(reply: Sequence[bytes]) -> Fields:
    """Returns a Redis hash as a dict, from a script's flat list of names and values."""
    texts = [item.decode() for item in reply]
    return dict(zip(texts[::2], texts[1::2], strict=True))


def number(fields: Fields, name: str) -> float | None:
    """Returns the named field as a float, or None if the record lacks it."""
    return float(fields[name]) if name in fields else None


class Idempotency(NamedTuple):
    """A request's Idempotency-Key, with a digest that tells a repeat from a different request."""

    key: str
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class NewJob:
    """A checked request, with all that a worker needs to run it."""

    owner: str
    # Workers read `source`, or `points`, `weights` and `classes`; any others are only kept.
    arrays: Arrays
    engine_options: Mapping[str, Any]
    parts: Sequence[range]
    timeout_seconds: float
    ttl_seconds: float
    options: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[Notice] = ()
    callback_url: str | None = None
    request_id: str | None = None

    @property
    def input(self) -> Arrays:
        """The job's input bundle: its arrays, and "plan", the JSON of its options and parts."""
        plan = {"options": self.engine_options, "parts": [[p.start, p.stop] for p in self.parts]}
        return {**self.arrays, "plan": to_json(plan)}


@dataclass(frozen=True, kw_only=True)
class Job:
    """A job's record as it stood when it was read, without its input or its result."""

    id: str
    owner: str
    status: str
    created_at: float
    started_at: float | None
    finished_at: float | None
    expires_at: float | None
    progress: dict[str, Any]
    options: dict[str, Any]
    details: dict[str, Any]
    warnings: list[Notice]
    error: Notice | None
    callback: dict[str, Any] | None
    timeout_seconds: float
    request_id: str | None
    model: str | None = None  # the version that its result became, as in "churn@3"

    @property
    def ended(self) -> bool:
        return self.status in ENDED

    @classmethod
    def from_fields(cls, fields: Fields) -> "Job":
        """Builds a job from its Redis hash. Raises NewerFormat if that is too new to read."""
        check_format(fields["format"], "job")
        request = orjson.loads(fields["request"])
        return cls(
            id=fields["id"],
            owner=fields["owner"],
            status=fields["status"],
            created_at=float(fields["created_at"]),
            started_at=number(fields, "started_at"),
            finished_at=number(fields, "finished_at"),
            expires_at=number(fields, "expires_at"),
            progress=progress_of(fields),
            options=request["options"],
            details=request["details"],
            warnings=request["warnings"] + orjson.loads(fields.get("result_warnings", "[]")),
            error=orjson.loads(fields.get("error", "null")),
            callback=callback_of(fields),
            timeout_seconds=request["timeout_seconds"],
            request_id=request["request_id"],
            model=fields.get("model"),
        )


def request_of(job: NewJob | Job) -> str:
    """Returns the JSON for the field "request" of a job's Redis hash."""
    names = "options", "details", "warnings", "timeout_seconds", "request_id"
    return to_json({name: getattr(job, name) for name in names}).decode()


def progress_of(fields: Fields) -> dict[str, Any]:
    """Returns a job's progress as the API shows it, counting the parts that are still running."""
    total = int(fields["runs_total"])
    under_way = sum(float(runs) for name, runs in fields.items() if name.startswith("progress:"))
    done = min(float(fields.get("runs_done", 0)) + under_way, total)
    return {
        # It stays below 1 after the last run, since the winner is yet to be chosen and the rows
        # labelled.
        "fraction": 1.0 if fields["status"] == "succeeded" else min(done / total, 0.99),
        "runs_done": int(done),
        "runs_total": total,
        "best_objective": number(fields, "best_objective"),
    }


def callback_of(fields: Fields) -> dict[str, Any] | None:
    """Returns the state of a job's webhook, or None if it has no `callback_url`."""
    if "callback_url" not in fields:
        return None
    return {
        "url": fields["callback_url"],
        "status": fields.get("callback_status", "pending"),
        "attempts": int(fields.get("callback_attempts", 0)),
        "last_error": fields.get("callback_error"),
        "next_attempt_at": number(fields, "callback_due_at"),
    }


@dataclass(frozen=True, kw_only=True)
class Dataset:
    """A dataset's record, without its table."""

    id: str
    owner: str
    created_at: float
    expires_at: float | None
    size_bytes: int
    details: dict[str, Any]

    @classmethod
    def from_fields(cls, fields: Fields) -> "Dataset":
        """Builds a dataset from its Redis hash. Raises NewerFormat if that is too new to read."""
        check_format(fields["format"], "dataset")
        return cls(
            id=fields["id"],
            owner=fields["owner"],
            created_at=float(fields["created_at"]),
            expires_at=number(fields, "expires_at"),
            size_bytes=int(fields["bytes"]),
            details=orjson.loads(fields["details"]),
        )


@dataclass(frozen=True, kw_only=True)
class NewVersion:
    """What is to become the next version of the model with this name."""

    name: str
    promote: bool
    arrays: Arrays
    details: Mapping[str, Any]  # a few facts, for listings

    @property
    def fields(self) -> Fields:
        return {"name": self.name, "details": to_json(self.details).decode()}


@dataclass(frozen=True, kw_only=True)
class Version:
    """The record of one version of a model, without the model itself."""

    format: int
    id: str
    name: str
    number: int
    revision: int  # how often its clusters' names have been changed
    created_at: float
    size_bytes: int
    details: dict[str, Any]

    @property
    def ref(self) -> ModelRef:
        return ModelRef(self.name, self.number)

    @classmethod
    def from_fields(cls, fields: Fields) -> "Version":
        """Builds a version from its Redis hash, even a newer release's.

        Only reading its model is refused, so that it hinders no listing and no rollback.
        """
        return cls(
            format=int(fields["format"]),
            id=fields["id"],
            name=fields["name"],
            number=int(fields["number"]),
            revision=int(fields.get("revision", 0)),
            created_at=float(fields["created_at"]),
            size_bytes=int(fields["bytes"]),
            details=orjson.loads(fields["details"]),
        )
