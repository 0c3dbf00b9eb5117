"""Whether a caller's data is taken as an array or as a table.

The code for tables is slow to import, so a program that has only arrays never loads it.
"""

import sys
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from kmeansd import engine
from kmeansd.base.errors import Invalid
from kmeansd.engine.job.fields import check_names, read_value
from kmeansd.fitting.arrays import as_classes, as_matrix, as_weights
from kmeansd.fitting.job import InputRows, LocalJob, Origin
from kmeansd.options import ClusteringOptions, ColumnOptions, ReadingOptions, declared

# Of the options for reading, only one means anything without a file.
TABLE_OPTIONS = declared(ColumnOptions) | {"empty_values": declared(ReadingOptions)["empty_values"]}
OPTIONS = declared(ClusteringOptions) | TABLE_OPTIONS


def is_frame(data: object) -> bool:
    libraries = filter(None, map(sys.modules.get, ("pandas", "polars")))
    return any(isinstance(data, library.DataFrame) for library in libraries)


def is_dask_array(data: object) -> bool:
    library = sys.modules.get("dask.array")
    return library is not None and isinstance(data, library.Array)


def read_input(
    data: Any, fields: Mapping[str, Any], weights: ArrayLike | None, classes: ArrayLike | None
) -> LocalJob:
    check_names(fields, OPTIONS)
    given = {name: value for name, value in fields.items() if value is not None}
    for_table = {
        name: read_value(name, option.kind, _listed(given[name]))
        for name, option in TABLE_OPTIONS.items()
        if name in given
    }
    data = data if is_frame(data) else as_matrix(data)
    if not all(data.shape):
        raise Invalid("There are no numbers to cluster.", "/data")
    weights, classes = as_weights(weights, data.shape[0]), as_classes(classes, data.shape[0])
    if for_table or is_frame(data):
        from kmeansd.fitting.table_job import job_on_table

        return job_on_table(data, given | for_table, weights, classes, bare=not for_table)
    options = engine.read_options(given, engine.Data(data, weights, classes))
    return LocalJob(InputRows(data), options, weights, classes)


def new_rows(data: Any, origin: Origin | None) -> InputRows:
    """Rows for a finished fit, with the columns that it clustered."""
    if not (origin and origin["recipe"]):
        return InputRows(as_matrix(data))
    from kmeansd.fitting.table_job import rows_by_recipe

    return rows_by_recipe(data if is_frame(data) else as_matrix(data), origin["recipe"])


def _listed(value: Any) -> Any:
    """Names often come as a slice of a frame's `columns`."""
    return value.to_list() if hasattr(value, "to_list") else value
