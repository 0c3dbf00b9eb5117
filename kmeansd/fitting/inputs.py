"""Decides whether a caller's data is taken as an array or as a table, and plans its fit.

The code for tables is slow to import, so a program that has only arrays never loads it.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from kmeansd.base.errors import Invalid
from kmeansd.engine.job.fields import check_names, read_value
from kmeansd.fitting.arrays import as_classes, as_matrix, as_weights, is_frame, is_texts
from kmeansd.options import ClusteringOptions, ColumnOptions, ReadingOptions, declared
from kmeansd.pipeline.following import Followed
from kmeansd.pipeline.model import Model
from kmeansd.pipeline.plan import Plan, plan_rows
from kmeansd.pipeline.rows import Rows

if TYPE_CHECKING:
    from kmeansd.pipeline.recipe import Recipe

# The options that make the data a table. Of those for reading, only two apply without a file.
TABLE_OPTIONS = declared(ColumnOptions) | {
    name: declared(ReadingOptions)[name] for name in ("empty_values", "transpose")
}
OPTIONS = declared(ClusteringOptions) | TABLE_OPTIONS


class LocalJob(NamedTuple):
    """A fit that is ready to run in this process."""

    plan: Plan
    rows: Rows
    # These two are None for a bare array.
    recipe: "Recipe | None" = None
    shown_options: dict[str, Any] | None = None


def plan_input(
    data: Any,
    fields: Mapping[str, Any],
    weights: ArrayLike | None,
    classes: ArrayLike | None,
    loads: ArrayLike | None = None,
    followed: Followed | None = None,
) -> LocalJob:
    """Checks the arguments of `fit` against its data, and returns the job to run.

    A field whose value is None counts as left out.
    """
    given = given_fields(fields)
    if followed and "empty_values" in followed.options:
        given.setdefault("empty_values", followed.options["empty_values"])
    if is_texts(data):
        data, given = _as_frame(data, "text"), {"text_columns": ["text"], **given}
    for_table = {
        name: read_value(name, option.kind, _listed(given[name]))
        for name, option in TABLE_OPTIONS.items()
        if name in given
    }
    data = data if is_frame(data) else as_matrix(data)
    if not all(data.shape):
        raise Invalid("There are no numbers to cluster.", "/data")
    recipe = followed.model.recipe if followed else None
    if not (for_table or is_frame(data) or recipe):
        count = data.shape[0]
        rows = Rows(
            data,
            count,
            weights=as_weights(weights, count),
            classes=as_classes(classes, count),
            loads=as_weights(loads, count, "loads"),
        )
        return LocalJob(plan_array(rows, given, followed), rows)
    from kmeansd.fitting.frames import plan_frame

    bare = not for_table and is_frame(data) and (recipe is None or recipe.of_numbers)
    planned = plan_frame(data, given | for_table, weights, classes, loads, bare, followed)
    shown = planned.shown_options()
    options = {name: shown[name] for name in OPTIONS if name in shown}
    return LocalJob(planned.plan, planned.rows, planned.recipe, options)


def plan_array(rows: Rows, given: Mapping[str, Any], followed: Followed | None) -> Plan:
    """Plans a fit of a bare array, whose columns are those of `followed` in their order."""
    if followed is None:
        return plan_rows(rows, given)
    earlier = followed.for_array(rows.points.shape[1], given)
    with followed.explaining(given):
        plan = plan_rows(rows, followed.with_fixed_centers(followed.fields(given), earlier))
    return replace(plan, earlier=earlier)


def given_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the fields that are not None. Raises Invalid if any is not an option of `fit`."""
    check_names(fields, OPTIONS)
    return {name: value for name, value in fields.items() if value is not None}


def new_rows(data: Any, model: Model) -> Rows:
    """Turns an array or a DataFrame into rows with the columns that the model clusters."""
    if model.recipe is None:
        matrix = as_matrix(data)
        return Rows(matrix, matrix.shape[0])
    from kmeansd.fitting.frames import rows_by_recipe

    if model.embedding_name and (isinstance(data, str) or is_texts(data, may_be_empty=True)):
        if len(columns := model.recipe.columns) > 1:
            raise Invalid(f"The fit joined {len(columns)} text_columns. Give a DataFrame.", "/data")
        data = _as_frame([data] if isinstance(data, str) else data, columns[0])
    return rows_by_recipe(data if is_frame(data) else as_matrix(data), model.recipe)


def _as_frame(texts: Any, name: str) -> Any:
    """Returns texts as a DataFrame of one column. Whatever is no string is an empty cell."""
    import polars as pl

    # UTF-8 cannot hold a lone surrogate, which Python's strings may have.
    cells = [t.encode(errors="replace").decode() if isinstance(t, str) else None for t in texts]
    return pl.DataFrame({name: cells}, {name: pl.String})


def _listed(value: Any) -> Any:
    """Converts a pandas Index or the like to a list, since names often come from `df.columns`."""
    return value.to_list() if hasattr(value, "to_list") else value
