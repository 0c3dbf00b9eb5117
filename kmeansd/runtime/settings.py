"""Declares every setting and limit, and reads them from the environment.

Each is set by the variable KMEANSD_<NAME>. Running this module prints the table of them that is in
docs/settings.md.
"""

# ruff: noqa: RUF009 (`setting` returns a dataclasses.field)
import dataclasses
import difflib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kmeansd.base.embedding_names import DEFAULT_MODEL
from kmeansd.base.errors import SettingsError
from kmeansd.pipeline.limits import Limits
from kmeansd.runtime import setting_values as values

PREFIX = "KMEANSD_"


def setting(default: str, parse: Callable[[str], Any], help: str, *, secret: bool = False) -> Any:
    """Declares a field of `Settings`.

    `default` is text, written as it would be in the variable, and is empty for a setting that is
    unset by default. `parse` turns such text into the value. A `secret` is left out of the repr and
    of error messages.
    """
    metadata = {"default": default, "parse": parse, "help": help}
    return dataclasses.field(default=parse(default), metadata=metadata, repr=not secret)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The settings of one process. Values that contradict each other raise SettingsError."""

    # Processes
    host: str = setting("127.0.0.1", str, "The address that the API listens on.")
    port: int = setting("8000", values.port, "The port that the API listens on.")
    path_prefix: str = setting(
        "", values.path_prefix, "The path under which a proxy serves the API, such as `/kmeansd`."
    )
    workers: int = setting("1", values.count, "Workers that `serve` runs; 0 for the API alone.")
    threads: int = setting(
        "0", values.count, "Threads of each worker; 0 shares the CPUs among the local workers."
    )
    api_processes: int = setting("1", values.positive, "gunicorn processes.")
    api_threads: int = setting(
        "32",
        values.positive,
        "Request threads of each gunicorn process. With fewer than 8, load may take them all.",
    )
    log_level: str = setting(
        "info", values.one_of("debug", "info", "warning", "error"), "The least level logged."
    )
    log_format: str = setting(
        "auto", values.one_of("auto", "json", "text"), "`auto` is text on a terminal, else JSON."
    )

    # Storage
    data_dir: Path = setting("kmeansd-data", Path, "Where the embedded Redis and its blobs live.")
    redis_url: str | None = setting(
        "",
        values.redis_url,
        "A Redis 7+ or Valkey server, or its Sentinels; unset, one is embedded.",
        secret=True,
    )
    redis_min_replicas: int = setting(
        "0",
        values.count,
        "Replicas of Redis that must hold a job or dataset before it is accepted.",
    )
    blob_url: str | None = setting(
        "",
        values.blob_url,
        "Where matrices and results go: `file:///folder`, `s3://bucket/prefix` or `redis`. "
        "Unset, the data folder with the embedded Redis, and Redis with any other.",
    )
    min_free_disk_bytes: int = setting(
        "256MiB", values.size, "New data is refused where it would leave the blob folder less."
    )

    # Access
    api_keys: tuple[tuple[str, str], ...] = setting(
        "", values.api_keys, "`name:secret`, comma-separated. A name may repeat.", secret=True
    )
    api_keys_file: Path | None = setting(
        "", values.optional_path, "A file of further keys, one `name:secret` a line."
    )
    allow_unauthenticated: bool = setting(
        "false", values.flag, "Listen beyond loopback even though there are no keys."
    )
    allowed_hosts: tuple[str, ...] = setting(
        "", values.names, "Names besides loopback that `Host` may carry when there are no keys."
    )

    sources: tuple[str, ...] = setting(
        "",
        values.source_prefixes,
        "The URL prefixes that `source` may name, comma-separated. `{caller}` stands for the "
        "key's name. Unset, `source` is off.",
    )
    embedding_models: tuple[str, ...] = setting(
        DEFAULT_MODEL,
        lambda text: tuple(values.items(text)),
        "The hub ids or folders that `embedding` may name, comma-separated. The first that can be "
        "had is the default. `tf-idf` alone allows no model.",
    )

    # One request
    max_body_bytes: int = setting("1GiB", values.positive_size, "The largest request body.")
    max_expanded_bytes: int = setting(
        "2GiB", values.positive_size, "The most that a compressed body may expand to."
    )
    max_rows: int = setting("20000000", values.positive, "Rows in a table.")
    max_columns: int = setting("10000", values.positive, "Columns in a table.")
    max_sparse_columns: int = setting("2000000", values.positive, "Columns in sparse rows.")
    max_center_cells: int = setting(
        "20000000", values.positive, "For sparse rows: k times the columns."
    )
    max_name_bytes: int = setting(
        "16MiB", values.size, "Names of columns and categories, as often as a result repeats them."
    )
    max_predict_rows: int = setting("1000000", values.positive, "Rows in a `predict` request.")
    max_predict_texts: int = setting(
        "5000", values.positive, "Rows in a `predict` request that a sentence model must embed."
    )
    max_k: int = setting("10000", values.positive, "The largest k.")
    max_repeats: int = setting("1000", values.positive, "Runs of one candidate.")
    max_runs: int = setting("20000", values.positive, "Runs of one job, over all candidates.")
    max_wait_seconds: float = setting("60", values.seconds, "The cap on `Prefer: wait`.")
    upload_timeout_seconds: float = setting(
        "300", values.positive_seconds, "How long a request's body may take to arrive."
    )

    # Lifetimes
    default_timeout_seconds: float = setting(
        "3600", values.positive_seconds, "`timeout_seconds` of a job that names none."
    )
    max_timeout_seconds: float = setting(
        "86400", values.positive_seconds, "The largest `timeout_seconds`."
    )
    default_ttl_seconds: float = setting(
        "604800", values.seconds, "`ttl_seconds` of a job or dataset that names none; 0 keeps it."
    )

    # Back-pressure
    max_unfinished_jobs: int = setting(
        "1000", values.positive, "Queued and running jobs of one caller; past it, 429."
    )
    max_stored_bytes: int = setting(
        "20GiB", values.positive_size, "Inputs, results and datasets of one caller; past it, 429."
    )
    max_queue_jobs: int = setting(
        "10000", values.positive, "Queued and running jobs of all callers; past it, 503."
    )
    max_waiting_requests: int = setting(
        "16", values.count, "Requests that one API process holds for `Prefer: wait`."
    )
    max_concurrent_uploads: int = setting(
        "8", values.positive, "Large or slow request bodies that one API process reads at a time."
    )
    max_concurrent_reads: int = setting(
        "2", values.positive, "Plots and other heavy reads that one API process works on at a time."
    )
    model_cache_bytes: int = setting(
        "256MiB", values.size, "Memory in which one API process keeps models for `predict`."
    )

    # Workers
    worker_memory_bytes: int = setting(
        "0", values.size, "Memory for each worker's jobs; 0 shares the machine's or container's."
    )
    dask_url: str | None = setting(
        "", values.dask_url, "A Dask scheduler, on whose workers large sources are clustered."
    )
    lease_seconds: float = setting(
        "8", values.lease_seconds, "A worker silent for this long is dead: its part runs again."
    )
    max_attempts: int = setting(
        "3", values.positive, "A job fails once this many workers have died on one of its parts."
    )
    orphan_seconds: float = setting(
        "3600", values.positive_seconds, "When a blob whose writer died half-way is deleted."
    )

    # Webhooks
    webhook_hosts: tuple[str, ...] = setting(
        "",
        values.webhook_hosts,
        "Hosts that `callback_url` may name: `host`, `host:port` or `*.domain`. "
        "Unset, webhooks are off.",
    )
    webhook_secrets: tuple[bytes, ...] = setting(
        "",
        values.webhook_secrets,
        "`whsec_` and 24 to 64 bytes in base64. Each of several signs, for rotation.",
        secret=True,
    )
    webhook_timeout_seconds: float = setting(
        "15", values.positive_seconds, "How long a receiver has to answer."
    )
    webhook_retry_seconds: tuple[float, ...] = setting(
        "1,5,30,120,600,3600,14400,43200", values.delays, "The pause before each further attempt."
    )

    @classmethod
    def from_env(cls, environ: Mapping[str, str] = os.environ) -> "Settings":
        """Reads the settings from environment variables. An empty one counts as not set.

        Raises SettingsError, naming the variable, if a value is invalid.
        """
        given = {}
        for field in dataclasses.fields(cls):
            text = environ.get(variable(field.name), "").strip()
            if text and not is_service_link(variable(field.name), text):
                try:
                    given[field.name] = field.metadata["parse"](text)
                except ValueError as error:
                    shown = f", not {text!r}" if field.repr else ""
                    raise SettingsError(f"{variable(field.name)} must be {error}{shown}.") from None
        return cls(**given)

    def __post_init__(self) -> None:
        if self.webhook_hosts and not self.webhook_secrets:
            raise SettingsError(
                "KMEANSD_WEBHOOK_HOSTS needs KMEANSD_WEBHOOK_SECRETS, to sign with. "
                "Make one with: echo whsec_$(openssl rand -base64 32)"
            )
        if self.redis_min_replicas and not self.redis_url:
            raise SettingsError(
                "KMEANSD_REDIS_MIN_REPLICAS needs KMEANSD_REDIS_URL: the embedded Redis has none."
            )
        if self.default_timeout_seconds > self.max_timeout_seconds:
            raise SettingsError(
                "KMEANSD_DEFAULT_TIMEOUT_SECONDS must not exceed KMEANSD_MAX_TIMEOUT_SECONDS."
            )

    def all_api_keys(self) -> tuple[tuple[str, str], ...]:
        """Returns every key as (name, secret), from KMEANSD_API_KEYS and from the file of keys.

        The file is read on each call. Raises SettingsError if it is unreadable, invalid or empty.
        """
        if self.api_keys_file is None:
            return self.api_keys
        try:
            lines = [line.strip() for line in self.api_keys_file.read_text().splitlines()]
            keys = values.api_keys(",".join(line for line in lines if line and line[0] != "#"))
            if not keys:
                # An emptied file must not open the service to everyone.
                raise ValueError("a list of at least one key")
            return values.without_shared_secrets(self.api_keys + keys)
        except (OSError, UnicodeError) as error:
            raise SettingsError(f"KMEANSD_API_KEYS_FILE cannot be read: {error}.") from None
        except ValueError as error:
            raise SettingsError(f"The file KMEANSD_API_KEYS_FILE must be {error}.") from None

    @property
    def limits(self) -> Limits:
        """The settings that limit a job, in the form that the pipeline takes."""
        return Limits(**{f.name: getattr(self, f.name) for f in dataclasses.fields(Limits)})

    def for_worker(self) -> dict[str, Any]:
        """Returns the settings that a job stores if a worker is to plan it again."""
        lifetimes = ("default_timeout_seconds", "max_timeout_seconds", "default_ttl_seconds")
        return dataclasses.asdict(self.limits) | {name: getattr(self, name) for name in lifetimes}

    def check_exposure(self) -> None:
        """Raises SettingsError if the API would listen beyond loopback without any keys.

        `allow_unauthenticated` permits that.
        """
        if not (self.all_api_keys() or values.is_loopback(self.host) or self.allow_unauthenticated):
            raise SettingsError(
                f"Without keys, kmeansd listens on loopback only, not on {self.host}. Set "
                "KMEANSD_API_KEYS=name:secret, or KMEANSD_ALLOW_UNAUTHENTICATED=true if something "
                "else controls who can reach it."
            )


def variable(name: str) -> str:
    """Returns the name of the environment variable for a setting."""
    return PREFIX + name.upper()


def is_service_link(name: str, text: str) -> bool:
    """Says whether a variable is one that Kubernetes sets for a Service, and so is no setting.

    For a Service named kmeansd it sets KMEANSD_PORT=tcp://..., which must not be read as the port.
    """
    return name.endswith("_PORT") and text.startswith("tcp://")


def describe_settings() -> list[tuple[str, str, str]]:
    """Returns (variable, default, help) for every setting."""
    return [
        (variable(field.name), field.metadata["default"], field.metadata["help"])
        for field in dataclasses.fields(Settings)
    ]


def misspelt_variables(environ: Mapping[str, str] = os.environ) -> dict[str, str]:
    """Maps each variable that looks like a misspelt setting to the variable it most resembles."""
    known = [name.removeprefix(PREFIX) for name, _, _ in describe_settings()]
    given = [
        name.removeprefix(PREFIX)
        for name, text in environ.items()
        if name.startswith(PREFIX) and not is_service_link(name, text)
    ]
    return {
        PREFIX + name: PREFIX + nearest
        for name in given
        if name not in known
        for nearest in difflib.get_close_matches(name, known, n=1, cutoff=0.8)
    }


def settings_table() -> str:
    """Returns the Markdown table of all settings."""
    rows = [
        f"| `{name}` | {f'`{default}`' if default else ''} | {help} |"
        for name, default, help in describe_settings()
    ]
    return "\n".join(["| variable | default | meaning |", "|---|---|---|", *rows])


if __name__ == "__main__":
    print(settings_table())
