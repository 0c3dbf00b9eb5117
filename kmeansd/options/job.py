"""The options that concern the service and not the clustering."""

from dataclasses import dataclass

from kmeansd.options.declaration import option
from kmeansd.options.kinds import Choice, Flag, FollowedName, ModelName, Number, Text

LIFETIME = Number(most=100 * 365 * 86400)


@dataclass(frozen=True)
class JobOptions:
    """These options say where the table is, how long a job may run and stay, what it leaves
    behind, and whom it tells.
    """

    dataset_id: str | None = option(
        Text(64, "ID"), "An uploaded dataset, in place of `data` or a file."
    )
    source: str | None = option(
        Text(2000, "URL"),
        "A `file://` or `s3://` URL of a file, a folder or a glob, in place of `data`. Workers "
        "read it, at any size. The operator must allow its prefix.",
    )
    engine: str = option(
        Choice("auto", "local", "dask"),
        "Where a `source` is worked on. `auto` takes Dask if there is one and the source is large.",
        "auto",
    )
    timeout_seconds: float | None = option(
        Number(positive=True),
        "When the job fails as too slow, counted from its start.",
        in_words="3600",
    )
    ttl_seconds: float | None = option(
        LIFETIME, "How long the job is kept once it has ended; 0 keeps it.", in_words="7 days"
    )
    model: str | None = option(
        ModelName(),
        "A model's name, which is neither `none` nor shaped like a job's id. The result becomes "
        "its next version, which outlives the job.",
    )
    follows: str | None = option(
        FollowedName(),
        "A model, a version such as `churn@3`, or a job's id. Its options are the defaults, and "
        "its clusters keep their numbers and names. `none` starts afresh.",
        in_words="the current version of `model`, if there is one",
    )
    promote: bool = option(Flag(), "Whether the model's new version becomes the current one.", True)
    callback_url: str | None = option(
        Text(2000, "URL"),
        "Where to POST a signed webhook when the job ends. The operator must allow its host.",
    )
