"""Plans a job whose rows are still in its source, and defines what is stored for its worker."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import orjson

from kmeansd.engine import Earlier, Options
from kmeansd.jobs.submission import new_job
from kmeansd.options import ColumnOptions, ReadingOptions, given_for
from kmeansd.pipeline.exported import ExportedModel
from kmeansd.pipeline.following import Followed
from kmeansd.pipeline.plan import Plan, Size
from kmeansd.pipeline.reading import with_reading
from kmeansd.pipeline.recipe import Recipe
from kmeansd.pipeline.sources import for_all_rows, plan_source
from kmeansd.runtime.settings import Settings
from kmeansd.sources.files import File
from kmeansd.sources.schema import Schema
from kmeansd.sources.source import Source, open_source
from kmeansd.store import NewJob
from kmeansd.store.records import to_json
from kmeansd.tables import ReadOptions


@dataclass(frozen=True)
class SourceJob:
    """What a job with a `source` stores instead of a matrix."""

    fields: Mapping[str, Any]  # of the request, as it was sent
    settings: Settings  # with the limits and the default lifetimes of the API that accepted it
    source: Source
    recipe: Recipe  # learned from the first rows only
    plan: Plan
    followed: Followed | None = None

    def to_record(self) -> dict[str, Any]:
        """Returns it as JSON values, without the engine's options, which every job stores apart."""
        size, earlier = self.plan.size, self.plan.earlier
        return {
            "fields": self.fields,
            "settings": self.settings.for_worker(),
            "files": [list(file) for file in self.source.files],
            "schema": self.source.schema.to_dict(),
            "recipe": self.recipe.to_record(),
            "rows": size.rows,
            "itemsize": size.itemsize,
            "dense": size.stored_cells is None,
            "followed": self.followed and orjson.Fragment(self.followed.to_json()),
            "earlier": earlier and earlier.to_dict(),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any], options: Options) -> "SourceJob":
        """Rebuilds it from what `to_record` returned, and the engine's options."""
        fields, rows, schema = record["fields"], record["rows"], Schema.from_dict(record["schema"])
        recipe = Recipe.from_record(with_reading(record["recipe"], fields, schema.reading))
        cells = None if record["dense"] else schema.reading["stored_cells"]
        weighted = "weight_column" in recipe.roles
        size = Size(rows, len(recipe.columns), record["itemsize"], weighted, cells)
        followed, earlier, whole = None, None, fields
        if record.get("followed"):
            followed = Followed.of(fields["follows"], ExportedModel.from_record(record["followed"]))
            earlier, whole = Earlier.from_dict(record["earlier"]), followed.fields(fields)
        plan = Plan(options, size, ColumnOptions(**given_for(ColumnOptions, whole)), earlier)
        return cls(
            fields,
            Settings(**record["settings"]),
            Source([File(*file) for file in record["files"]], schema),
            recipe,
            for_all_rows(plan, rows, len(schema.columns)),
            followed,
        )


def job_for_source(
    fields: Mapping[str, Any], caller: str, settings: Settings, followed: Followed | None = None
) -> NewJob:
    """Plans a job from the first rows of its source, and returns it for the store.

    Its figures, such as the count of rows, are provisional until a worker has read all the rows.
    """
    url, limits = fields["source"], settings.limits
    reading = ReadOptions(**given_for(ReadingOptions, fields))
    source, head = open_source(url, settings.sources, caller, reading, limits.for_tables())
    count = source.count_rows(head)
    planned = plan_source(head, count, fields, limits, followed)
    # This is called only to refuse a job that can run neither in memory nor on shards. The worker
    # chooses between the two, by the memory that it has.
    planned.plan.runs_on_shards(settings.worker_memory_bytes or math.inf, limits)

    counts = {"rows": count.rows, "files": len(source.files), "rows_estimated": not count.exact}
    stored = SourceJob(fields, settings, source, planned.recipe, planned.plan, followed)
    return replace(
        new_job(planned, {"name": url, **head.table.reading, **counts}, settings),
        arrays={"source": to_json(stored.to_record())},
        parts=[range(planned.plan.options.runs_total)],
    )
