"""Turns a table and a request into a job that is ready to run.

Whatever can be found wrong before the runs begin is refused here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import NeedsDenseRows
from kmeansd.engine import Control
from kmeansd.options import GROUPS, ClusteringOptions, given_for
from kmeansd.pipeline.far_rows import without_far_rows
from kmeansd.pipeline.fit import checked_data
from kmeansd.pipeline.following import Followed
from kmeansd.pipeline.found_columns import FoundColumns
from kmeansd.pipeline.learning import learn_recipe
from kmeansd.pipeline.limits import NO_LIMITS, Limits
from kmeansd.pipeline.plan import Plan, plan_rows
from kmeansd.pipeline.recipe import Recipe
from kmeansd.pipeline.rows import Rows
from kmeansd.pipeline.texts import take_points
from kmeansd.prose.embedding import Embedder
from kmeansd.tables import Table, prepare
from kmeansd.tables.options import BYTES_PER_CELL


@dataclass(frozen=True)
class PlannedTable:
    """A table's recipe, its rows, and the plan for clustering them."""

    recipe: Recipe
    rows: Rows
    plan: Plan
    fields: Mapping[str, Any]  # the request's, with those that `prepare=auto` filled in

    @property
    def awaits_embedding(self) -> bool:
        """Whether its rows are texts with no vectors yet, so that the plan is provisional."""
        return self.rows.texts is not None and self.recipe.embedding is None

    def shown_options(self) -> dict[str, Any]:
        """Returns every choice that was made, as the fields of a request that would repeat them."""
        shown = self._shown_clustering()
        for group in GROUPS.values():
            shown |= {} if group is ClusteringOptions else given_for(group, self.fields)
        clustered = "columns" if self.rows.texts is None else "text_columns"
        return shown | {clustered: list(self.recipe.columns), "missing": self.recipe.missing}

    def _shown_clustering(self) -> dict[str, Any]:
        """Returns the clustering options, with their defaults filled in.

        A single `k`, `init` or `algorithm` is shown as a list only if the caller sent a list.
        Options that do not apply are left out, and so are large matrices.
        """
        shown = self.plan.clustering_fields()
        for name in ("k", "init", "algorithm"):
            value, asked = shown.get(name), self.fields.get(name)
            if isinstance(value, list) and len(value) == 1 and not isinstance(asked, list):
                shown[name] = value[0]
        return shown


def plan_table(
    table: Table,
    fields: Mapping[str, Any],
    limits: Limits = NO_LIMITS,
    all_rows: int | None = None,
    followed: Followed | None = None,
    embedder: Embedder | None = None,
) -> PlannedTable:
    """Learns the table's recipe and plans the job, checking the request and rows as a run would.

    If the table is only the first rows of a source, `all_rows` is the number of rows to plan for.
    The engine's checks of the cells are then skipped. The request inherits from `followed`. Texts
    are embedded only given an `embedder`.
    """
    if followed is None:
        fields, recipe, rows = prepared_rows(table, fields)
        if rows.texts is None:
            return _planned(table, fields, recipe, rows, limits, all_rows)
        planned = _plan_texts(recipe, rows, fields, limits, all_rows)
        return _embedded(planned, embedder, limits) if embedder else planned
    followed.refuse_texts(fields)
    found = FoundColumns.of(followed, table, fields)
    with followed.explaining(fields):
        fields, recipe, rows = prepared_rows(table, found.fields())
        earlier = found.earlier(recipe)
        fields = followed.with_fixed_centers(fields, earlier)
        planned = _planned(table, fields, recipe, rows, limits, all_rows)
    return replace(planned, plan=replace(planned.plan, earlier=earlier))


def _planned(
    table: Table,
    fields: Mapping[str, Any],
    recipe: Recipe,
    rows: Rows,
    limits: Limits,
    all_rows: int | None,
) -> PlannedTable:
    """Plans the job for a table whose rows have been made."""

    def checked_plan() -> Plan:
        plan = plan_rows(rows, fields, limits, recipe.attributes, all_rows)
        if all_rows is None:
            checked_data(plan, rows, Control())
        return plan

    try:
        plan = checked_plan()
    except NeedsDenseRows:
        if not _is_dense_too(table, limits):
            raise
        rows.points = cast(Any, rows.points).toarray()
        plan = checked_plan()
    if fields.get("prepare") == "auto" and all_rows is None:
        plan = without_far_rows(plan, rows, fields, limits, recipe.attributes)
    return PlannedTable(recipe, rows, plan, fields)


def _plan_texts(
    recipe: Recipe, rows: Rows, fields: Mapping[str, Any], limits: Limits, all_rows: int | None
) -> PlannedTable:
    """Checks all of the request that can be checked before the texts are embedded.

    Texts are compared by direction, so the algorithm is `spherical` unless an option rules it out.
    """
    if "embedding" in fields:
        limits.check_embedding(fields["embedding"])
    try:
        plan = plan_rows(rows, {"algorithm": "spherical", **fields}, limits, None, all_rows)
    except Invalid:
        return PlannedTable(recipe, rows, plan_rows(rows, fields, limits, None, all_rows), fields)
    return PlannedTable(recipe, rows, plan, {"algorithm": "spherical", **fields})


def _embedded(planned: PlannedTable, embedder: Embedder, limits: Limits) -> PlannedTable:
    """Embeds the texts, and plans the job again on their vectors."""
    rows = planned.rows
    assert rows.texts is not None
    embedded = embedder.fit(rows.texts, planned.fields.get("embedding"))
    take_points(rows, embedded)
    fields = {**planned.fields, "embedding": embedded.embedding.name}
    plan = plan_rows(rows, fields, limits)
    checked_data(plan, rows, Control())
    return PlannedTable(replace(planned.recipe, embedding=embedded.embedding), rows, plan, fields)


def prepared_rows(
    table: Table, fields: Mapping[str, Any]
) -> tuple[Mapping[str, Any], Recipe, Rows]:
    """Returns the request's fields, the recipe and the rows.

    Under `prepare=auto`, the fields gain the choices that it made. Those of the caller win.
    """
    if fields.get("prepare") != "auto":
        return fields, *learn_recipe(table, fields)
    chosen = prepare(table, fields)
    fields = {**chosen.fields, **fields}
    recipe, rows = learn_recipe(table, fields)
    rows.warnings[:0] = chosen.warnings
    return fields, recipe, rows


def _is_dense_too(table: Table, limits: Limits) -> bool:
    """Says whether a sparse table may be made dense, for a method that needs dense rows.

    Only an ARFF file within the limits of a dense table may. Release 1.0 let every method take such
    a file, and that must keep working.
    """
    columns = table.reading["sparse_columns"]
    size = table.rows * columns * BYTES_PER_CELL
    fits = columns <= limits.max_columns and size <= limits.max_expanded_bytes
    return fits and table.reading["format"] == "arff"
