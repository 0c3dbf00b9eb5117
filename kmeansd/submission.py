"""From a validated request to a job for the store. What can be refused now, is."""

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import orjson

from kmeansd import tables
from kmeansd.base.errors import Invalid
from kmeansd.base.sparse import NeedsDenseRows, is_sparse, stored_cells
from kmeansd.engine import CellNames, Data, Options, read_options, resolve_options, split_into_parts
from kmeansd.options import ClusteringOptions, ColumnOptions, JobOptions, ReadingOptions, given_for
from kmeansd.runtime.settings import Settings, variable
from kmeansd.runtime.webhook_policy import check_callback_url
from kmeansd.store import NewJob
from kmeansd.tables.options import BYTES_PER_CELL

# A job must stay cheap to poll, so its options leave out matrices larger than this.
MOST_ECHOED_NUMBERS = 1000
# For the same reason, a job of very wide sparse rows keeps these lists of its recipe with its rows.
BY_COLUMN = ("columns", "positions", "fill")


def prepare_job(
    fields: Mapping[str, Any],
    table: tables.Table,
    name: str | None,
    settings: Settings,
    rows: int | None = None,
) -> NewJob:
    """The job has no owner yet. With `rows`, the table is only the start of so many."""
    lifetimes = {
        "timeout_seconds": fields.get("timeout_seconds", settings.default_timeout_seconds),
        "ttl_seconds": fields.get("ttl_seconds", settings.default_ttl_seconds),
    }
    fields, matrix = tables.select_as_asked(table, fields)
    asked = given_for(ClusteringOptions, fields)
    try:
        options = _options_within_limits(asked, matrix, settings, rows)
    except NeedsDenseRows:
        if not _is_dense_too(table, settings):
            raise
        matrix.points = cast(Any, matrix.points).toarray()
        options = _options_within_limits(asked, matrix, settings, rows)
    kept_rows, width = matrix.points.shape
    counts = {"rows": matrix.input_rows, "rows_clustered": kept_rows}
    wide = len(matrix.columns) > settings.max_columns
    apart = {key: matrix.recipe[key] for key in BY_COLUMN if wide}
    shown = {
        **_shown_options(options, fields),
        **given_for(JobOptions, fields),
        **given_for(ColumnOptions, fields),
        **given_for(ReadingOptions, fields),
        "columns": list(matrix.columns),
        "missing": matrix.recipe["missing"],
        **lifetimes,
    }
    return NewJob(
        owner="",
        arrays=_arrays(matrix, apart),
        engine_options=options.to_dict(),
        parts=split_into_parts(options, kept_rows, width, stored_cells(matrix.points)),
        options=_without(shown, apart),
        details={
            "input": {"name": name, **counts, **table.reading},
            "recipe": _without(matrix.recipe, apart),
            "has_row_facts": matrix.kept is not None or matrix.ids is not None,
        },
        warnings=list(matrix.warnings),
        callback_url=fields.get("callback_url"),
        **lifetimes,
    )


def _is_dense_too(table: tables.Table, settings: Settings) -> bool:
    """Release 1.0 gave every method the sparse ARFF files that fit the limits of a dense table."""
    columns = table.reading["sparse_columns"]
    size = table.rows * columns * BYTES_PER_CELL
    fits = columns <= settings.max_columns and size <= settings.max_expanded_bytes
    return fits and table.reading["format"] == "arff"


def _without(record: Mapping[str, Any], names: Container[str]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name not in names}


def _check_limit(field: str, value: float, settings: Settings, setting: str, what: str) -> None:
    limit = getattr(settings, setting)
    if value > limit:
        detail = f"{what} {value:,.10g}, past this service's limit of {limit:,.10g}"
        raise Invalid(f"{detail} ({variable(setting)}).", f"/{field}")


def check_before_reading(fields: Mapping[str, Any], settings: Settings) -> None:
    for field, setting in [
        ("k_max", "max_k"),
        ("repeats", "max_repeats"),
        ("timeout_seconds", "max_timeout_seconds"),
    ]:
        _check_limit(field, fields.get(field, 0), settings, setting, f"`{field}` is")
    if fields.get("engine") == "dask" and "source" not in fields:
        raise Invalid("engine=dask is for a `source`. Name one, or leave engine out.", "/engine")
    if "callback_url" in fields:
        check_callback_url(fields["callback_url"], settings)


def _options_within_limits(
    asked: Mapping[str, Any], matrix: tables.Matrix, settings: Settings, rows: int | None
) -> Options:
    data = Data(matrix.points, matrix.weights, matrix.classes)
    # Dense rows outweigh their centers, and are limited already.
    width = len(matrix.columns) if is_sparse(matrix.points) else 0
    most_k = min(settings.max_k, settings.max_center_cells // width) if width else settings.max_k
    ceilings = {"repeats": settings.max_repeats, "k_max": max(2, most_k)}
    cell_names, attributes = CellNames(matrix.kept, matrix.columns), matrix.attributes
    if rows is None:
        options = resolve_options(asked, data, cell_names, ceilings, attributes)
    else:
        shape_alone = np.broadcast_to(0.0, (rows, len(matrix.columns)))
        options = read_options(asked, replace(data, points=shape_alone), ceilings, attributes)
    _check_limit("k", max(options.ks), settings, "max_k", "`k` is")
    what = "k times the sparse columns is"
    _check_limit("k", max(options.ks) * width, settings, "max_center_cells", what)
    what = "The runs over all candidates come to"
    _check_limit("repeats", options.runs_total, settings, "max_runs", what)
    if options.searches_k:  # Each other k that it tries is a run too.
        room = settings.max_runs - options.runs_total
        return replace(options, k_max=min(options.k_max, options.k_min + room))
    return options


def _arrays(matrix: tables.Matrix, recipe: Mapping[str, Any]) -> dict[str, Any]:
    arrays = {
        "points": matrix.points,
        "weights": matrix.weights,
        "classes": matrix.classes,
        "kept": matrix.kept,
        "recipe": orjson.dumps(recipe) if recipe else None,
        "ids": None if matrix.ids is None else orjson.dumps(matrix.ids),
    }
    return {name: array for name, array in arrays.items() if array is not None}


def _shown_options(options: Options, fields: Mapping[str, Any]) -> dict[str, Any]:
    """The engine's options, defaults filled in, in the shapes that the caller used."""
    shown = given_for(ClusteringOptions, options.to_dict())
    for name in ("k", "init", "algorithm"):
        value = shown.get(name)
        if isinstance(value, list) and len(value) == 1 and not isinstance(fields.get(name), list):
            shown[name] = value[0]
    if options.k != "auto":
        del shown["k_min"], shown["k_max"]
    if options.initial_centers is not None:
        del shown["init"]
    for name in ("initial_centers", "true_centers"):
        centers = shown.get(name)
        if centers is not None and len(centers) * len(centers[0]) > MOST_ECHOED_NUMBERS:
            del shown[name]
    return {name: value for name, value in shown.items() if value is not None}
