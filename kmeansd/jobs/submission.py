"""Turns a request and its table into a job that is ready to be stored."""

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import Any

import orjson

from kmeansd.base.errors import Invalid
from kmeansd.jobs.texts import TextJob
from kmeansd.pipeline.following import Followed
from kmeansd.pipeline.limits import check_limit
from kmeansd.pipeline.planning import PlannedTable, plan_table
from kmeansd.pipeline.recipe import BY_COLUMN
from kmeansd.runtime.settings import Settings
from kmeansd.runtime.webhook_policy import check_callback_url
from kmeansd.store import NewJob
from kmeansd.store.records import to_json
from kmeansd.store.split_records import split_record
from kmeansd.tables import Table


def check_before_reading(fields: Mapping[str, Any], settings: Settings) -> None:
    """Raises Invalid for those faults of a request that do not depend on its table."""
    for field, setting in [
        ("k_max", "max_k"),
        ("repeats", "max_repeats"),
        ("timeout_seconds", "max_timeout_seconds"),
    ]:
        limit = getattr(settings, setting)
        check_limit(field, f"`{field}` is", fields.get(field, 0), setting, limit)
    if fields.get("engine") == "dask" and "source" not in fields:
        raise Invalid("engine=dask is for a `source`. Name one, or leave engine out.", "/engine")
    if "promote" in fields and "model" not in fields:
        raise Invalid("promote is for a `model`. Name one, or leave promote out.", "/promote")
    if "callback_url" in fields:
        check_callback_url(fields["callback_url"], settings)


def job_for_table(
    fields: Mapping[str, Any],
    table: Table,
    name: str | None,
    settings: Settings,
    followed: Followed | None = None,
) -> NewJob:
    """Plans a job on a table, and returns it for the store, as yet without an owner.

    `name` is what the caller calls the table, such as its file's name. Texts are stored as they
    are, for a worker to embed.
    """
    planned = plan_table(table, fields, settings.limits, followed=followed)
    new = new_job(planned, {"name": name, **table.reading}, settings)
    if not planned.awaits_embedding:
        return new
    arrays = TextJob(fields, settings, table).to_arrays()
    return replace(new, arrays=arrays, parts=[range(planned.plan.options.runs_total)])


def new_job(planned: PlannedTable, about_input: Mapping[str, Any], settings: Settings) -> NewJob:
    """Returns a planned table as the job that the store takes, as yet without an owner.

    `about_input` is added to the job's description of its input, which the API shows as `input`.
    """
    fields, rows, recipe = planned.fields, planned.rows, planned.recipe.to_record()
    lifetimes = {
        "timeout_seconds": fields.get("timeout_seconds", settings.default_timeout_seconds),
        "ttl_seconds": fields.get("ttl_seconds", settings.default_ttl_seconds),
    }
    arrays: dict[str, Any] = rows.arrays()
    if rows.ids is not None:
        arrays["ids"] = orjson.dumps(rows.ids)
    if rows.origins is not None:
        arrays["origins"] = orjson.dumps(rows.origins.to_record())
    if planned.plan.earlier:
        arrays["earlier"] = to_json(planned.plan.earlier.to_dict())
    details: dict[str, Any] = {"has_row_facts": rows.kept is not None or rows.ids is not None}
    if embedding := planned.recipe.embedding:
        arrays["texts"] = orjson.dumps(rows.texts)
        details["embedding_columns"] = len(embedding.columns)
    # A job's record must stay cheap to poll. So for very wide rows and for texts, the recipe's
    # lists that have an entry for each column are stored with the matrix instead.
    apart = BY_COLUMN if embedding or len(planned.recipe.columns) > settings.max_columns else ()
    if apart:
        arrays |= split_record("recipe", {key: recipe[key] for key in apart if key in recipe})
    counts = {"rows": rows.input_rows, "rows_clustered": planned.plan.size.rows}
    return NewJob(
        owner="",
        arrays=arrays,
        engine_options=planned.plan.options.to_dict(),
        parts=planned.plan.parts(),
        options=_without(planned.shown_options() | lifetimes, ["columns"] if apart else []),
        details={
            "input": {"name": None, **counts, **about_input},
            "recipe": _without(recipe, apart),
            **details,
        },
        warnings=list(rows.warnings),
        callback_url=fields.get("callback_url"),
        **lifetimes,
    )


def _without(record: Mapping[str, Any], names: Container[str]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name not in names}
